"""What can be wrong with a few seconds of input, judged by physics and against the training data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.bundle.live_settings import Usual
from edgehar.runtime.channels import quantity_of, sensor_of, vectors
from edgehar.runtime.input.units import GRAVITY

MOVING = 0.1  # of a sensor's scale, from a channel's least value to its greatest
_PLATEAU = 0.04  # of the samples on one extreme
_FINE = 12  # distinct values in a channel at rest; such a sensor's other channels cannot be constant
_REPEATS = 0.6  # of the samples equal to the one before
_FASTEST_TURN = 15.0  # rad/s, sustained; no limb does it, and a slow walk in deg/s reads more
_UNSEEN = math.cos(math.radians(80))  # nearer than this, a wearer may just lie as nobody did in training
_UNUSUAL, _SEEN = math.cos(math.radians(30)), math.cos(math.radians(15))
_GRAVITY_DRIFT = 0.15


# Once a cause is named, these are likely to be its symptoms.
SYMPTOMS = {
    "acc unit": ("gravity", "bias", "orientation", "clipping"),
    "gravity": ("acc unit", "bias", "orientation"),
    "stuck": ("acc unit", "gravity", "bias", "orientation", "clipping"),
    "clipping": ("gravity", "bias", "orientation", "stuck"),
    "rate": ("stuck", "clipping"),
}


@dataclass(frozen=True)
class Doubt:
    cause: str
    looks: int  # in a row, before it is worth a warning
    finding: str
    advice: str = ""  # where that names arguments of the Recognizer, which a file's reader does not have

    @property
    def message(self) -> str:
        return f"{self.finding} {self.advice}".rstrip()


@dataclass(frozen=True, eq=False)
class Look:
    """Plain lists, [channel]: on so few numbers Python is quicker than NumPy."""

    lows: list[float]
    highs: list[float]
    means: list[float]
    powers: list[float]  # mean squares
    plateaus: list[float]  # the share of samples on the commoner extreme
    repeats: float

    @classmethod
    def at(cls, rows: NDArray[np.float64]) -> "Look":
        """From [channel, time]."""
        ordered, count = np.sort(rows, axis=1), rows.shape[1]
        lows, highs = ordered[:, 0].tolist(), ordered[:, -1].tolist()
        plateaus, repeats = [0.0] * len(rows), 0.0
        if (ordered[:, :: count - 1] == ordered[:, 2 : count - 2 : count - 5]).any():  # seldom
            ties = (ordered == ordered[:, :1]).sum(axis=1), (ordered == ordered[:, -1:]).sum(axis=1)
            plateaus = (np.maximum(*ties) / count).tolist()
            repeats = float((rows[:, 1:] == rows[:, :-1]).all(axis=0).mean())
        means, powers = rows.sum(axis=1) / count, np.einsum("ct,ct->c", rows, rows) / count
        return cls(lows, highs, means.tolist(), powers.tolist(), plateaus, repeats)


class Checks:
    """Gives the doubts about [time, column] of input. A fault that explains the rest is named alone."""

    def __init__(
        self,
        usual: Usual,
        channels: Sequence[str],
        scales: Sequence[float],
        order: Sequence[int],
        factors: NDArray[np.float64],
        rate_hz: float,
        model_rate_hz: float,
    ) -> None:
        self._usual, self._channels, self._rate_hz = usual, channels, rate_hz
        self._moving = [MOVING * scale for scale in scales]
        self._order, self._factors = np.array(order), factors[:, None]
        # A fast stream may repeat samples freely, as long as enough new ones are left for the model.
        fresh = (1 - _REPEATS) * min(1, model_rate_hz / rate_hz)
        self._most_repeats = 1 - fresh if usual.repeats < _REPEATS / 2 else 1
        self._sensors: dict[str, list[int]] = {}
        for position, channel in enumerate(channels):
            self._sensors.setdefault(sensor_of(channel), []).append(position)
        whole = {sensor_of(channels[axes[0]]): axes for axes in vectors(channels)}
        self._upright = {
            name: (whole[name], np.array(ups)) for name, ups in usual.ups.items() if name in whole and ups
        }
        self._sized = [
            (name, positions, *self._usual_size(quantity_of(channels[positions[0]]), positions))
            for name, positions in self._sensors.items()
            if name not in self._upright
        ]

    def _usual_size(self, quantity: str, positions: list[int]) -> tuple[str, float, float]:
        """The quantity, and the least and greatest root mean square that the sensor's unit could explain."""
        peak = max(self._usual.peaks[i] for i in positions)
        if quantity == "gyro":
            return quantity, 0.0, max(_FASTEST_TURN, 1.5 * peak)
        return (
            quantity,
            min(self._usual.quietest[i] for i in positions) / 30,
            10 * peak * len(positions) ** 0.5,
        )

    def __call__(self, samples: NDArray[np.float32], early: bool = True) -> list[Doubt]:
        rows = samples.T[self._order] * self._factors
        if not np.isfinite(rows).all():
            rows = rows[:, np.isfinite(rows).all(axis=0)]
            if 2 * rows.shape[1] < len(samples):
                return []
        look = Look.at(rows)
        doubts = list(self._of_units(look))
        if any(look.plateaus):
            flat = self._stuck(look, rows) or self._repeated(look) or self._clipped(look, rows)
            if flat and look.lows != look.highs:
                return [*doubts, flat]
            doubts += [flat] if flat else []
        for name, (axes, ups) in self._upright.items():
            mean, power = [look.means[i] for i in axes], sum(look.powers[i] for i in axes)
            doubt = _of_gravity(name, mean, power, ups, early)
            doubts += [doubt] if doubt else []
        return list({doubt.cause: doubt for doubt in reversed(doubts)}.values())

    def _of_units(self, look: Look) -> Iterator[Doubt]:
        for name, positions, quantity, least, most in self._sized:
            # A channel that is stuck on its rail says nothing of the unit.
            size = math.sqrt(sum(look.powers[i] for i in positions if look.lows[i] != look.highs[i]))
            if size > most and quantity == "gyro":
                yield Doubt(
                    "gyro unit",
                    2,
                    f"Wrong unit? {name} turns at a steady {size:.3g} rad/s, which no wearer does.",
                    'If it is in deg/s, say so: units="deg/s" (--gyro-unit deg/s).',
                )
            elif size > most or 0 < size < least:
                yield Doubt(
                    f"{quantity} unit",
                    2,
                    f"Wrong unit? {name} reads {size:.3g}, far {'above' if size > most else 'below'} all "
                    "that the model was trained on.",
                    f'Give a factor: units={{"{name}": FACTOR}}.',
                )

    def _stuck(self, look: Look, rows: NDArray[np.float64]) -> Doubt | None:
        spans = [high - low for low, high in zip(look.lows, look.highs, strict=True)]
        stuck = [i for i, span in enumerate(spans) if not span and not self._usual.rests[i]]
        if not stuck:
            return None
        if not any(spans):
            return Doubt("stuck", 4, "Every channel is stuck at one value. Check the sensor and its wiring.")
        siblings = rows[self._sensors[sensor_of(self._channels[stuck[0]])]]
        if not self._movers(look) and max(len(np.unique(row)) for row in siblings) < _FINE:
            return None  # a coarse sensor at rest
        names = ", ".join(f"{self._channels[i]} at {look.lows[i]:.4g}" for i in stuck[:6])
        return Doubt(
            "stuck",
            3,
            f"A channel is stuck while others move: {names}. Check the sensor, its range and the order of "
            "the columns.",
        )

    def _repeated(self, look: Look) -> Doubt | None:
        if look.repeats <= self._most_repeats or not self._movers(look):
            return None
        return Doubt(
            "rate",
            2,
            f"{look.repeats:.0%} of the samples repeat the one before, so the sensor's true rate is about "
            f"{(1 - look.repeats) * self._rate_hz:.2g} Hz, not {self._rate_hz:g} Hz. Set the sensor faster.",
        )

    def _movers(self, look: Look) -> list[int]:
        return [i for i, moving in enumerate(self._moving) if look.highs[i] - look.lows[i] > moving]

    def _clipped(self, look: Look, rows: NDArray[np.float64]) -> Doubt | None:
        for i in self._movers(look):
            if look.plateaus[i] <= max(_PLATEAU, 2 * self._usual.plateaus[i]):
                continue
            rail = max(look.lows[i], look.highs[i], key=abs)
            on_rail = np.count_nonzero(rows[i] == rail)
            # A coarse or resting sensor ties on its extreme too, but as often on other values.
            elsewhere = np.unique(rows[i][rows[i] != rail], return_counts=True)[1].max()
            # Clipping at a range that the training data did not pass either is nothing new to the model.
            peak = max(1e-30, *(self._usual.peaks[j] for j in self._sensors[sensor_of(self._channels[i])]))
            if on_rail > max(_PLATEAU * rows.shape[1], 2 * elsewhere) and 0.1 < abs(rail) / peak < 0.9:
                return Doubt(
                    "clipping",
                    2,
                    f"{self._channels[i]} is clipped at {rail:.4g} for {on_rail / rows.shape[1]:.0%} of the "
                    f"time, and the training data reached {peak:.3g}. Set the sensor to a wider range.",
                )
        return None


