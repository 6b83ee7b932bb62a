"""Units and gravity, judged from the signal where nothing states them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input.units import FACTORS, GRAVITY

FASTEST_TURN = 36.0  # rad/s; gyroscopes in wearables end at 2000 deg/s, which is 34.9
THOUSANDTHS = {"mg": 1000, "1/1024 g": 1024}  # what gravity reads in each
_FASTEST_DEGREES = 4100.0
_STILL = 0.02  # of gravity
_CALIBRATION = 0.06  # how far from 1 g a cheap sensor may read at rest


class Trust(IntEnum):
    UNKNOWN = 0  # the values cannot be used until the user says
    ASSUMED = 1  # the likelier of two readings, with a warning
    LIKELY = 2
    MEASURED = 3
    STATED = 4


@dataclass(frozen=True)
class Unit:
    name: str
    factor: float  # to SI
    trust: Trust
    reason: str
    doubt: str = ""


AS_RECORDED = Unit("", 1.0, Trust.STATED, "as recorded")


def named(quantity: str, name: str, trust: Trust, reason: str, doubt: str = "") -> Unit:
    return Unit(name, FACTORS[quantity][name], trust, reason, doubt)


def signed(values: NDArray[np.float64], period: float) -> NDArray[np.float64]:
    """Values that were written as unsigned, with `period` added to the negative ones. 0 changes nothing."""
    return np.where(values >= period / 2, values - period, values) if period else values


@dataclass(frozen=True)
class Level:
    """The size of a three-axis signal, in its own unit."""

    size: float  # the median length of the vector
    steady: float  # the median length of its mean over a second: gravity, where that is present
    least: float  # the same, in the seconds where it is smallest
    unrest: float  # the spread within a second, in the liveliest seconds
    overall: float  # the length of the mean of all; a gyroscope's is near 0, however slow the turning
    whole: bool  # all values are whole numbers
    offset: bool  # every axis stays well above zero, as an analogue sensor's do
    is_brief: bool  # under a second, in which movement does not average out

    @classmethod
    def of(cls, values: NDArray[np.float64], rate_hz: float | None) -> "Level":
        """`values` is [axis, time], and finite."""
        span = min(values.shape[1], max(8, round(rate_hz or 64)))
        seconds = values[:, : values.shape[1] // span * span].reshape(len(values), -1, span)
        means = np.sort(np.linalg.norm(seconds.mean(axis=2), axis=0))
        spreads = np.sort(np.linalg.norm(seconds.std(axis=2), axis=0))
        centre = values.mean(axis=1)
        return cls(
            size=float(np.median(np.linalg.norm(values, axis=0))),
            steady=float(means[len(means) // 2]),
            least=float(means[len(means) // 5]),
            unrest=float(spreads[len(spreads) * 9 // 10]),
            overall=float(np.linalg.norm(centre)),
            whole=bool((values == np.rint(values)).all()),
            offset=bool(values.min() >= 0 and centre.min() > 0.3 * centre.max()),
            is_brief=values.shape[1] < (rate_hz or 0),
        )

    @property
    def is_still(self) -> bool:
        return self.unrest < _STILL * self.steady

    @property
    def points_one_way(self) -> bool:
        return self.overall > 0.3 * self.steady

    @property
    def is_gravity(self) -> bool:
        """Whether it could hardly be anything else: it points one way, and is as long as 1 g in some unit."""
        fit = self.one_g()
        return fit is not None and abs(self.steady / fit[1] - 1) < 0.15 and self.overall > 0.5 * self.steady

    def as_gravity(self) -> "Level":
        """For an estimate of gravity, whose length is 1 g however fast it turns."""
        return replace(self, steady=self.size, least=self.size, overall=self.size)

    def shows_gravity(self, one_g: float) -> bool:
        """Whether the signal fits gravity, where that reads `one_g`."""
        size, steady, least, overall = (
            value / one_g for value in (self.size, self.steady, self.least, self.overall)
        )
        if self.unrest < 0.1 * self.steady:
            return 0.8 < steady < 1.25
        if not (0.35 * size < steady < 2.5 and steady > 0.45):
            return False
        # A jump is half free fall, and a sweeping arm cancels within a second, but their means stay high.
        return overall > 0.5 or (least > 0.4 and steady > 0.6 and size > 0.85)

    def one_g(self) -> tuple[str, float] | None:
        """The unit in which the signal fits gravity, and what gravity reads in it."""
        fits = [(name, GRAVITY / factor) for name, factor in FACTORS["acc"].items()]
        fits += [
            (f"1/{1 << bits} g", float(1 << bits)) for bits in (6, 7, 8, 9, 11, 12, 13, 14) if self.whole
        ]
        fits = [
            fit
            for fit in fits
            if self.shows_gravity(fit[1]) and not (self.whole and fit[1] == 1 and self.size > 2)
        ]
        return min(fits, key=lambda fit: abs(math.log(self.steady / fit[1])), default=None)


def acceleration_unit(level: Level, said_linear: bool, has_our_names: bool) -> Unit:
    if level.whole and level.offset and level.size > 50:
        doubt = (
            "The acceleration is in counts that never fall below zero, so they seem to have an offset. "
            "Subtract it; or, if there is none, give a count's worth as in --acc-unit '1/256 g'."
        )
        return Unit("unknown", 1.0, Trust.UNKNOWN, "raw counts", doubt)
    fit = None if said_linear and level.unrest > 0.3 * level.steady else level.one_g()
    is_faint = not level.points_one_way or level.steady < min(0.7, level.unrest)
    if fit and fit[0] == "g" and is_faint and level.unrest > 0.5 * level.steady:
        doubt = (
            "The acceleration is in g, from a sensor that keeps turning over, or in m/s^2 without gravity. "
            "It was read as g; choose with --acc-unit."
        )
        return named("acc", "g", Trust.ASSUMED, f"gravity may read {level.steady:.2g}", doubt)
    if fit and fit[0] == "g" and level.is_brief and max(abs(level.steady - 1), level.unrest) > 0.25:
        doubt = (
            "The acceleration is in g, or in m/s^2 without gravity, and under a second of it cannot tell "
            "which. It was read as g; choose with --acc-unit."
        )
        return named("acc", "g", Trust.ASSUMED, f"gravity may read {level.steady:.2g}", doubt)
    if fit:
        name, one_g = fit
        reason = f"gravity reads {level.steady:.4g}"
        miss = abs(level.steady / one_g - 1)
        if name == "mg" and level.whole and miss < 0.15:
            return thousandths([level])
        if name in FACTORS["acc"] and not (name == "mg" and level.whole):
            return named("acc", name, Trust.MEASURED, reason)
        is_calm = level.unrest < 0.1 * level.steady
        if miss < (_CALIBRATION if is_calm else 0.15):
            return Unit(name, GRAVITY / one_g, Trust.LIKELY, reason)
        rival = round(level.steady if is_calm else one_g * (2 if level.steady > one_g else 0.5))
        if is_calm and miss > 2 * _CALIBRATION:  # no sensor at rest is so far off, so the count is its own
            one_g, rival = rival, round(one_g)
        name, other = f"1/{one_g:.0f} g", f"1/{rival} g"
        doubt = (
            f"The acceleration is in counts of {name} or of {other}. The first was taken; choose with "
            "--acc-unit."
        )
        return Unit(name, GRAVITY / one_g, Trust.ASSUMED, reason, doubt)
    if level.size > 50:
        doubt = (
            f"The acceleration, about {level.size:.4g}, is in mg or in a sensor's counts, and gravity does "
            "not tell which. Give --acc-unit mg, or a count's worth as in --acc-unit '1/4096 g'."
        )
        return Unit("unknown", 1.0, Trust.UNKNOWN, "no gravity to judge by", doubt)
    if has_our_names or level.size > 2.5:
        return named(
            "acc", "m/s^2", Trust.LIKELY, "edgehar's own column names" if has_our_names else "too large for g"
        )
    first, second = ("g", "m/s^2") if level.unrest < 0.3 * level.steady else ("m/s^2", "g")
    doubt = (
        f"The acceleration is in {first} or {second}, and shows no gravity to tell by. It was read as "
        f"{first}; choose with --acc-unit."
    )
    return named("acc", first, Trust.ASSUMED, "no gravity to judge by", doubt)


def thousandths(levels: Sequence[Level]) -> Unit:
    """Whole numbers near 1000 for gravity. A sensor's error is as large as the gap between two units."""
    calm = [level for level in levels if level.unrest < 0.1 * level.steady]
    reading = float(np.median([level.steady for level in calm or levels]))
    first, second = sorted(THOUSANDTHS, key=lambda name: abs(THOUSANDTHS[name] - reading))
    doubt = (
        f"The acceleration is in {first} or in {second}, which are 2.4% apart. Gravity reads "
        f"{reading:.0f}, so it was read as {first}; choose with --acc-unit."
    )
    return Unit(first, GRAVITY / THOUSANDTHS[first], Trust.ASSUMED, f"gravity reads {reading:.0f}", doubt)


