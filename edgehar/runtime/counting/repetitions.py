"""Counting repetitions by likeness: each repetition is the template for the next.

No shape is assumed, so it suits any exercise, either wrist and any way of wearing the sensor. A pause or a
change of pace only moves the next match, and a movement that does not repeat is never counted.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edgehar.runtime.counting.points import OLDEST, Cycles, Points, divided
from edgehar.runtime.counting.settings import FINE

UNLIKE = 128  # the mismatch of two stretches that have nothing in common; 0 is a perfect match
FIRST_MATCH = 50  # a rhythm is found below this mismatch,
NEXT_MATCH = 70  # and followed below this one
_LAG_COST = 48  # for each period of lag, so that two repetitions are not taken for one


def mismatches(newer: Points, older: Points) -> NDArray[np.int64]:
    """Between stretches [..., column, point]: their squared distance, as a share of how much they vary.

    A change of posture counts for three quarters. The constant makes two still stretches unlike.
    """
    width = newer.shape[-1]
    newer_sum, older_sum = newer.sum(axis=-1), older.sum(axis=-1)
    distance = ((newer - older) ** 2).sum(axis=(-2, -1))
    squares = (newer * newer + older * older).sum(axis=(-2, -1))
    spread = squares - ((newer_sum**2 + older_sum**2) // width).sum(axis=-1)
    drift = ((newer_sum - older_sum) ** 2 // width).sum(axis=-1)
    common = drift * 3 // 4 + width * 3 // 2
    return (distance - drift + common) * UNLIKE // (spread + common)


def best_lag(points: Points, period: int, longest: int, width: int, limit: int) -> int:
    """How long ago the newest `width` points were last seen, from half a period to `longest`, or 0."""
    shortest = period // (2 * FINE)
    earlier = points[shortest - 1 : longest + 1 + width]
    if len(earlier) < width + 2:
        return 0
    found = mismatches(points[:width].T, sliding_window_view(earlier, width, axis=0))
    before, here, after = found[:-2], found[1:-1], found[2:]
    dips = np.flatnonzero((here <= before) & (here < after) & (here < limit))
    costs = here[dips] + _LAG_COST * FINE * (shortest + dips) // period
    return shortest + int(dips[costs.argmin()]) if len(dips) else 0


def _template_width(period: int) -> int:
    """Thirteen sixteenths of a repetition, in points."""
    return (13 * period + 8 * FINE) // (16 * FINE)


class Repetitions:
    def __init__(self, cycles: Cycles) -> None:
        self._cycles = cycles
        self.until_search = 0
        self._match, self._match_age = NEXT_MATCH, 0  # the best since the newest repetition

    def grow_older(self, points: int) -> None:
        self._match_age = min(self._match_age + points, OLDEST)
        self.until_search = max(self.until_search - points, 0)

    def follow(self, points: Points, usual: int) -> bool:
        """Count a repetition as soon as it is like the one before. Returns whether that has peaked."""
        cycles = self._cycles
        # A rhythm is dropped where its period is under half of the class's usual one, or over 2.25 times it.
        if 2 * (cycles.period + FINE) < usual or 4 * (cycles.period - FINE) > 9 * usual:
            cycles.period = 0
        if not cycles.period or cycles.age < cycles.period // (2 * FINE):
            return False
        width = _template_width(cycles.period)
        if cycles.age + width <= len(points):
            match = int(mismatches(points[:width].T, points[cycles.age : cycles.age + width].T))
            if match < self._match:
                cycles.total += self._match == NEXT_MATCH
                self._match, self._match_age = match, 0
        has_peaked = 16 * FINE * self._match_age >= 5 * cycles.period  # no better one for 5/16 of a period
        if self._match >= NEXT_MATCH or not has_peaked:
            return False
        # The period moves a quarter of the way to this repetition's length.
        cycles.period += divided(FINE * (cycles.age - self._match_age) - cycles.period, 4)
        self._mark(0, self._match_age)
        return True

    def search(self, points: Points, usual: int) -> bool:
        """Where a repetition is overdue, look for a rhythm, and count it back to the newest one counted."""
        cycles = self._cycles
        is_matching = cycles.period and self._match < NEXT_MATCH
        is_overdue = 2 * FINE * cycles.age > 3 * cycles.period  # by half a period
        if is_matching or self.until_search or not is_overdue:
            return False
        # Four times in a usual period, the newest 9/8 of one are sought up to 9/4 of one back.
        self.until_search = usual // (4 * FINE) + 1
        longest, width = 9 * usual // (4 * FINE) + 1, (9 * usual + 4 * FINE) // (8 * FINE)
        lag = first = best_lag(points, usual, longest, width, FIRST_MATCH)
        period, back, repeats = FINE * first, 0, 0
        while lag and back + lag + first // 2 <= cycles.age:
            back, repeats = back + lag, repeats + 1
            lag = best_lag(points[back:], period, 8 * first // 5, _template_width(period), NEXT_MATCH)
        if not repeats:
            return False
        # A stream that begins in mid-set has most of one more repetition, but too little of it to compare.
        left, reach = len(points) - back, first + _template_width(period) + 1
        cut_off = cycles.age == len(points) and 3 * first <= 2 * left and left <= reach
        cycles.period = FINE * back // repeats
        self._mark(repeats + 1 + cut_off, 0)
        return True

    def _mark(self, count: int, age: int) -> None:
        self._cycles.total += count
        self._cycles.age, self._match = age, NEXT_MATCH
