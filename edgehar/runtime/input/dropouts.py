"""Stamped samples that lack a value."""

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input.clock import NO_ROWS, Batch, longest_bridge


class Dropouts:
    """Leaves out a short run of rows that lack a value, so that it is interpolated, as in a file.

    A run that is too long for that goes on as `Hold` filled it in.
    """

    def __init__(self, rate_hz: float) -> None:
        self._most = int(longest_bridge(rate_hz) * rate_hz) - 2  # rows; their neighbours may jitter
        self._held = NO_ROWS  # a run that may yet turn out to be long
        self._is_long = False  # whether the last row belongs to one that did

    def push(self, batch: Batch, whole: NDArray[np.bool_] | None) -> Batch:
        if whole is None:
            self._held, self._is_long = NO_ROWS, False
            return batch
        kept = np.append(np.zeros(len(self._held), bool), whole)
        batch, self._held = self._held.then(batch), NO_ROWS
        was_long, self._is_long = self._is_long, False
        for start, stop in np.flatnonzero(np.diff(kept, prepend=True, append=True)).reshape(-1, 2).tolist():
            kept[start:stop] = is_long = stop - start > self._most or (was_long and not start)
            if stop == len(batch):
                self._held, self._is_long = NO_ROWS if is_long else batch[start:], is_long
        return batch[kept]
