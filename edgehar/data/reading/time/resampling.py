"""From rows with their stamps, as they come, to evenly spaced samples.

Three generators in a row, each of which looks one batch ahead, so that where a file is cut into blocks does
not matter: `unwound` makes time rise, `spread` parts samples that share a stamp, `on_grid` interpolates.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data.reading.log import Log
from edgehar.data.reading.time.clock import Clock

_ON_TIME = 0.04  # of a step; a sample this near its place is taken as it is
_LONGEST_BURST = 1 << 20  # rows
_PIECE = 1 << 16  # samples interpolated at once


@dataclass(frozen=True)
class Batch:
    times: NDArray[np.float64]  # seconds
    values: NDArray[np.float32]  # [channel, row]
    lines: NDArray[np.int64]

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Batch":
        return Batch(self.times[rows], self.values[:, rows], self.lines[rows])

    def __len__(self) -> int:
        return len(self.times)

    def then(self, other: "Batch") -> "Batch":
        values = np.concatenate([self.values, other.values], axis=1)
        return Batch(
            np.concatenate([self.times, other.times]), values, np.concatenate([self.lines, other.lines])
        )


@dataclass(frozen=True)
class Piece:
    time: float  # of the first sample, in seconds
    values: NDArray[np.float32]  # [channel, time]
    fresh: bool  # it does not follow on from the piece before


def _with_next(batches: Iterable[Batch]) -> Iterator[tuple[Batch, Batch]]:
    """Each batch with the first row of the next; after the last, no row."""
    earlier = None
    for batch in batches:
        if len(batch):
            if earlier is not None:
                yield earlier, batch[:1]
            earlier = batch
    if earlier is not None:
        yield earlier, earlier[:0]


def unwound(batches: Iterable[Batch], clock: Clock, log: Log) -> Iterator[Batch]:
    """Undo wraps, drop stray stamps, sort swapped rows, and make a gap where the clock starts anew."""
    reach = clock.gap + clock.burst
    last, latest, offset = None, -math.inf, 0.0
    for batch, ahead in _with_next(batches):
        last = batch.times[0] if last is None else last
        steps = np.diff(batch.times, prepend=last, append=ahead.times if len(ahead) else batch.times[-1])
        if steps.min() >= 0:
            last = batch.times[-1]
            times = batch.times + offset if offset else batch.times
        else:
            into, out = steps[:-1], steps[1:]
            stray = (np.minimum(abs(into), abs(out)) > reach) & (abs(into + out) <= reach)
            log.bad_lines.add(batch.lines[stray])
            if not len(batch := batch[~stray]):
                continue
            steps = np.diff(batch.times, prepend=last)
            shifts = np.where(steps < -reach, 2 * reach - steps, 0.0)
            wrapped = np.zeros(len(steps), bool)
            for period in reversed(clock.wraps):
                fits = (steps + period > 0) & (
                    steps + period <= (period / 2 if clock.tick == 1 else min(reach, period / 4))
                )
                shifts[fits], wrapped = period, wrapped | fits
            log.wraps += int(wrapped.sum())
            log.restarts.add(batch.lines[(shifts > 0) & ~wrapped])
            last, times = batch.times[-1], batch.times + offset + np.cumsum(shifts)
            offset += float(shifts.sum())
            order = np.argsort(times, kind="stable")
            batch, times = batch[order], times[order]
        if times[0] < latest:
            times = np.maximum(times, latest)
        latest = times[-1]
        yield Batch(times, batch.values, batch.lines)


def spread(batches: Iterable[Batch], clock: Clock, log: Log) -> Iterator[Batch]:
    """Rows that share a stamp, or arrive in one packet, are spaced out up to the next stamp."""
    step = 1 / (clock.rate_hz or 1)
    together = 0.25 * step if clock.burst else 1e-4 * step
    held, is_first = None, True
    for batch, ahead in _with_next(batches):
        batch, held = batch if held is None else held.then(batch), None
        after = ahead.times[0] if len(ahead) else math.inf
        steps = np.diff(batch.times, append=after)
        if steps.min() > together:
            is_first = False
            yield batch
            continue
        if not clock.burst:  # a row written twice
            twice = np.append((steps[:-1] <= together) & (np.diff(batch.values) == 0).all(axis=0), False)
            log.repeats += int(twice.sum())
            batch, steps = batch[~twice], steps[~twice]
        ends = np.flatnonzero(steps > together) + 1
        done = ends[-1] if len(ends) else 0
        if done < len(batch):
            held, after = batch[done:], batch.times[done]
            if len(held) > _LONGEST_BURST:
                raise EdgeharError(
                    f"{log.shown}: the clock stands still from line {held.lines[0]}. "
                    "To set it aside, give --columns time=none and --rate."
                )
        if not done:
            continue
        counts = np.diff(ends, prepend=0)
        starts = batch.times[ends - counts]
        spacings = np.diff(starts, append=after) / counts
        if is_first and step * 1.5 < spacings[0] and spacings[0] * counts[0] < 1.5 * clock.burst:
            starts[0] += (spacings[0] - step) * counts[0]  # the recording began within a coarse stamp
        spacings[spacings > 1.5 * step] = step
        within = np.arange(done) - np.repeat(ends - counts, counts)
        log.repeats += int(done - len(ends))
        is_first = False
        yield Batch(
            np.repeat(starts, counts) + within * np.repeat(spacings, counts),
            batch.values[:, :done],
            batch.lines[:done],
        )


def on_grid(
    batches: Iterable[Batch], rate_hz: float, gap: float, log: Log, lattice_hz: float | None = None
) -> Iterator[Piece]:
    """Samples at `rate_hz` from each stretch's first stamp, or from the next multiple of 1 / `lattice_hz`."""
    tail, anchor, given = None, 0.0, 0
    for whole, ahead in _with_next(batches):
        cuts = np.flatnonzero(np.diff(whole.times) > gap) + 1
        for start, stop in zip([0, *cuts], [*cuts, len(whole)], strict=True):
            batch = whole[start:stop]
            if tail is None or batch.times[0] - tail.times[-1] > gap:
                if tail is not None:
                    log.add_gap(float(tail.times[-1]), float(batch.times[0] - tail.times[-1]))
                tail, anchor, given = batch[:0], float(batch.times[0]), 0
                if lattice_hz:
                    anchor = math.ceil(anchor * lattice_hz - _ON_TIME) / lattice_hz
            errors = (batch.times - anchor) * rate_hz - np.arange(given, given + len(batch))
            if errors.min() > -_ON_TIME and errors.max() < _ON_TIME:
                yield Piece(anchor + given / rate_hz, batch.values, not given)
                given += len(batch)
            else:
                goes_on = stop == len(whole) and len(ahead) and ahead.times[0] - batch.times[-1] <= gap
                known = tail.then(batch).then(ahead if goes_on else ahead[:0])
                places = (known.times - anchor) * rate_hz
                places = np.where(abs(places - np.rint(places)) < _ON_TIME, np.rint(places), places)
                end = math.floor(places[len(tail) + len(batch) - 1]) + 1
                log.missing += max(end - given, 0) - len(batch)
                log.crowded |= len(batch) > 1000 and len(batch) > 1.8 * (end - given)
                while given < end:
                    wanted = np.arange(given, min(end, given + _PIECE))
                    yield Piece(anchor + given / rate_hz, _between(places, known.values, wanted), not given)
                    given += len(wanted)
            tail = tail.then(batch[-2:])[-2:]


