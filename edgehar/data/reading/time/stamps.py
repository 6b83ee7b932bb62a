"""Where a clock's readings are in a table, and how sound they look."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading import dates
from edgehar.data.reading.formats.sheet import Rows

_STRAY_ROWS = 3  # at the very start, whose stamps may be from before the clock was set
_STRAY_STEPS = 100_000  # half an hour at 50 Hz; a shorter wait after the first row is a gap


@dataclass(frozen=True)
class Stamps:
    """Where a clock's readings are: one column of numbers or text, a date and a time in two, or parts."""

    columns: tuple[int, ...]
    kind: str  # as in `Header`; or `parts`, such as a column each for minutes, seconds and milliseconds
    date_order: str
    whole_ms: bool = False  # `0.50` is 50 ms and not 500, as leading zeros are left off
    worths: tuple[float, ...] = ()  # of the parts, in seconds

    @property
    def is_text(self) -> bool:
        return self.kind == "time"

    def read(self, rows: Rows) -> NDArray[np.float64]:
        if self.worths:
            return np.array(self.worths) @ np.array([rows.numbers[c] for c in self.columns], np.float64)
        if not self.is_text:
            return np.asarray(rows.numbers[self.columns[0]], np.float64)
        parts = (dates.parse(rows.texts[c], self.date_order, self.whole_ms).seconds for c in self.columns)
        return sum(parts, np.zeros(1))


def unevenness(readings: NDArray[np.float64]) -> float:
    steps = np.diff(readings)
    usual = float(np.median(steps)) if len(steps) else 0.0
    return round(float(np.mean(abs(steps - usual))) / usual, 2) if usual > 0 else math.inf


def first_strays(readings: NDArray[np.float64]) -> int:
    """How many of the first readings are far from those that follow."""
    steps = np.abs(np.diff(readings[:200]))
    later = steps[_STRAY_ROWS:]
    if len(later) < 8 or not later.any():
        return 0
    is_far = steps[:_STRAY_ROWS] > _STRAY_STEPS * np.median(later[later > 0]) * np.mean(later > 0)
    return int(np.flatnonzero(is_far).max(initial=-1)) + 1


def best_spelling(stamps: Stamps, head: Rows) -> Stamps:
    """Fractions of a second that differ in length lack their last zeros or their first. One way rises."""
    backs = int(np.sum(np.diff(stamps.read(head)) < 0))
    other = replace(stamps, whole_ms=True)
    return other if backs and 2 * np.sum(np.diff(other.read(head)) < 0) < backs else stamps