def gravity_in(level: Level, unit: Unit, said_linear: bool = False) -> tuple[bool | None, str]:
    """Whether the acceleration includes gravity, and a warning where that is unclear."""
    if unit.trust == Trust.UNKNOWN:
        return None, ""
    if not level.size and not said_linear:
        return None, "The acceleration is zero in all of the first rows, so its unit could not be checked."
    if level.shows_gravity(GRAVITY / unit.factor):
        return True, ""
    in_g = level.steady * unit.factor / GRAVITY
    if said_linear and in_g < 0.25:  # what a fusion leaves of gravity, when it is a few degrees off
        return False, ""
    # A sensor that is swung right round has little of gravity left in its mean, but all of it in its length.
    if not said_linear and 0.9 < level.size * unit.factor / GRAVITY < 1.3 and in_g > 0.33:
        return True, ""
    fit = level.one_g()
    if fit and level.steady > 0.9 * level.size and level.unrest < level.steady:
        return None, (
            f"The acceleration is said to be in {unit.name}, but stays near {level.steady:.4g}, which is "
            f"gravity in {fit[0]}. If that is its unit, give --acc-unit '{fit[0]}'."
        )
    if in_g > 2.5 or (in_g > 0.04 and level.unrest < 0.3 * level.steady):
        return None, (
            f"The acceleration stays near {in_g:.2g} g, which is neither gravity nor zero. Either the unit "
            "is another (--acc-unit), or these columns hold another sensor (--columns)."
        )
    return False, ""


