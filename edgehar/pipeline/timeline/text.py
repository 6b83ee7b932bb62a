"""A timeline as text: rows of CSV, items of JSON, and bouts for the screen."""

import json
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import repeat

import numpy as np

from edgehar.base.zones import local
from edgehar.pipeline.timeline.activities import Timeline

CSV_HEADER = "file,time,clock,activity,label,confidence"
_CONTROL = re.compile("[\\x00-\\x08\\x0b-\\x1f\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069]")
_DECIMALS = np.array([f".{thousandths:03}" for thousandths in range(1000)], object)
_SHARES = np.array([f"{thousandths / 1000:.3f}" for thousandths in range(1001)], object)


def _csv_cell(text: str) -> str:
    """Quoted where needed, and kept from steering a terminal or being run as a spreadsheet's formula."""
    text = _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
    text = "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',";\t\r\n') else text


def _clocks(piece: Timeline, zone: tzinfo | None) -> list[str]:
    if piece.start is None:
        return [""] * len(piece)
    first, last = (local(piece.start, float(piece.time[end]), zone) for end in (0, -1))
    if first.utcoffset() != last.utcoffset():  # the clocks change within this piece
        return _clocks(piece[: len(piece) // 2], zone) + _clocks(piece[len(piece) // 2 :], zone)
    since = np.rint((piece.time - piece.time[0]) * 1e6 + 500).astype("timedelta64[us]")
    texts = np.datetime_as_string(np.datetime64(first.replace(tzinfo=None)) + since, "ms").tolist()
    suffix = first.isoformat(timespec="seconds")[19:]
    return [text + suffix for text in texts]


def csv_header(with_findings: bool) -> str:
    """`with_findings` adds the columns of a model that has events or counts."""
    return CSV_HEADER + ",event,count" * with_findings + "\n"


def csv_rows(file: str, piece: Timeline, zone: tzinfo | None, with_findings: bool = False) -> str:
    names = np.array([_csv_cell(name) for name in piece.names], object)
    milliseconds = np.rint(piece.time.clip(0) * 1000).astype(np.int64)
    # Looking the decimals up is quicker than formatting them, which shows in a day's rows.
    times = map(
        operator.add, map(str, (milliseconds // 1000).tolist()), _DECIMALS[milliseconds % 1000].tolist()
    )
    confidences = _SHARES[np.rint(piece.confidence * 1000).astype(np.int64)]
    columns = [names[piece.activity].tolist(), names[piece.label].tolist(), confidences.tolist()]
    if with_findings and piece.event is not None and piece.count is not None:
        columns.append(np.where(piece.event >= 0, names[piece.event], "").tolist())
        columns.append(piece.count.astype(str).tolist())
    rows = map(",".join, zip(repeat(_csv_cell(file)), times, _clocks(piece, zone), *columns))
    return "\n".join([*rows, ""])


def json_items(file: int, piece: Timeline) -> str:
    names = list(map(json.dumps, piece.names))
    columns = piece.time, piece.activity, piece.label, piece.confidence
    return ", ".join(
        f'{{"file": {file}, "time": {time:.3f}, "label": {names[label]}, '
        f'"confidence": {confidence:.4f}, "activity": {names[activity]}}}'
        for time, activity, label, confidence in zip(*(column.tolist() for column in columns), strict=True)
    )


@dataclass
class Bout:
    start: float
    end: float
    activity: int
    seconds: float  # of the decisions for this activity
    weighted: float  # their confidence times their seconds

    @property
    def confidence(self) -> float:
        return self.weighted / self.seconds


class Bouts:
    """Joins decisions into bouts. With `every`, each period of so many seconds goes to its main activity."""

    def __init__(self, every: float = 0) -> None:
        self._every = every
        self._period: dict[int, Bout] = {}  # by activity, within the period in hand
        self._number = -1.0
        self._open: Bout | None = None

    def add(self, piece: Timeline) -> Iterator[Bout]:
        """The bouts that this piece ends."""
        periods = (piece.time - 1e-6) // self._every if self._every else np.zeros(len(piece))
        firsts = np.append(0, np.flatnonzero((np.diff(piece.activity) != 0) | (np.diff(periods) != 0)) + 1)
        columns = (
            periods[firsts],
            (piece.time - piece.seconds)[firsts],
            piece.time[np.append(firsts[1:], 0) - 1],
            piece.activity[firsts],
            np.add.reduceat(piece.seconds * piece.confidence, firsts),
        )
        reached = max((bout.end for bout in self._period.values()), default=0.0)
        for period, start, end, activity, weighted in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            if not self._every or period != self._number or start > reached + 1e-3:
                yield from self._end_period()
            bout = self._period.setdefault(activity, Bout(start, end, activity, 0, 0))
            bout.end, bout.seconds, bout.weighted = end, bout.seconds + end - start, bout.weighted + weighted
            self._number, reached = period, end

    def finish(self) -> Iterator[Bout]:
        yield from self._end_period()
        if self._open:
            yield self._open

    def _end_period(self) -> Iterator[Bout]:
        if not (parts := list(self._period.values())):
            return
        self._period = {}
        main = max(parts, key=lambda part: part.seconds)
        main.start, main.end = parts[0].start, max(part.end for part in parts)
        if (last := self._open) and last.activity == main.activity and main.start < last.end + 1e-3:
            last.end, last.seconds, last.weighted = (
                main.end,
                last.seconds + main.seconds,
                last.weighted + main.weighted,
            )
            return
        if last:
            yield last
        self._open = main


def clock_text(start: datetime | None, seconds: float, zone: tzinfo | None) -> str:
    if start is None:
        return str(timedelta(seconds=round(seconds)))
    return local(start, seconds + 0.5, zone).strftime("%Y-%m-%d %H:%M:%S")
