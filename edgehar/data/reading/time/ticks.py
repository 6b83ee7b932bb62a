"""What one unit of a clock that is written in plain numbers is worth."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading import dates, headings

UNIX_ERA = (9.5e8, 4.1e9)  # seconds since 1970 that fall in the years 2000 to 2099
_USUAL_RATES = (4, 999)  # Hz; narrower than 1000 to 1, so that at most one decimal unit fits
_POSSIBLE_RATES = (0.45, 9000)  # Hz, for a sensor of movement
_DECIMAL = {name: headings.SECONDS[name] for name in ("s", "ms", "us", "ns")}
_PARTS = {  # the last word of a title, and what it is worth in seconds
    r"h|hh|hr|hours?": 3600.0,
    r"m|mm|min|minutes?": 60.0,
    r"s|ss|secs?|seconds?": 1.0,
    r"ms|msecs?|millis|millisec(ond)?s?": 1e-3,
    r"us|usecs?|micros|microsec(ond)?s?": 1e-6,
    r"ns|nsecs?|nanos|nanosec(ond)?s?": 1e-9,
}

RateSource = Literal["declared", "metadata", "another clock"]


@dataclass(frozen=True)
class Tick:
    seconds: float | None  # None where the user has to choose
    reason: str = ""
    doubt: str = ""


def clock_parts(titles: Sequence[str], numbers: Mapping[int, NDArray[np.float64]]) -> dict[int, float]:
    """Neighbouring columns that add up to one clock, such as `sec` and `nanosec`, each with its worth."""
    parts: dict[int, float] = {}
    for column, values in numbers.items():
        word = "".join(headings.words_of(titles[column])[-1:])
        worth = next((worth for pattern, worth in _PARTS.items() if re.fullmatch(pattern, word)), 0.0)
        values, larger = values[np.isfinite(values)], parts.get(column - 1, 0.0)
        is_remainder = worth and len(values) and np.quantile(values, 0.99) * worth < larger
        if not is_remainder and len(parts) > 1:
            break
        if not is_remainder:
            parts = {}
        if is_remainder or (worth and (values == np.rint(values)).all()):
            parts[column] = worth
    return parts if len(parts) > 1 and min(parts.values()) <= 1 else {}


def evident_tick(unit: str, first: float, step: float) -> Tick | None:
    """By the `unit` in the title, or because the `first` reading is a date in this century."""
    if unit in headings.SECONDS:
        return Tick(headings.SECONDS[unit])
    for name, seconds in _DECIMAL.items():
        if UNIX_ERA[0] < first * seconds < UNIX_ERA[1] and 0.5 < 1 / (step * seconds) < 5000:
            return Tick(seconds, f", taken as {name} since 1970")
    if 36526 < first < 73050 and step < 2e-5:
        return Tick(dates.DAY, ", taken as a spreadsheet's days")
    return None


def guessed_tick(unit: str, step: float, rate_hz: float | None, source: RateSource) -> Tick:
    """By the rate that it would give. `rate_hz` is what `source` says.

    Any rate can be made to fit any clock by calling its unit a tick, which would hide a wrong rate. So
    where a decimal unit is plausible too, ticks are believed only if they are those of a real counter.
    """
    rates = {name: 1 / (step * seconds) for name, seconds in _DECIMAL.items()}
    usual = [name for name, rate in rates.items() if _USUAL_RATES[0] <= rate <= _USUAL_RATES[1]]
    plausible = "" if unit == "ticks" else "s" if step < 1 and not usual else "".join(usual)
    if rate_hz:
        nearest = min(rates, key=lambda name: abs(math.log(rates[name] / rate_hz)))
        miss, ticks_hz = abs(rates[nearest] / rate_hz - 1), rate_hz * step
        ticks = Tick(1 / ticks_hz, f", taken as ticks of {ticks_hz:.6g} Hz")
        # A nominal rate may be a little off. A measured one can tell 1024 ticks a second from 1000.
        if source == "another clock" and miss > 0.015 and _is_counter(ticks_hz, step):
            return ticks
        if miss < 0.2 or (nearest == "s" and step < 0.25):
            return Tick(_DECIMAL[nearest], f", taken as {nearest}")
        if not plausible or _is_counter(ticks_hz, step):
            return ticks
        if source == "declared" and plausible != "s":
            doubt = (
                f"Its clock gives {rates[plausible]:.4g} Hz if it is in {plausible}, and the declared "
                f"{rate_hz:g} Hz if it counts ticks of {ticks_hz:.6g} Hz. The second was taken; choose with "
                "--time-unit."
            )
            return Tick(ticks.seconds, ticks.reason, doubt)
    if plausible:
        return Tick(_DECIMAL[plausible], f", taken as {plausible}")
    two = sorted(rates, key=lambda name: abs(math.log(rates[name] / 50)))[:2]
    readings = " or ".join(f"{rates[name]:.4g} Hz in {name}" for name in two)
    return Tick(
        None,
        f"steps by {step:.6g}, which is {readings}, unless it counts ticks or samples. Give --time-unit or "
        "--rate.",
    )


def unlikely_unit(title: str, unit: str, rate_hz: float) -> str:
    """A warning where `unit` gives a rate at which nobody records movement, and another unit a usual one."""
    if unit not in _DECIMAL or _POSSIBLE_RATES[0] < rate_hz < _POSSIBLE_RATES[1]:
        return ""
    for name, seconds in _DECIMAL.items():
        if _USUAL_RATES[0] <= (other_hz := rate_hz * _DECIMAL[unit] / seconds) <= _USUAL_RATES[1]:
            return (
                f"Its clock, {title!r}, gives {rate_hz:g} Hz in {unit}, as its title says, and "
                f"{other_hz:g} Hz in {name}. The title was believed; choose with --time-unit."
            )
    return ""


def _is_counter(ticks_hz: float, step: float) -> bool:
    """Whether it counts samples, or a watch crystal's 32,768 Hz or a half, a quarter, ... of that."""
    octaves = math.log2(ticks_hz)
    return abs(step - 1) < 0.02 or (9.5 < octaves < 16.5 and abs(octaves - round(octaves)) < 0.02)
