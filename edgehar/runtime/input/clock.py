"""From a sensor's stamps to times that rise. Files and live input both come this way.

Each stage takes rows with `push`, keeps back only those that it cannot judge before the next row comes, and
gives them up when told that the input `ends`. So it does not matter where the input is cut, and evenly
stamped rows never wait.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

_EVEN = 0.04  # of a step
_LONGEST_WAIT = 10.0  # seconds' worth of live rows under one stamp


@dataclass(slots=True)
class Batch:
    times: NDArray[np.float64]  # seconds
    values: NDArray[np.float32]  # [channel, row]
    lines: NDArray[np.int64]

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Batch":
        return Batch(self.times[rows], self.values[:, rows], self.lines[rows])

    def __len__(self) -> int:
        return len(self.times)

    def then(self, other: "Batch") -> "Batch":
        if not len(self) or not len(other):
            return self if len(self) else other
        times, lines = np.concatenate([self.times, other.times]), np.concatenate([self.lines, other.lines])
        return Batch(times, np.concatenate([self.values, other.values], axis=1), lines)


NO_ROWS = Batch(np.empty(0), np.empty((0, 0), np.float32), np.empty(0, np.int64))

Fault = Literal["stray", "wrap", "restart", "repeat", "late", "stuck"]
Tell = Callable[[Fault, Batch], None]
"""Hears of each fault of a clock, with the rows that have it. These may be none."""

FAULTS: dict[Fault, str] = {  # those that a live stream's user is told of
    "restart": "The timestamps jumped back. A new window was begun.",
    "stray": "A timestamp lay far from those on both sides of it. Its sample was left out.",
    "late": "Samples came after others with later timestamps, and were left out.",
    "stuck": "The timestamps do not advance. Samples are left out until they do.",
}


def longest_bridge(rate_hz: float) -> float:
    """In seconds. A longer hole is a gap, and nothing is made up for it."""
    return max(0.5, 2.5 / rate_hz)


def steps_from(before: float, times: NDArray[np.float64]) -> NDArray[np.float64]:
    """As `np.diff` with `prepend`, which costs several times more on a few samples."""
    steps = times - before
    if len(times) > 1:
        np.subtract(times[1:], times[:-1], out=steps[1:])
    return steps


def least(values: NDArray[np.float64]) -> float:
    """As `min`, at a fifth of its cost on a few samples."""
    return float(values[values.argmin()])


class Unwinder:
    """Drops a stray stamp, undoes wraps, and puts a gap of `pause` seconds where the clock starts anew.

    A step of over `reach` seconds is a jump. `wraps` are the periods after which the stamps may start again,
    shortest first, each with the longest step that it may hide.
    """

    def __init__(self, reach: float, tell: Tell, wraps: Sequence[tuple[float, float]] = ()) -> None:
        self._reach, self._tell, self._wraps = reach, tell, wraps
        self.pause, self.offset = 2 * reach, 0.0  # the offset is what has been added to the stamps by now
        self._held = NO_ROWS  # a row that jumped, until the next shows whether the clock stays there
        self._judged = self._kept = math.nan  # the stamps of the last row judged, and of the last one kept

    def push(self, batch: Batch, ends: bool = False) -> Batch:
        batch, self._held = self._held.then(batch), NO_ROWS
        if not len(batch):
            return batch
        if math.isnan(self._kept):
            self._judged = self._kept = batch.times[0]
        into = steps_from(self._judged, batch.times)
        if least(into) >= 0 and into[-1] <= self._reach and self._judged == self._kept:
            self._judged = self._kept = batch.times[-1]
            return Batch(batch.times + self.offset, batch.values, batch.lines) if self.offset else batch
        out = np.append(into[1:], 0)
        stray = (np.minimum(abs(into), abs(out)) > self._reach) & (abs(into + out) <= self._reach)
        if abs(into[-1]) > self._reach and not ends:
            batch, self._held, stray = batch[:-1], batch[-1:], stray[:-1]
        self._judged = batch.times[-1] if len(batch) else self._judged
        if stray.any():
            self._tell("stray", batch[stray])
            batch = batch[~stray]
        return self._shifted(batch) if len(batch) else batch

    def _shifted(self, batch: Batch) -> Batch:
        steps = steps_from(self._kept, batch.times)
        shifts = np.where(steps < -self._reach, self.pause - steps, 0.0)
        wrapped = np.zeros(len(steps), bool)
        for period, longest in reversed(self._wraps):
            fits = (steps + period > 0) & (steps + period <= longest)
            shifts[fits], wrapped = period, wrapped | fits
        offsets = np.cumsum(np.append(self.offset, shifts))[1:]
        self._kept, self.offset = batch.times[-1], float(offsets[-1])
        batch = Batch(batch.times + offsets, batch.values, batch.lines)
        self._tell("wrap", batch[wrapped])
        self._tell("restart", batch[(shifts > 0) & ~wrapped])
        return batch


class Sorter:
    """Puts two swapped rows in order. A row that follows uneven steps waits to see the next."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._held = NO_ROWS
        self._before = [math.nan, math.nan]  # the times of the two rows that came before that

    def push(self, batch: Batch, ends: bool = False) -> Batch:
        batch, self._held = self._held.then(batch), NO_ROWS
        if not len(batch):
            return batch
        times, count = batch.times, len(batch)
        latest = self._before + times[-3:].tolist()
        if not ends and self._waits(*latest[-3:]):
            count, self._held = count - 1, batch[-1:]
            latest.pop()
        if len(falls := (times[1:] < times[:-1]).nonzero()[0]):
            arrived, order = np.append(self._before, times), np.arange(len(batch))
            for row in falls.tolist():
                if self._waits(*arrived[row : row + 3]):
                    order[row : row + 2] = row + 1, row
            batch = batch[order]
        self._before = latest[-2:]
        return batch[:count] if count < len(batch) else batch

    def _waits(self, first: float, second: float, time: float) -> bool:
        steps = (second - first) * self._rate_hz, (time - second) * self._rate_hz
        return steps[1] > 0 and (abs(steps[0] - 1) > _EVEN or abs(steps[1] - 1) > _EVEN)


