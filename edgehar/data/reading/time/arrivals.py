"""Times for rows that were stamped when they reached a host, in bursts of any size and with any delay.

The sensor sampled evenly, and a row can arrive late but never early. So in every few seconds the row that
is the least late keeps its stamp, and the rows between two such rows are spaced evenly. No row moves by more
than the delays differ, so the recording keeps its length.
"""

import math

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input.clock import NO_ROWS, Batch

_BLOCK_SECONDS = 4.0
_BLOCK_BURSTS = 8


class Pacer:
    """`burst` is the usual wait for a burst in seconds, and a wait that is `gap` longer is lost signal."""

    def __init__(self, rate_hz: float, burst: float, gap: float) -> None:
        self._step, self._reach = 1 / rate_hz, gap + burst
        self._block = max(16, math.ceil(max(_BLOCK_SECONDS, _BLOCK_BURSTS * burst) * rate_hz))
        self._held = NO_ROWS
        self._is_pinned = False  # the first held row keeps its stamp, as the rows before it were led up to it
        self._delay = math.nan  # added to all times, so that the very first row stays where it was
        self._latest = -math.inf

    def push(self, batch: Batch, ends: bool = False) -> Batch:
        if not len(batch := self._held.then(batch)):
            return batch
        *whole, last = np.split(batch.times, np.flatnonzero(np.diff(batch.times) > self._reach) + 1)
        parts = [*(self._paced(stamps, True) for stamps in whole), self._paced(last, ends)]
        times = np.concatenate(parts)
        done, self._held = batch[: len(times)], batch[len(times) :]
        if not len(done):
            return done
        if math.isnan(self._delay):
            self._delay = done.times[0] - times[0]
        times = np.maximum.accumulate(np.maximum(times + self._delay, self._latest))
        self._latest = times[-1]
        return Batch(times, done.values, done.lines)

    def _paced(self, stamps: NDArray[np.float64], ends: bool) -> NDArray[np.float64]:
        """Unless the stretch `ends`, the rows from the last punctual one on get no time yet."""
        rows = np.arange(len(stamps))
        lateness, size = stamps - rows * self._step, self._block
        blocks = lateness[: len(stamps) // size * size].reshape(-1, size)
        # Only each block's later half is searched, so that two punctual rows are never of one burst.
        punctual = blocks[:, size // 2 :].argmin(axis=1) + size // 2 + size * np.arange(len(blocks))
        if not len(punctual) and not ends:
            return stamps[:0]
        if self._is_pinned:
            punctual = np.append(0, punctual)
        elif not len(punctual):
            punctual = np.array([lateness.argmin()])
        self._is_pinned = not ends
        rows = rows if ends else rows[: punctual[-1]]
        return np.asarray(rows * self._step + np.interp(rows, punctual, lateness[punctual]))
