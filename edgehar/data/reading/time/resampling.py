"""A table's rows, sent through the stages of `edgehar.runtime.input`, with what these find put in its log."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.data.reading.log import Log
from edgehar.data.reading.time.arrivals import Pacer
from edgehar.data.reading.time.clock import Clock
from edgehar.data.reading.time.rate_changes import RateChanges
from edgehar.runtime.input.clock import NO_ROWS, Batch, Fault, Spreader, Tell, Unwinder, longest_bridge
from edgehar.runtime.input.interpolation import Interpolator, Piece

_LONGEST_BURST = 1 << 20  # rows
_MOST_MADE_UP = 1_000_000  # samples in bridged holes, beyond ten for each row that was read


def unwinder_for(clock: Clock, tell: Tell) -> Unwinder:
    reach, step = clock.gap + clock.burst, 1 / (clock.rate_hz or 1)

    def longest_step(period: float) -> float:
        if clock.tick == 1:  # a time of day
            return period / 2
        if clock.tick == step:  # a counter of packets
            return min(reach, period / 4)
        # A board may well restart just before a short period is up, so such a wrap has to fit closely.
        return min(reach, period / 4, max(4 * step + clock.burst, period / 64))

    return Unwinder(reach, tell, [(period, longest_step(period)) for period in clock.wraps])


def _note(log: Log, fault: Fault, rows: Batch) -> None:
    if fault == "stray":
        log.bad_lines.add(rows.lines)
    elif fault == "restart":
        log.restarts.add(rows.lines)
    elif fault == "wrap":
        log.wraps += len(rows)
    elif fault in ("repeat", "late"):
        log.repeats += len(rows)
    elif len(rows):
        raise EdgeharError(
            f"{log.shown}: the clock has stood still for a million rows by line {rows.lines[0]}. "
            "To set it aside, give --columns time=none and --rate."
        )


def _to_the_end(batches: Iterable[Batch]) -> Iterator[tuple[Batch, bool]]:
    yield from ((batch, False) for batch in batches if len(batch))
    yield NO_ROWS, True


def unwound(batches: Iterable[Batch], clock: Clock, log: Log) -> Iterator[Batch]:
    """Swapped rows are sorted too, which live input cannot wait for."""
    unwinder, latest = unwinder_for(clock, partial(_note, log)), -math.inf
    rates = RateChanges(clock.rate_hz or 1, clock.burst, clock.gap)
    before = NO_ROWS  # the unwinder may have kept back one row
    for given, ends in _to_the_end(batches):
        restarts = log.restarts.count
        batch = unwinder.push(given, ends)
        if log.restarts.count > restarts and clock.is_calendar:
            _note_set_back(log, log.restarts.first[restarts:], before.then(given), batch)
        before = given[-1:]
        if len(batch):
            if (batch.times[1:] < batch.times[:-1]).any():
                batch = batch[np.argsort(batch.times, kind="stable")]
            if batch.times[0] < latest:
                batch = Batch(np.maximum(batch.times, latest), batch.values, batch.lines)
            latest = batch.times[-1]
            rates.add(batch)
            yield batch
    log.rate_changes = rates.warnings() if clock.stamps else []


def _note_set_back(log: Log, lines: list[int], stamped: Batch, unwound: Batch) -> None:
    stamps, times = (batch.times[np.searchsorted(batch.lines, lines)] for batch in (stamped, unwound))
    log.set_back += zip(times.tolist(), (times - stamps).tolist(), strict=True)


def spread(batches: Iterable[Batch], clock: Clock, log: Log) -> Iterator[Batch]:
    stage: Pacer | Spreader
    if clock.is_ragged:
        stage = Pacer(clock.rate_hz or 1, clock.burst, clock.gap)
    else:
        stage = Spreader(clock.rate_hz or 1, partial(_note, log), clock.burst, _LONGEST_BURST)
    return filter(len, (stage.push(batch, ends) for batch, ends in _to_the_end(batches)))


def on_grid(
    batches: Iterable[Batch], rate_hz: float, gap: float, log: Log, lattice_hz: float | None = None
) -> Iterator[Piece]:
    interpolator = Interpolator(rate_hz, gap, lattice_hz, log.add_gap)
    for batch, ends in _to_the_end(batches):
        log.missing -= len(batch)
        for piece in interpolator.push(batch, ends):
            log.missing += piece.values.shape[1]
            if gap > longest_bridge(rate_hz) and log.missing > _MOST_MADE_UP + 10 * log.rows:
                raise EdgeharError(
                    f"{log.shown}: bridging its holes would make up over {_MOST_MADE_UP:,} samples, from "
                    f"{log.rows} rows. Give a smaller --max-gap."
                )
            yield piece
