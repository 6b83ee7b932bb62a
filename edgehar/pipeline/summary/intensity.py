"""ENMO and wear: what the acceleration says without a model."""

import math

import numpy as np
from numpy.typing import NDArray

from edgehar.pipeline.summary.columns import ENMO, INACTIVE, LIGHT, MVPA, VIGOROUS, WORN
from edgehar.pipeline.summary.definitions import INTENSITY_SECONDS, Definitions
from edgehar.pipeline.summary.epochs import EpochTable
from edgehar.pipeline.timeline.wear import Wear

_LEVELS = np.array([INACTIVE, LIGHT, MVPA, MVPA])  # by the number of cut-points reached
_DROPOUT = 60.0  # seconds; over a shorter gap, a sensor that lies as it did has not been moved


def enmo_mg(acc: NDArray[np.float32]) -> NDArray[np.float32]:
    """The Euclidean norm minus one of each sample, with negative values as zero, from [axis, time] in g."""
    x, y, z = acc
    return np.asarray(np.maximum(np.sqrt(x * x + y * y + z * z) - 1, 0) * 1000)


class Intensity:
    """Averages ENMO over periods on the clock's own grid, and enters all their time as worn."""

    def __init__(self, table: EpochTable, rate_hz: float, definitions: Definitions) -> None:
        self._table, self._rate_hz, self._cuts = table, rate_hz, definitions.cut_points_mg
        self._open = np.empty((4, 0))  # the last period so far: its start, seconds, samples and their sum

    def add(self, time: float, acc: NDArray[np.float32]) -> None:
        count = acc.shape[1]
        end = time + count / self._rate_hz
        first, last = math.floor(time / INTENSITY_SECONDS), math.ceil(end / INTENSITY_SECONDS)
        borders = np.arange(first, last + 1) * float(INTENSITY_SECONDS)
        within = np.clip(borders, time, end)
        rows = np.minimum(np.rint((within - time) * self._rate_hz).astype(np.intp), count)
        enmo = enmo_mg(acc)
        totals, least, most = (
            each.reduceat(enmo, np.minimum(rows[:-1], count - 1)) for each in (np.add, np.minimum, np.maximum)
        )
        # A sleeping device repeats its last sample, whose distance from 1 g is no movement.
        totals[(least == most) & (np.diff(rows) > 1)] = 0
        periods = np.array([borders[:-1], np.diff(within), np.diff(rows), totals * (np.diff(rows) > 0)])
        periods = np.hstack([self._open, periods])
        # Rounding may start a chunk just before the period in which the last one ended.
        starts, merged = np.unique(periods[0], return_inverse=True)
        periods = np.array([starts, *(np.bincount(merged, part) for part in periods[1:])])
        self._enter(periods[:, :-2])
        self._open = periods[:, -2:]

    def finish(self) -> None:
        self._enter(self._open)

    def _enter(self, periods: NDArray[np.float64]) -> None:
        starts, seconds, samples, totals = periods
        means = totals / np.maximum(samples, 1)
        levels = np.searchsorted(self._cuts, means, "right")
        self._table.add(starts, WORN, seconds)
        self._table.add(starts, ENMO, means * seconds)
        self._table.add(starts, _LEVELS[levels], seconds)
        self._table.add(starts, VIGOROUS, seconds * (levels == len(self._cuts)))


class NonWear:
    """Finds the epochs whose middle lies in a long stillness."""

    def __init__(self, rate_hz: float, definitions: Definitions) -> None:
        self._rate_hz, self._definitions = rate_hz, definitions
        self._wear: Wear | None = None
        self._began = self._reached = 0.0
        self._found = [np.empty(0, np.int64)]

    def add(self, time: float, acc: NDArray[np.float32]) -> None:
        """`acc` is [axis, time] in g."""
        definitions, lost = self._definitions, time - self._reached
        if not definitions.unworn_minutes:
            return
        if self._wear is None or lost > _DROPOUT:
            self._end_stretch()
            least, still = 60 * definitions.unworn_minutes, definitions.still_mg / 1000
            self._wear, self._began = Wear([0, 1, 2], self._rate_hz, least, still), time
        elif (count := round(lost * self._rate_hz)) > 0:
            self._wear.add(np.repeat(acc.T[:1], count, axis=0))
        self._wear.add(acc.T)
        self._reached = time + acc.shape[1] / self._rate_hz

    def finish(self) -> NDArray[np.int64]:
        """When each of those epochs begins."""
        self._end_stretch()
        return np.concatenate(self._found)

    def _end_stretch(self) -> None:
        if self._wear:
            epoch = self._definitions.epoch_seconds
            starts = np.arange(math.floor(self._began / epoch), math.ceil(self._reached / epoch)) * epoch
            middles = np.maximum(starts + epoch / 2 - self._began, 1 / self._rate_hz)
            self._found.append(starts[~self._wear.worn(middles)])