def rotation_unit(
    gyro: NDArray[np.float64], acc: NDArray[np.float64] | None, rate_hz: float | None, expects_si: bool
) -> Unit:
    """`gyro` is [axis, time]. `acc` is the same rows' acceleration with gravity, in any unit."""
    speeds = np.abs(gyro).max(axis=0)
    peak = float(np.sort(speeds)[-1 - len(speeds) // 200])
    scale = (
        _turn_scale(gyro, acc, rate_hz)
        if acc is not None and rate_hz and len(gyro) == len(acc) == 3
        else None
    )
    for name, factor in FACTORS["gyro"].items():
        if scale and 0.6 < scale / factor < 1.6 and peak * factor < 2 * FASTEST_TURN:
            return named("gyro", name, Trust.MEASURED, "it matches the turning of gravity")
    if peak > _FASTEST_DEGREES or (peak > 8 and (gyro == np.rint(gyro)).all()):
        hint = (
            f" Gravity turns as if a count were about 1/{math.radians(1) / scale:.3g} deg/s." if scale else ""
        )
        doubt = (
            "The rotation is in whole deg/s or in a sensor's counts. Give --gyro-unit deg/s, or a count's "
            f"worth as in --gyro-unit '1/131 deg/s'.{hint}"
        )
        return Unit("unknown", 1.0, Trust.UNKNOWN, "raw counts", doubt)
    if peak > FASTEST_TURN:
        return named("gyro", "deg/s", Trust.MEASURED, f"{peak:.0f} is too fast for rad/s")
    level = Level.of(acc, rate_hz) if acc is not None else None
    is_calm = level is not None and level.unrest < 0.1 * level.steady
    is_still = level is not None and level.is_still
    seems_degrees = peak > 15 or (is_calm and np.median(speeds) > (0.1 if is_still else 0.2))
    if expects_si and not seems_degrees:
        return named("gyro", "rad/s", Trust.LIKELY, "edgehar's own column names")
    if level and level.unrest > 0.3 * level.steady and peak < 15:
        return named("gyro", "rad/s", Trust.LIKELY, "too slow for deg/s in such lively movement")
    first, second = ("deg/s", "rad/s") if seems_degrees and not expects_si else ("rad/s", "deg/s")
    doubt = (
        f"The rotation is in {first} or {second}, and turns too little to tell. It was read as {first}; "
        "choose with --gyro-unit."
    )
    return named("gyro", first, Trust.ASSUMED, f"it peaks at {peak:.3g}", doubt)


def rotation_doubt(
    unit: Unit, gyro: NDArray[np.float64], acc: NDArray[np.float64] | None, rate_hz: float | None
) -> str:
    """A warning where the signal plainly shows another unit than the file states. Else empty."""
    if not gyro.size or unit.name not in ("rad/s", "deg/s"):
        return ""
    shown = rotation_unit(gyro, acc, rate_hz, False)
    if shown.trust < Trust.LIKELY or shown.name == unit.name:
        return ""
    return (
        f"The rotation is said to be in {unit.name}, but seems to be in {shown.name}: {shown.reason}. It was "
        f"read as {unit.name}; choose with --gyro-unit."
    )


def _turn_scale(gyro: NDArray[np.float64], acc: NDArray[np.float64], rate_hz: float) -> float | None:
    """The gyroscope's unit in rad/s, fitted to dg/dt = g x omega; None where the fit is poor."""
    span = max(2, round(rate_hz / 2))
    count = gyro.shape[1] // span
    if count < 8:
        return None
    down = acc[:, : count * span].reshape(3, count, span).mean(axis=2)
    down /= np.linalg.norm(down, axis=0) + 1e-12
    angle = np.cumsum(gyro[:, : count * span], axis=1).reshape(3, count, span).mean(axis=2) / rate_hz
    seen = np.diff(down).ravel()
    expected = np.cross((down[:, 1:] + down[:, :-1]) / 2, np.diff(angle), axis=0).ravel()
    product, powers = float(seen @ expected), float(seen @ seen) * float(expected @ expected)
    return product / float(expected @ expected) if product > 0.75 * math.sqrt(powers) > 0 else None