class Spreader:
    """Spaces out the rows that share a stamp, up to the next stamp. Drops those that come late or twice.

    `burst` is the seconds between packets, where the rows are known to come in packets. Rows beyond the
    `most` that may share a stamp are dropped as stuck.
    """

    def __init__(self, rate_hz: float, tell: Tell, burst: float = 0.0, most: int | None = None) -> None:
        self._step, self._tell, self._burst = 1 / rate_hz, tell, burst
        self._most = most or math.ceil((_LONGEST_WAIT + burst) * rate_hz)
        self._together = (0.25 if burst else 1e-4) * self._step
        self._held = NO_ROWS  # the rows of the newest stamp
        self._given = 0  # of those: the first keeps its stamp, and so need not wait

    def push(self, batch: Batch, ends: bool = False) -> Batch:
        if len(batch) and len(self._held) == self._given and (self._given or not self._burst):
            before = self._held.times[-1] if self._given else -math.inf
            if least(steps_from(before, batch.times)) > self._together:
                self._held, self._given = batch[-1:], 1
                return batch
        if not len(batch := self._held.then(batch)):
            return batch
        batch = self._sifted(batch)
        firsts = np.flatnonzero(steps_from(-math.inf, batch.times) > self._together)
        counts, starts = np.diff(firsts, append=len(batch)), batch.times[firsts]
        spacings = np.diff(starts, append=math.inf) / np.minimum(counts, self._most)
        if not self._given and 1.5 * self._step < spacings[0] < 1.5 * self._burst / counts[0]:
            starts[0] += (spacings[0] - self._step) * counts[0]  # the recording began within a coarse stamp
        spacings[spacings > 1.5 * self._step] = self._step
        within = np.arange(len(batch)) - np.repeat(firsts, counts)
        times = np.repeat(starts, counts) + within * np.repeat(spacings, counts)
        given, self._held = self._given, batch[firsts[-1] :][: self._most]
        self._given = int(given or len(firsts) > 1 or not self._burst)
        done = slice(given, len(batch) if ends else firsts[-1] + self._given)
        self._tell("repeat", batch[done][within[done] > 0])
        self._tell("stuck", batch[within >= self._most])
        return Batch(times, batch.values, batch.lines)[done][within[done] < self._most]

    def _sifted(self, batch: Batch) -> Batch:
        if (late := batch.times < np.maximum.accumulate(batch.times)).any():
            self._tell("late", batch[late])
            batch = batch[~late]
        if self._burst:
            return batch
        twice = steps_from(-math.inf, batch.times) <= self._together
        twice[1:] &= (batch.values[:, 1:] == batch.values[:, :-1]).all(axis=0)
        self._tell("repeat", batch[twice])
        return batch[~twice]
