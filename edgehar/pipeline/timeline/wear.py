"""The hours in which a sensor lay unworn.

A worn sensor moves a little even in sleep. One whose acceleration spreads by less than 13 mg on every axis,
in every ten seconds of an hour, is taken to lie on a table.
"""

import math

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input.units import GRAVITY

STILL = 0.013 * GRAVITY  # m/s², a standard deviation
EPOCH = 10.0  # seconds


def is_still(epochs: NDArray[np.float32], limit: float) -> NDArray[np.bool_]:
    """[epoch], from [channel, epoch, time]. NaN, which an ensemble takes, shows no stillness."""
    spread = epochs.std(axis=2)
    if np.isnan(spread).any():
        spread = np.ma.masked_invalid(epochs).std(axis=2).filled(np.nan)
    return np.asarray(np.fmax.reduce(spread, axis=0) < limit)


class Wear:
    """Follows one stretch without long gaps. Times are seconds since its first sample.

    With no `columns`, the sensor is always worn.
    """

    def __init__(
        self, columns: list[int], rate_hz: float, least_seconds: float, still: float = STILL
    ) -> None:
        self._columns, self._least, self._still = columns, least_seconds, still
        self._size = max(2, round(EPOCH * rate_hz))
        self._epoch = self._size / rate_hz
        self._rest = np.empty((len(columns), 0), np.float32)
        self._done = 0  # epochs
        self._still_since = 0  # the first epoch after the last movement
        self._spans: list[tuple[float, float]] = []

    def add(self, samples: NDArray[np.float32]) -> None:
        if not self._columns:
            return
        values = np.concatenate([self._rest, [samples[:, column] for column in self._columns]], axis=1)
        count = values.shape[1] // self._size
        self._rest = values[:, count * self._size :]
        epochs = values[:, : count * self._size].reshape(len(values), count, self._size)
        moves = self._done + np.flatnonzero(~is_still(epochs, self._still))
        since = np.append(self._still_since, moves + 1)
        for which in np.flatnonzero((moves - since[:-1]) * self._epoch >= self._least):
            self._spans.append((since[which] * self._epoch, moves[which] * self._epoch))
        self._done, self._still_since = self._done + count, int(since[-1])

    @property
    def _is_unworn(self) -> bool:
        return bool(self._columns) and (self._done - self._still_since) * self._epoch >= self._least

    @property
    def settled(self) -> float:
        """The time up to which no later sample can change the verdict."""
        if not self._columns:
            return math.inf
        return (self._done if self._is_unworn else self._still_since) * self._epoch

    def worn(self, times: NDArray[np.float64]) -> NDArray[np.bool_]:
        """For rising times that are settled, or any at the stretch's end."""
        worn = np.ones(len(times), bool)
        for start, stop in self._spans + [(self._still_since * self._epoch, math.inf)] * self._is_unworn:
            worn[(times > start) & (times <= stop)] = False
        if len(times):
            self._spans = [span for span in self._spans if span[1] >= times[-1]]
        return worn
