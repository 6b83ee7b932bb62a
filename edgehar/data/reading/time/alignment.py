"""Sensors on different clocks, joined where all of them have samples."""

from collections.abc import Iterator, Sequence

import numpy as np

from edgehar.data.reading import dates
from edgehar.data.reading.time.clock import Clock
from edgehar.runtime.input.interpolation import Piece

_AGREEING = 5.0  # seconds by which a phone's stamps may lag behind a sensor's


def shifts_of(clocks: Sequence[Clock]) -> list[float]:
    """When each clock's first row comes, in seconds after that of the first clock."""
    own = [clock.first - clocks[0].first for clock in clocks]
    if not all(clock.start for clock in clocks):
        return own
    starts = [dates.seconds_of(clock.start) for clock in clocks if clock.start]
    wall = [start - starts[0] for start in starts]
    # The sensors' own clocks are the finer guide, if they are one clock. One that starts at 0 is not shared.
    is_shared = all(c.stamps and c.first for c in clocks) and np.allclose(own, wall, rtol=0, atol=_AGREEING)
    return own if is_shared else wall


def joined(streams: Sequence[Iterator[Piece]], rate_hz: float) -> Iterator[Piece]:
    """Every piece starts on a multiple of 1 / `rate_hz`."""
    pieces = [next(stream, None) for stream in streams]
    reached = None
    while len(present := [piece for piece in pieces if piece]) == len(pieces):
        starts = [round(piece.time * rate_hz) for piece in present]
        stops = [start + piece.values.shape[1] for start, piece in zip(starts, present, strict=True)]
        first, stop = max(starts if reached is None else [*starts, reached]), min(stops)
        if first < stop:
            parts = [
                p.values[:, first - start : stop - start] for start, p in zip(starts, present, strict=True)
            ]
            is_fresh = first != reached or any(
                p.fresh and s == first for s, p in zip(starts, present, strict=True)
            )
            yield Piece(first / rate_hz, np.concatenate(parts), is_fresh)
            reached = stop
        pieces[stops.index(stop)] = next(streams[stops.index(stop)], None)
    for stream in streams:  # read to the end, so that every row and bad line is counted
        for _ in stream:
            pass
