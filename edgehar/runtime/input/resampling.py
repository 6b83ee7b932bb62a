"""The one resampler, for training and for the device."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.input import compiled

MAX_RATIO = 1000
_REACH = 8  # periods of the lower rate that the filter sees on each side, which is also its delay
_CUTOFF = 0.45  # of the output rate: flat to 0.35, and down by 50 dB from 0.55
_KAISER_BETA = 5.0
_PHASES = 1024  # filter positions within one period of the lower rate
_BLOCK_VALUES = 1 << 15  # output values worked on at once, which keeps them in the cache
_FEW_VALUES = 256  # below this, a NumPy call for each tap would cost more than the arithmetic


@lru_cache(maxsize=16)
def _filters(ratio: float) -> NDArray[np.float32]:
    """[tap, phase]: a Kaiser-windowed sinc for each position between two inputs, both ends included."""
    stretch = max(ratio, 1.0)
    half = math.ceil(_REACH * stretch)
    offsets = np.arange(1 - half, half + 1)[:, None] - np.linspace(0, 1, math.ceil(_PHASES / stretch) + 1)
    edge = offsets / (_REACH * stretch)
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - edge**2, 0))) * (np.abs(edge) < 1)
    taps = np.sinc(offsets * min(1.0, 2 * _CUTOFF / ratio)) * window
    return (taps / taps.sum(axis=0)).astype(np.float32)


class Resampler:
    """Changes the rate of a stream without aliasing. Output sample k stands at time k / `to_hz`.

    The result is the same to the bit however the input is cut into pushes, because every output adds up
    the same float32 products in the same order. The first and last samples are held beyond the ends.
    """

    def __init__(self, from_hz: float, to_hz: float, channels: int) -> None:
        if not all(math.isfinite(rate) and rate > 0 for rate in (from_hz, to_hz)):
            raise EdgeharError(f"A rate is a positive number of hertz, not {from_hz:g} and {to_hz:g}.")
        self._ratio = float(from_hz / to_hz)
        if not 1 / MAX_RATIO <= self._ratio <= MAX_RATIO:
            raise EdgeharError(
                f"{from_hz:g} Hz and {to_hz:g} Hz are more than {MAX_RATIO} times apart. "
                "Check the rate, and the unit of the clock."
            )
        self._channels = channels
        self._taps = _filters(self._ratio)
        self._half = len(self._taps) // 2
        self.reset()

    def reset(self) -> None:
        """Start a new stream."""
        self._held = np.empty((self._channels, 0), np.float32)  # [channel, time], from input `_first` on
        self._first = 1 - self._half
        self._taken = 0
        self._given = 0

    def push(self, samples: ArrayLike) -> NDArray[np.float32]:
        """Take [time, channel], and give the samples at the new rate that it completes."""
        block = np.asarray(samples, np.float32)
        if block.ndim != 2 or block.shape[1] != self._channels:
            raise EdgeharError(f"Expected samples shaped [time, {self._channels}], not {list(block.shape)}.")
        if self._ratio == 1 or not len(block):
            return block
        if not self._taken:
            self._held = np.repeat(block[:1].T, self._half - 1, axis=1)
        self._append(block.T)
        self._taken += len(block)
        return self._give(self._taken - self._half)

    def flush(self) -> NDArray[np.float32]:
        """End the stream: give the samples still owed, and start anew."""
        if not self._taken:
            return np.empty((0, self._channels), np.float32)
        self._append(np.repeat(self._held[:, -1:], self._half, axis=1))
        rest = self._give(self._taken)
        self.reset()
        return rest

    def _append(self, block: NDArray[np.float32]) -> None:
        joined = np.empty((self._channels, self._held.shape[1] + block.shape[1]), np.float32)
        self._held = np.concatenate([self._held, block], axis=1, out=joined)

    def _give(self, end: int) -> NDArray[np.float32]:
        """The outputs not yet given that stand before input position `end`."""
        stop = max(self._given, int(end / self._ratio) - 1)
        while stop * self._ratio < end:
            stop += 1
        result = np.empty((stop - self._given, self._channels), np.float32)
        size = max(1, _BLOCK_VALUES // self._channels)
        for start in range(0, len(result), size):
            part = result[start : start + size]
            part[:] = self._filter(self._given + start, len(part)).T
        self._given = stop
        spent = int(stop * self._ratio) + 1 - self._half - self._first
        self._held = self._held[:, spent:].copy()
        self._first += spent
        return result

    def _filter(self, first: int, count: int) -> NDArray[np.float32]:
        """[channel, time]: outputs `first` onwards."""
        positions = np.arange(first, first + count) * self._ratio
        whole = positions.astype(np.int64)
        phases = np.rint((positions - whole) * (self._taps.shape[1] - 1)).astype(np.int64)
        starts = whole + (1 - self._half - self._first)
        if count * self._channels < _FEW_VALUES:
            seen = self._held[:, starts + np.arange(len(self._taps))[:, None]]
            return np.add.accumulate(seen * self._taps[:, phases], axis=1)[:, -1]
        held = self._held[:, starts[0] : starts[-1] + len(self._taps)]
        if self._ratio.is_integer():
            return (compiled.decimated or decimated)(held, self._taps[:, 0], int(self._ratio), count)
        total = np.full((self._channels, count), -0.0, np.float32)  # adding to -0.0 changes no bit
        term = np.empty_like(total)
        starts -= starts[0]
        held = np.ascontiguousarray(held)
        for tap, weights in enumerate(self._taps):
            np.take(held, starts + tap, axis=1, out=term, mode="clip")
            total += np.multiply(term, weights[phases], out=term)
        return total


def decimated(
    held: NDArray[np.float32], weights: NDArray[np.float32], step: int, count: int
) -> NDArray[np.float32]:
    """[channel, time]: the weighted sums that begin at every `step`-th sample."""
    total = np.full((len(held), count), -0.0, np.float32)
    term = np.empty_like(total)
    combs = [np.ascontiguousarray(held[:, offset::step]) for offset in range(step)]
    for tap, weight in enumerate(weights):
        total += np.multiply(combs[tap % step][:, tap // step :][:, :count], weight, out=term)
    return total


def resample(samples: NDArray[np.float32], from_hz: float, to_hz: float) -> NDArray[np.float32]:
    """A whole recording [time, channel] at another rate."""
    resampler = Resampler(from_hz, to_hz, samples.shape[1])
    return np.concatenate([resampler.push(samples), resampler.flush()])
