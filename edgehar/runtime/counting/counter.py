"""From samples and labels to each decision's count. The labels say when to count, and how."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.counting.points import AXES, MAGNITUDE, OLDEST, RING, Cycles, to_points
from edgehar.runtime.counting.repetitions import Repetitions
from edgehar.runtime.counting.settings import FINE, Counting, Method
from edgehar.runtime.counting.steps import Steps

LEAST_CYCLES = 3  # before a bout is shown: everyday movement often comes twice


class Counter:
    """Counts one unbroken stream. Within a bout the count never falls, and between two bouts it is 0."""

    def __init__(self, counting: Counting, window: int) -> None:
        self._counting = counting
        self._window = min(window // counting.span, RING)  # points
        self._loose = np.empty((0, 3), np.float32)  # the samples of a point that is not yet whole
        self._points = np.empty((0, 4), np.int64)  # oldest first: the ring, and then those not yet read
        self._dropped = self._read = 0  # points
        self._cycles = Cycles()
        self._repetitions = Repetitions(self._cycles)
        self._steps = Steps(self._cycles, 3 * self._window // 2 + 1)
        self._method, self._label, self._known = Method.NONE, 0, True
        self._bout = 0  # the class of the newest cycle
        self._parted = False  # the cycles not yet shown belong to a new bout
        self._shown = 0

    def take(self, counts: NDArray[Any]) -> None:
        """Take [time, channel], in the front end's counts."""
        loose = np.concatenate([self._loose, counts[:, self._counting.channels]])
        if len(loose) >= self._counting.span:
            self._points = np.concatenate([self._points, to_points(loose, self._counting.span)])
        self._loose = loose[len(loose) // self._counting.span * self._counting.span :]

    def counts(
        self, ends: NDArray[np.integer], labels: NDArray[np.integer], known: NDArray[np.bool_]
    ) -> NDArray[np.intp]:
        """[decision], for the decisions that came after `ends` samples."""
        counts = []
        for end, label, is_known in zip(ends.tolist(), labels.tolist(), known.tolist(), strict=True):
            self._read_up_to(end // self._counting.span)
            counts.append(self._decide(label, is_known))
        unneeded = max(self._read - RING - self._dropped, 0)
        self._points, self._dropped = self._points[unneeded:], self._dropped + unneeded
        return np.array(counts, np.intp)

    def _read_up_to(self, end: int) -> None:
        if not self._method:
            self._grow_older(end - self._read)
        usual = self._counting.rhythms[self._label].period
        columns = self._points[:, AXES if self._method == Method.AXES else MAGNITUDE]
        while self._read < end:
            self._grow_older(1)
            newest = self._read - self._dropped
            points = columns[max(newest - RING, 0) : newest][::-1]
            finder = self._steps if self._method == Method.STEPS else self._repetitions
            if finder.follow(points, usual):
                self._bout = self._label
            if self._method != Method.STEPS and self._known and self._repetitions.search(points, usual):
                self._parted |= self._bout != self._label
                self._bout = self._label

    def _grow_older(self, points: int) -> None:
        self._read += points
        self._cycles.age = min(self._cycles.age + points, OLDEST)
        self._repetitions.grow_older(points)
        self._steps.grow_older(points)

    def _decide(self, label: int, known: bool) -> int:
        """A set outlasts a doubt or a change of name, as long as its rhythm holds."""
        cycles, was_stepping = self._cycles, self._method == Method.STEPS
        goes_on = self._shown and label == self._label and not was_stepping
        method = self._counting.rhythms[label].method if known or goes_on else Method.NONE
        stepping = method == Method.STEPS
        # Two cycles and a window have passed with none counted.
        stale = cycles.age > 2 * cycles.period // FINE + self._window
        ends = (
            not method
            or self._parted
            or (stale and cycles.total == self._shown)
            or (label != self._label and (stepping or was_stepping))
        )
        if ends and self._shown:
            cycles.total, self._shown = cycles.total - self._shown, 0
        elif method and cycles.total >= LEAST_CYCLES:
            self._shown = cycles.total
        if stale and not self._shown:
            cycles.total = 0
        if not method or stepping != was_stepping:
            cycles.period = 0
        if not self._method:
            self._repetitions.until_search = self._window // 6
        self._method, self._label, self._known, self._parted = method, label, known, False
        return self._shown
