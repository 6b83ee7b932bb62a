"""From each decision's count to sets and walks."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.counting.settings import Counting


@dataclass(frozen=True)
class CountedBout:
    start: float  # seconds; estimated, as the first cycles come before the first count
    end: float  # the decision that counted the last cycle
    label: int  # the class that most of its decisions gave
    count: int


class CountedBouts:
    """Joins the decisions of one stream, which may come in pieces."""

    def __init__(self, counting: Counting, rate_hz: float) -> None:
        self._usual = [counting.seconds(rhythm, rate_hz) for rhythm in counting.rhythms]
        self._bouts: list[CountedBout] = []
        self._votes: Counter[int] = Counter()  # of the bout in hand
        self._first = self._last = 0.0, 0  # its first and its highest count, each after its time

    def add(self, times: NDArray[np.float64], labels: NDArray[np.intp], counts: NDArray[np.intp]) -> None:
        follows_a_count = np.append(True, counts[:-1] > 0)
        rows = np.flatnonzero((counts > 0) | follows_a_count[: len(counts)])
        for time, label, count in zip(
            *(part[rows].tolist() for part in (times, labels, counts)), strict=True
        ):
            if not count:
                self._close()
                continue
            if not self._votes:
                self._first = self._last = time, count
            if count > self._last[1]:
                self._last = time, count
            self._votes[label] += 1

    def finish(self) -> list[CountedBout]:
        self._close()
        return self._bouts

    def _close(self) -> None:
        if not self._votes:
            return
        (shown, first), (end, count) = self._first, self._last
        label = self._votes.most_common(1)[0][0]
        cycle = (end - shown) / (count - first) if count >= 2 * first else self._usual[label]
        earliest = self._bouts[-1].end if self._bouts else 0.0
        self._bouts.append(CountedBout(max(shown - first * cycle, earliest), end, label, count))
        self._votes.clear()
