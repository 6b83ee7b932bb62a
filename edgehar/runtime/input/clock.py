"""From samples with timestamps to evenly spaced ones."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgehar.base.errors import EdgeharError

LONGEST_BRIDGE = 0.5  # seconds; a longer hole is a gap, and nothing is made up for it
_FEWEST_BRIDGED = 4  # periods, for sensors so slow that half a second is no hole at all
_RATE_TOLERANCE = 1.25  # as a ratio, either way
_RATE_INTERVALS = 100  # the rate is judged on at least this many, and on at least 5 s at the declared rate
_NEAR = 1e-3  # of a period; an epoch timestamp in float64 is only good to 0.2 microseconds
_LATEST = 1e11  # seconds; the year 5000, so a later stamp is in a smaller unit

Piece = tuple[float | None, NDArray[np.float32]]
"""Evenly spaced [time, channel]. After a gap it comes with its time, in seconds since the first stamp."""


def checked_times(times: ArrayLike, count: int) -> NDArray[np.float64]:
    given = np.asarray(times)
    if given.dtype.kind not in "fiu":
        raise EdgeharError(f"times must be numbers of seconds, not {given.dtype}.")
    stamps = given.astype(np.float64).reshape(-1)
    if given.ndim > 1 or len(stamps) != count:
        raise EdgeharError(f"times needs one entry for each of {count} samples, not {list(given.shape)}.")
    if not (np.abs(stamps) < _LATEST).all():
        raise EdgeharError(
            f"times must be finite and in seconds, but one is {np.abs(stamps).max():g}. Divide milliseconds "
            "by 1e3 and nanoseconds by 1e9."
        )
    return stamps


class Clock:
    """Interpolates onto the declared rate. The result does not depend on how the input is cut."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._bridge = max(LONGEST_BRIDGE, _FEWEST_BRIDGED / rate_hz)
        self._last: tuple[float, NDArray[np.float32]] | None = None
        self._origin = 0.0  # the stamp at which the present piece began
        self._offset = 0.0  # and the stream's time then
        self._given = 0  # samples of the present piece
        self._intervals: list[NDArray[np.float64]] = []
        self._interval_count = 0
        self.doubts: dict[str, str] = {}  # by cause

    def push(self, samples: NDArray[np.float32], stamps: NDArray[np.float64]) -> Iterator[Piece]:
        if not len(samples):
            return
        first = self._last is None
        if self._last is None:
            self._last, self._origin = (stamps[0], samples[0]), stamps[0]
        stamps, samples = np.append(self._last[0], stamps), np.vstack([self._last[1], samples])
        steps = np.diff(stamps)
        self._judge_rate(steps[first:])
        start, resumed = 0, None
        for end in (*(np.flatnonzero(np.abs(steps) > self._bridge) + 1), len(stamps)):
            # A sample stamped no later than one before it has no place on the grid.
            latest = np.maximum.accumulate(stamps[start:end])
            kept = np.append(True, latest[1:] > latest[:-1])
            times, values = latest[kept], samples[start:end][kept]
            self._last = times[-1], values[-1].copy()
            yield resumed, self._on_grid((times - self._origin) * self._rate_hz, values)
            if end < len(stamps):
                resumed = self._jump(times[-1], stamps[end])
            start = end

    def _on_grid(self, places: NDArray[np.float64], values: NDArray[np.float32]) -> NDArray[np.float32]:
        whole = np.rint(places)
        places = np.where(np.abs(places - whole) < _NEAR, whole, places)
        grid = np.arange(self._given, math.floor(places[-1]) + 1)
        self._given += len(grid)
        after = np.searchsorted(places, grid)
        before = np.maximum(after - 1, 0)
        back = ((places[after] - grid) / np.maximum(places[after] - places[before], 1e-9))[:, None]
        return (values[after] * (1 - back) + values[before] * back).astype(np.float32)

    def _jump(self, before: float, after: float) -> float:
        if after < before:
            self.doubts.setdefault(
                "clock",
                f"The timestamps jumped back by {before - after:.3g} s. A new window was begun.",
            )
        self._offset += before - self._origin + max(after - before, 1 / self._rate_hz)
        self._origin, self._given = after, 0
        return self._offset

    def _judge_rate(self, steps: NDArray[np.float64]) -> None:
        self._intervals.append(steps)
        self._interval_count += len(steps)
        if self._interval_count < max(_RATE_INTERVALS, 5 * self._rate_hz) and not self._plainly_slow(steps):
            return
        steps = np.concatenate(self._intervals)
        self._intervals, self._interval_count = [], 0
        bridged = steps[np.abs(steps) <= self._bridge]
        period = bridged.mean() if 2 * len(bridged) > len(steps) else np.median(steps)
        if not 1 / _RATE_TOLERANCE < period * self._rate_hz < _RATE_TOLERANCE:
            found = f"show a rate of {1 / period:.3g} Hz" if period > 0 else "do not advance"
            self.doubts.setdefault(
                "rate",
                f"The timestamps {found}, but {self._rate_hz:g} Hz was declared. Check that they are in "
                "seconds, and give the sensor's true rate as rate_hz (--rate).",
            )

    def _plainly_slow(self, steps: NDArray[np.float64]) -> bool:
        """A sensor at a tenth of its rate would otherwise take a minute to be judged."""
        return self._interval_count in range(25, 25 + len(steps)) and bool(
            np.median(np.concatenate(self._intervals)) * self._rate_hz > 2
        )