def _of_gravity(
    name: str, mean: list[float], power: float, ups: NDArray[np.float64], early: bool
) -> Doubt | None:
    """However a wearer moves, the root mean square of the acceleration is at least gravity."""
    size, steady = math.sqrt(power), math.hypot(*mean)
    if size > 8 * GRAVITY:
        unit = 'If it is in mg, say so: units="mg" (--acc-unit mg). ' if 700 < size < 3000 else ""
        return Doubt(
            "acc unit",
            1,
            f"Wrong unit? {name} reads {size:.4g} m/s^2 on average, where gravity is 9.8.",
            unit + 'For raw counts, give their worth in m/s^2: units={"acc": FACTOR}.',
        )
    if 0.8 < size < 3 * steady and steady < 1.4:
        return Doubt(
            "acc unit",
            1 if size < min(1.2 * steady, 1.2) else 2,
            f"Wrong unit? {name} shows a gravity of {steady:.2f}, not 9.8 m/s^2.",
            'If it is in g, say so: units="g" (--acc-unit g).',
        )
    if steady < 0.25 * GRAVITY:
        return Doubt(
            "gravity",
            2 if size < 0.6 * GRAVITY else 4,
            f"Gravity is missing from {name}: its average is {steady:.2f} m/s^2, not 9.8. The model needs "
            "the total acceleration, not the linear or user acceleration that phones also offer.",
        )
    if size < 1.002 * steady and abs(steady / GRAVITY - 1) > _GRAVITY_DRIFT:
        return Doubt(
            "bias",
            3,
            f"At rest {name} reads {steady:.3g} m/s^2, not 9.8: its bias or scale has drifted. Correct it "
            "from a few still poses, with edgehar_calib.fit_sensor.",
        )
    cosines = (ups @ mean).tolist()
    nearest, opposite = max(cosines) / steady, -min(cosines) / steady
    # The other sign convention shows from the start, as the very opposite of a posture that was seen.
    if steady > 0.7 * GRAVITY and (nearest < _UNSEEN or (early and nearest < _UNUSUAL and opposite > _SEEN)):
        direction = ", ".join(f"{value:.1f}" for value in mean)
        return Doubt(
            "orientation",
            3,
            f"Gravity on {name} points to ({direction}), an orientation never seen in training.",
            'If the sensor is mounted differently, give axes= (--axes); for iOS, axes={"acc": "-x,-y,-z"} '
            "(--signs ios).",
        )
    return None