def _between(
    places: NDArray[np.float64], values: NDArray[np.float32], wanted: NDArray[np.int64]
) -> NDArray[np.float32]:
    """A cubic Hermite curve, which keeps the peaks that lines cut off. Across a hole it is straight."""
    last = len(places) - 1
    left = np.interp(wanted, places, np.arange(len(places), dtype=np.float64)).astype(np.intp)
    before, right, after = np.maximum(left - 1, 0), np.minimum(left + 1, last), np.minimum(left + 2, last)
    start, stop = places[left], places[right]
    width = np.maximum(stop - start, 1e-9)
    t = np.clip((wanted - start) / width, 0, 1).astype(np.float32)
    curved = width < 2.5
    leaving = (
        (curved * width / np.maximum(stop - places[before], width)).astype(np.float32) * t * (1 - t) ** 2
    )
    arriving = (
        (curved * width / np.maximum(places[after] - start, width)).astype(np.float32) * t * t * (t - 1)
    )
    rise = np.where(curved, t * t * (3 - 2 * t), t)
    result = np.empty((len(values), len(wanted)), np.float32)
    for channel, out in zip(values, result, strict=True):
        low, high = channel.take(left), channel.take(right)
        out[:] = (
            low
            + rise * (high - low)
            + leaving * (high - channel.take(before))
            + arriving * (channel.take(after) - low)
        )
    return result
