"""What a bundle knows about the classes that it counts."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from enum import IntEnum
from typing import Any

FINE = 16  # parts of a point, which is the unit of every period
LONGEST_SPAN = 1 << 14  # samples, so that a point's sums fit int32
LONGEST_PERIOD = 48 * FINE  # so that the slowest repetition and the one before it fit the ring
SHORTEST_REPETITION = 4 * FINE
SHORTEST_STEP = 2 * FINE


class Method(IntEnum):
    """How a class is counted."""

    NONE = 0
    AXES = 1  # repetitions, by how the three channels repeat
    MAGNITUDE = 2  # repetitions, by how their magnitude repeats, which is the same on the left and the right
    STEPS = 3  # by the bump that each step gives the magnitude


@dataclass(frozen=True)
class Rhythm:
    method: Method = Method.NONE
    period: int = 0  # of a usual cycle, in parts of a point


@dataclass(frozen=True)
class Counting:
    span: int  # samples that are averaged into one point
    channels: tuple[int, ...]  # the three that are watched
    rhythms: tuple[Rhythm, ...]  # [class]

    def seconds(self, rhythm: Rhythm, rate_hz: float) -> float:
        """Of a usual cycle."""
        return rhythm.period * self.span / FINE / rate_hz

    def counts_steps(self, label: int) -> bool:
        return self.rhythms[label].method == Method.STEPS

    def widened(self, classes: int) -> "Counting":
        """For a model that has gained classes, which are not counted."""
        return replace(self, rhythms=self.rhythms + (Rhythm(),) * (classes - len(self.rhythms)))

    def stored(self) -> dict[str, Any]:
        rhythms = [{"method": each.method.name.lower(), "period": each.period} for each in self.rhythms]
        return {**asdict(self), "rhythms": rhythms}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any], classes: int, channels: int) -> "Counting":
        """Anything malformed raises a ValueError, a KeyError or a TypeError."""
        rhythms = tuple(
            Rhythm(Method[str(row["method"]).upper()], row["period"]) for row in stored["rhythms"]
        )
        watched = tuple(stored["channels"])
        if not (
            _is_within(stored["span"], 1, LONGEST_SPAN)
            and len(watched) == 3
            and all(_is_within(channel, 0, channels - 1) for channel in watched)
            and len(rhythms) == classes
            and all(_is_within(each.period, shortest_period(each.method), LONGEST_PERIOD) for each in rhythms)
        ):
            raise ValueError("the settings for counting do not fit the model")
        return cls(stored["span"], watched, rhythms)


def shortest_period(method: Method) -> int:
    return {Method.NONE: 0, Method.STEPS: SHORTEST_STEP}.get(method, SHORTEST_REPETITION)


def _is_within(value: object, lowest: int, highest: int) -> bool:
    return type(value) is int and lowest <= value <= highest
