"""One person's recordings on the calendar, however the clocks were changed.

A day is as long as its time zone makes it, and longer by any time that the file's clock showed twice. So its
recorded time never exceeds it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edgehar.pipeline.summary.columns import recorded_seconds
from edgehar.pipeline.summary.epochs import Measured

DAY = 86400
_FIRST_DAY = date(1970, 1, 1)
_QUARTER = 900  # seconds; time zones change only on the quarter hour
_NEAR = 300  # seconds between a zone's change and a clock's, if the one follows the other
_LONGEST_HOLE = 31  # days without samples that still get their rows

Seconds = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Day:
    date: date | None
    name: str  # the date, or `day 3` where the recording has none
    seconds: float
    clock: Seconds  # [epoch]: since midnight
    offsets: Seconds | None  # [epoch]: ahead of UTC, where that is known
    sums: NDArray[np.float32]  # [epoch, column]


@dataclass(frozen=True, eq=False)
class _Placed:
    moments: Seconds  # [epoch]: in UTC; on the wall clock where no zone is known
    offsets: Seconds  # [epoch]: from there to the local clock
    repeats: Seconds  # [epoch]: 0, or where the clock shows a time again, the number of that set-back
    sums: NDArray[np.float32]


class Calendar:
    """Time that two recordings share counts once, from the one that began first."""

    def __init__(self, recordings: Sequence[Measured], zone: tzinfo | None, epoch_seconds: int) -> None:
        self._zone, self._epoch = zone, epoch_seconds
        self._dated = sorted((one for one in recordings if one.start), key=lambda one: one.times[0])
        self._undated = [one for one in recordings if not one.start]
        # Where some recordings have no zone, the others are taken by their wall clocks too.
        self._knows_zone = bool(zone) or all(one.start and one.start.tzinfo for one in self._dated)
        self.shared_seconds = 0.0  # known once `days` has been gone through

    def days(self) -> Iterator[Day]:
        if self._dated:
            yield from self._dated_days()
        if self._undated:
            yield from self._counted_days()

    def _dated_days(self) -> Iterator[Day]:
        placed = list(map(self._placed, self._dated))
        numbers = sorted({day for one in placed for day in _days_within(one.moments + one.offsets)})
        whole = self._merged(placed)
        del placed
        clock = whole.moments + whole.offsets
        for number in numbers:
            rows, day = np.flatnonzero(clock // DAY == number), _FIRST_DAY + timedelta(days=number)
            twice = len(rows) - len(np.unique((whole.moments if self._zone else clock)[rows]))
            seconds = self._length(day) + twice * self._epoch
            offsets = whole.offsets[rows] if self._knows_zone else None
            yield Day(day, day.isoformat(), seconds, clock[rows] % DAY, offsets, whole.sums[rows])

    def _counted_days(self) -> Iterator[Day]:
        """Recordings without a date are laid end to end."""
        parts, reached = [], 0
        for one in self._undated:
            parts.append(one.times - one.times[0] + reached)
            reached = int(parts[-1][-1]) + self._epoch
        times, sums = np.concatenate(parts), np.concatenate([one.sums for one in self._undated])
        for number in _days_within(times):
            rows = times // DAY == number
            yield Day(None, f"day {number + 1}", DAY, times[rows] % DAY, None, sums[rows])

    def _length(self, day: date) -> float:
        zone = self._zone or timezone.utc
        start, end = (datetime.combine(day + timedelta(days=n), time(), zone).timestamp() for n in (0, 1))
        return end - start

    def _placed(self, recording: Measured) -> _Placed:
        start, zone = recording.start, self._zone
        assert start
        # A wall clock is taken to have been right in the zone when the recording began.
        follows_zone = zone is not None and start.tzinfo is None
        ahead = _offset(start.replace(tzinfo=zone)) if follows_zone else 0
        moments, repeats = recording.times - ahead, np.zeros(len(recording.times), np.int64)
        for number, (when, seconds) in enumerate(recording.set_backs, 1):
            first = int(np.searchsorted(recording.times, when - self._epoch / 2))
            step = round(seconds / self._epoch) * self._epoch
            if first == len(moments) or (follows_zone and self._change_near(moments[first]) == -step):
                continue
            moments[first:] -= step
            repeats[first:] = np.where(moments[first:] <= moments[:first].max(initial=-1), number, 0)
        if follows_zone:  # a clock that was put forward with the zone has left no real gap
            for row in np.flatnonzero(np.diff(moments) > _QUARTER):
                change = self._change_near(moments[row])
                if change > 0 and 0 <= moments[row + 1] - moments[row] - change <= _NEAR:
                    moments[row + 1 :] -= change
        offsets = self._offsets(moments) if zone else np.full(len(moments), _offset(start))
        if not self._knows_zone:
            moments, offsets = moments + offsets, np.zeros_like(offsets)
        return _Placed(moments, offsets, repeats, recording.sums)

    def _change_near(self, moment: int) -> int:
        before, after = self._offsets(np.array([moment - _NEAR, moment + _NEAR]))
        return int(after - before)

    def _offsets(self, moments: Seconds) -> Seconds:
        quarters, which = np.unique(moments // _QUARTER * _QUARTER, return_inverse=True)
        zero = datetime.fromtimestamp(0, timezone.utc)
        local = ((zero + timedelta(seconds=quarter)).astimezone(self._zone) for quarter in quarters.tolist())
        return np.array(list(map(_offset, local)), np.int64)[which]

    def _merged(self, placed: Sequence[_Placed]) -> _Placed:
        """One row for each epoch, in the order in which they passed."""
        moments = np.concatenate([one.moments for one in placed])
        repeats = np.concatenate([one.repeats for one in placed])
        order = np.lexsort((moments, repeats))
        sums = np.concatenate([one.sums for one in placed])[order]
        is_first = np.append(True, (np.diff(moments[order]) != 0) | (np.diff(repeats[order]) != 0))
        firsts, seconds = np.flatnonzero(is_first), recorded_seconds(sums).astype(np.float64)
        passed = np.cumsum(seconds) - seconds
        taken = passed - passed[firsts][np.cumsum(is_first) - 1]  # by the epoch's earlier rows
        shares = np.clip((self._epoch - taken) / seconds, 0, 1)
        self.shared_seconds = float((seconds * (1 - shares)).sum())
        sums *= shares[:, None].astype(np.float32)
        in_turn = np.argsort(order[firsts])
        rows = order[firsts][in_turn]
        offsets = np.concatenate([one.offsets for one in placed])
        return _Placed(moments[rows], offsets[rows], repeats[rows], np.add.reduceat(sums, firsts)[in_turn])


def _offset(moment: datetime) -> int:
    return int((moment.utcoffset() or timedelta()).total_seconds())


def _days_within(clock: Seconds) -> list[int]:
    """Those with samples, and those between them. A longer hole is a clock that was set."""
    days = np.unique(clock // DAY).tolist()
    holes = (range(one + 1, other) for one, other in pairwise(days) if other - one <= _LONGEST_HOLE)
    return sorted(days + [day for hole in holes for day in hole])
