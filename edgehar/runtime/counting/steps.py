"""Counting steps by the bump that each gives the magnitude of acceleration, wherever the sensor is worn.

Likeness would not do: at a wrist or in a pocket only a whole stride repeats, and a slow step looks like a
quick stride.
"""

from edgehar.runtime.counting.points import Cycles, Points, divided
from edgehar.runtime.counting.settings import FINE

LEAST_STEPS = 6  # in a row, before any of them counts
_LEAST_BUMP = 6  # about 0.5 m/s²


class Steps:
    def __init__(self, cycles: Cycles, reach: int) -> None:
        """`reach` is how many points it looks back when a walk is recognised."""
        self._cycles, self._reach = cycles, reach
        self._unread = 0
        self._level = 0  # sixteen times the running mean of the bumps' size
        self._risen = False
        self._run = 0

    def grow_older(self, points: int) -> None:
        self._unread = min(self._unread + points, self._reach)

    def follow(self, points: Points, usual: int) -> bool:
        """Count the steps in the points that it has not read. Returns whether it saw any."""
        half, seen = usual // 2, False
        unread, self._unread = min(self._unread, self._cycles.age), 0
        sizes = points[: unread + 3 * half // FINE + 1, 0].tolist()
        for age in reversed(range(unread)):
            if FINE * age + 3 * half > FINE * len(points):
                continue
            # Half a step against the halves on either side, which passes steps and damps the arm's swing.
            first, second, third = (_area(sizes, age, halves * half) for halves in (1, 2, 3))
            bump = 3 * (second - first) - third
            self._level += abs(bump) - self._level // 16
            if bump > _LEAST_BUMP * half and 32 * bump > self._level:  # over half of the running mean
                self._risen = True
            elif self._risen and bump <= 0:
                self._risen, seen = False, True
                self._take_step(usual, age)
        return seen

    def _take_step(self, usual: int, age: int) -> None:
        cycles = self._cycles
        interval, period, steps = FINE * (cycles.age - age), cycles.period or usual, 1
        if 8 * interval > 25 * period:  # a pause of over three steps ends the run
            self._run, period = 0, usual
        else:
            if 16 * interval > 25 * period:  # over one and a half, so a step was too soft to see
                steps = 2
            period += divided(interval // steps - period, 4)
            period = min(max(period, 2 * usual // 3), 7 * usual // 6)
        if self._run < LEAST_STEPS:
            self._run += steps
            steps = self._run if self._run >= LEAST_STEPS else 0
        cycles.total += steps
        cycles.age, cycles.period = age, period


def _area(sizes: list[int], age: int, length: int) -> int:
    """The sum over `length` parts of a point, from `age` back."""
    whole, part = divmod(length, FINE)
    return FINE * sum(sizes[age : age + whole]) + (part * sizes[age + whole] if part else 0)
