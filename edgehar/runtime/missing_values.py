"""Standing in for values that are not finite."""

import numpy as np
from numpy.typing import NDArray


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
