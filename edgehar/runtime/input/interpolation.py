"""The one interpolator, for files and for live input: from rising times to evenly spaced samples."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input import compiled
from edgehar.runtime.input.clock import (
    NO_ROWS,
    Batch,
    Sorter,
    Spreader,
    Tell,
    Unwinder,
    least,
    longest_bridge,
    steps_from,
)

_ON_TIME = 0.04  # of a step; a sample this near its place is taken as it is
_WIDEST_CURVE = 2.5  # steps
_PIECE = 1 << 16  # samples given at once
_BLOCK = 1 << 12  # samples interpolated at once, which keeps them in the cache
_NEIGHBOURS = np.arange(-2, 2)[:, None]  # two on either side
_ENDS = np.array([[1.0], [0.0]])


@dataclass(slots=True)
class Piece:
    time: float  # of the first sample, in seconds
    values: NDArray[np.float32]  # [channel, time]
    fresh: bool  # it does not follow on from the piece before


def is_exact(rate_hz: float, times: NDArray[np.float64]) -> bool:
    """Whether a measured rate is round and the times keep to it, holes aside. Any other is an estimate."""
    steps = np.diff(times) * rate_hz
    uneven = np.count_nonzero(abs(steps - np.rint(steps)) > 2 * _ON_TIME)
    return rate_hz == round(rate_hz, 1) and bool(uneven <= 0.1 * len(steps))


def grid_rate(rate_hz: float, model_hz: float, exact: bool) -> float:
    """Uneven times go straight to a multiple of the model's rate, if one is near: then once is enough."""
    multiple = max(1, round(rate_hz / model_hz)) * model_hz
    return multiple if not exact and abs(multiple / rate_hz - 1) < 0.025 else rate_hz


