"""How steady and how prompt a stream of labels is."""

from dataclasses import astuple, dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edgehar.data.recording import UNLABELLED


@dataclass(frozen=True)
class Tally:
    """Counts that add up over streams. A decision is scored if its whole window lies inside one label."""

    scored: int = 0
    right: int = 0
    false_switches: int = 0  # between two scored decisions of a stretch, save the first arrival at its label
    changes: int = 0  # stretches that begin in mid-stream, after another activity
    delay: int = 0  # samples from each such beginning until its label is shown, or else until its end

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def accuracy(self) -> float:
        return self.right / max(self.scored, 1)

    @property
    def mean_delay(self) -> float:
        return self.delay / max(self.changes, 1)


def tally(
    truth: NDArray[np.integer], ends: NDArray[np.integer], shown: NDArray[np.integer], window: int
) -> Tally:
    """`truth` is [time]. `ends` and `shown` are [decision]: the samples seen, and the label."""
    borders = np.r_[0, np.flatnonzero(truth[1:] != truth[:-1]) + 1, len(truth)].tolist()
    scored = right = switches = changes = delay = 0
    previous = UNLABELLED
    for start, stop in pairwise(borders):
        if stop - start < window or (label := int(truth[start])) == UNLABELLED:
            continue
        first, inside, last = np.searchsorted(ends, [start + 1, start + window, stop + 1])
        hits, steady = shown[first:last] == label, shown[inside:last]
        own = hits[inside - first :]
        scored, right = scored + len(own), right + int(own.sum())
        switches += int(np.sum(steady[1:] != steady[:-1])) - int(own.any() and not own[0])
        if previous not in (UNLABELLED, label):
            changes += 1
            delay += (int(ends[first + hits.argmax()]) if hits.any() else stop) - start
        previous = label
    return Tally(scored, right, switches, changes, delay)
