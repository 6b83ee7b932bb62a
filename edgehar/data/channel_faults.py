"""Clipped and dead channels, found from each channel's extremes as its samples go by."""

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input.units import GRAVITY

# No sensor's range is narrower, in SI units. Below it, a value that recurs at the top is just a coarse step.
_NARROWEST_RANGE = {"acc": 1.45 * GRAVITY, "gyro": 2.0}


class ChannelFaults:
    def __init__(self, channels: int) -> None:
        self._count = 0
        self._extremes = np.full((2, channels), -np.inf)  # the highest value and the negated lowest
        self._hits = np.zeros((2, channels), np.int64)  # samples at the extreme
        self._visits = np.zeros((2, channels), np.int64)  # separate times that the signal came to it
        self._near = np.zeros((2, channels), np.int64)  # samples within the last 2% below it

    def add(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        """Take [channel, time], and give each channel's largest size."""
        self._count += values.shape[1]
        extremes = np.array([np.fmax.reduce(values, axis=1), -np.fmin.reduce(values, axis=1)])
        for counts in self._hits, self._visits, self._near:
            counts[extremes > self._extremes] = 0
        for side, channel in np.argwhere((extremes >= self._extremes) & (extremes >= 2)):
            signed, top = values[channel] * (1 - 2 * int(side)), extremes[side, channel]
            at = signed == top
            self._hits[side, channel] += np.count_nonzero(at)
            self._visits[side, channel] += np.count_nonzero(at[1:] > at[:-1])
            self._near[side, channel] += np.count_nonzero(signed > 0.98 * top) - np.count_nonzero(at)
        self._extremes = np.fmax(self._extremes, extremes)
        return np.asarray(extremes.max(axis=0))

    def is_dead(self, channel: int) -> bool:
        return self._count >= 50 and self._extremes[0, channel] == -self._extremes[1, channel]

    def clipped_share(self, channel: int, quantity: str) -> float:
        """The share of samples that sit at the end of the sensor's range; 0 where it is never reached."""
        hits = self._hits[:, channel]
        clipped = self._extremes[:, channel] >= _NARROWEST_RANGE.get(quantity, np.inf)
        clipped &= (self._visits[:, channel] >= 3) & (hits >= 5) & (hits > 2 * self._near[:, channel])
        return float(hits[clipped].sum() / self._count) if clipped.any() else 0.0