class Interpolator:
    """Samples at `rate_hz` from each stretch's first time, or from the next multiple of 1 / `lattice_hz`.

    A hole of over `gap` seconds ends a stretch, and `on_gap` hears its start and length. A sample that is on
    time is passed on at once. A place between two samples waits for a third, so only three are ever kept.
    """

    def __init__(
        self,
        rate_hz: float,
        gap: float,
        lattice_hz: float | None = None,
        on_gap: Callable[[float, float], None] | None = None,
    ) -> None:
        self._rate_hz, self._gap, self._lattice_hz, self._on_gap = rate_hz, gap, lattice_hz, on_gap
        self._latest, self._anchor, self._given = -math.inf, 0.0, 0
        self._places, self._values = NO_ROWS.times, NO_ROWS.values  # a place is in steps from the anchor

    def push(self, batch: Batch, ends: bool = False) -> Iterator[Piece]:
        start = 0
        for stop in (steps_from(self._latest, batch.times) > self._gap).nonzero()[0].tolist():
            yield from self._extend(batch.times[start:stop], batch.values[:, start:stop])
            yield from self._up_to(-1)
            self._begin(float(batch.times[stop]), len(batch.values))
            start = stop
        yield from self._extend(batch.times[start:], batch.values[:, start:])
        if ends:
            yield from self._up_to(-1)

    def _begin(self, time: float, channels: int) -> None:
        if self._on_gap and len(self._places):
            self._on_gap(self._latest, time - self._latest)
        lattice = self._lattice_hz
        self._anchor, self._given = math.ceil(time * lattice - _ON_TIME) / lattice if lattice else time, 0
        self._places, self._values = np.empty(0), np.empty((channels, 0), np.float32)

    def _extend(self, times: NDArray[np.float64], values: NDArray[np.float32]) -> Iterator[Piece]:
        if not len(times):
            return
        self._latest, places = float(times[-1]), (times - self._anchor) * self._rate_hz
        whole = np.rint(places)
        np.copyto(places, whole, where=abs(places - whole) < _ON_TIME)
        due = self._given
        if places[0] == due and not np.count_nonzero(places != np.arange(due, due + len(places))):
            self._keep(places[-3:], values[:, -3:])
            yield self._piece(values)
            return
        steps = steps_from(self._places[-1] if len(self._places) else -math.inf, places)
        self._keep(*((places, values) if least(steps) > 0 else (places[steps > 0], values[:, steps > 0])))
        yield from self._up_to(-2)
        if self._places[-1] == self._given:
            yield self._piece(self._values[:, -1:])

    def _keep(self, places: NDArray[np.float64], values: NDArray[np.float32]) -> None:
        self._places = np.concatenate([self._places[-3:], places])
        self._values = np.concatenate([self._values[:, -3:], values], axis=1)

    def _up_to(self, row: int) -> Iterator[Piece]:
        """The samples still owed, as far as the place of a row that is counted from the end."""
        while len(self._places) >= -row and self._given <= self._places[row]:
            count = int(min(self._places[row] // 1 + 1 - self._given, _PIECE))
            interpolate = compiled.interpolated or interpolated
            rows = self._rows_around(count)
            yield self._piece(interpolate(self._places[rows], self._values[:, rows], self._given, count))

    def _rows_around(self, count: int) -> slice:
        """Enough rows for the next samples, so that each piece of a long push costs only its own share."""
        if len(self._places) <= _PIECE:
            return slice(None)
        first, last = self._places.searchsorted([self._given, self._given + count - 1], "right")
        return slice(max(0, first - 2), last + 2)

    def _piece(self, values: NDArray[np.float32]) -> Piece:
        given, self._given = self._given, self._given + values.shape[1]
        return Piece(self._anchor + given / self._rate_hz, values, not given)


def interpolated(
    places: NDArray[np.float64], values: NDArray[np.float32], first: float, count: int
) -> NDArray[np.float32]:
    """[channel, time] at `count` whole places from `first` on."""
    wanted, made = first + np.arange(count, dtype=np.float64), np.empty((len(values), count), np.float32)
    for at in range(0, count, _BLOCK):
        _between(places, values, wanted[at : at + _BLOCK], made[:, at : at + _BLOCK])
    return made


def _between(
    places: NDArray[np.float64],
    values: NDArray[np.float32],
    wanted: NDArray[np.float64],
    out: NDArray[np.float32],
) -> None:
    """A cubic Hermite curve, which keeps the peaks that lines cut off. Across a hole it is straight."""
    rows = places.searchsorted(wanted, "right") + _NEIGHBOURS
    near, known = places.take(rows, mode="clip"), values.take(rows, axis=1, mode="clip")
    width = np.maximum(near[2] - near[1], 1e-9)
    t = np.maximum((wanted - near[1]) / width, 0)
    bend = t * (1 - t) * (width < _WIDEST_CURVE)
    rise = (t + bend * (2 * t - 1)).astype(np.float32)
    # The slope at either end is that of the line through its two neighbours.
    pulls = (bend * (_ENDS - t) * width / np.maximum(near[2:] - near[:2], width)).astype(np.float32)
    low, bends = known[:, 1], known[:, 2:] - known[:, :2]
    bends *= pulls
    np.add(low + rise * (known[:, 2] - low), bends[:, 0] + bends[:, 1], out=out)
    np.copyto(out, low, where=t == 0)  # even beside a NaN


class LiveGrid:
    """The stages in a row, for a sender of whose clock nothing is known but its rate."""

    def __init__(self, rate_hz: float, tell: Tell, lattice_hz: float | None = None) -> None:
        self.unwinder = Unwinder(longest_bridge(rate_hz), tell)
        self._sorter, self._spreader = Sorter(rate_hz), Spreader(rate_hz, tell)
        self._interpolator = Interpolator(rate_hz, longest_bridge(rate_hz), lattice_hz)

    def push(self, batch: Batch, ends: bool = False) -> Iterator[Piece]:
        batch = self._sorter.push(self.unwinder.push(batch, ends), ends)
        return self._interpolator.push(self._spreader.push(batch, ends), ends)
