"""Standing in for values that are not finite."""

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input.clock import NO_ROWS, Batch, longest_bridge


class Hold:
    """Replaces NaN and infinity by the channel's last finite value, or by 0 before there is one.

    With `most`, only so many in a row are replaced, and the rest become NaN: the channel is dead.
    """

    def __init__(self, channels: int, most: int | None = None) -> None:
        self._last = np.zeros(channels, np.float32)
        self._most = most
        self._held: NDArray[np.int64] | int = 0  # [channel]: values in a row that were not finite
        self.missing = 0

    def forget(self) -> None:
        self._last = np.zeros_like(self._last)

    def __call__(self, samples: NDArray[np.float32]) -> NDArray[np.float32]:
        finite = np.isfinite(samples)
        lacking = finite.size - np.count_nonzero(finite)
        if not lacking:
            if len(samples):
                self._last, self._held = samples[-1].copy(), 0
            return samples
        self.missing += int(lacking)
        times = np.arange(1, len(samples) + 1)[:, None]
        rows = np.maximum.accumulate(np.where(finite, times, -self._held), axis=0)
        samples = np.take_along_axis(np.vstack([self._last, samples]), np.maximum(rows, 0), axis=0)
        self._last, self._held = samples[-1].copy(), len(samples) - rows[-1]
        if self._most is not None:
            samples[times - rows > self._most] = np.nan
        return samples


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
