"""Checking a stream's stamps, as they come, against the rate that it is taken to have."""

import math

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input.clock import longest_bridge

_TOLERANCE = 1.25  # as a ratio, either way
_INTERVALS, _SECONDS = 100, 5  # the rate is judged on at least this many, and at least so long
_EARLY_INTERVALS = 25  # for a sensor at under half of its rate, which could otherwise take minutes


class StampedRate:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._stamps: list[NDArray[np.float64]] = []
        self._count = 0

    def other_rate(self, stamps: NDArray[np.float64]) -> float | None:
        """The rate that the latest stamps show, if it is another. It is infinite if they do not advance."""
        self._stamps.append(stamps)
        before, self._count = self._count, self._count + len(stamps)
        is_enough = self._count > max(_INTERVALS, _SECONDS * self._rate_hz)
        if not is_enough and not before <= _EARLY_INTERVALS < self._count:
            return None
        steps = np.diff(np.concatenate(self._stamps))
        if not is_enough and np.median(steps) * self._rate_hz <= 2:
            return None
        self._stamps, self._count = [], 0
        bridged = steps[np.abs(steps) <= longest_bridge(self._rate_hz)]
        period = float(bridged.mean() if 2 * len(bridged) > len(steps) else np.median(steps))
        if 1 / _TOLERANCE < period * self._rate_hz < _TOLERANCE:
            return None
        return 1 / period if period > 0 else math.inf
