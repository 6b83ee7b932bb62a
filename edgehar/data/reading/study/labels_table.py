"""Labels from a table of start and end times."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import PurePosixPath

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.base.zones import zone_named
from edgehar.data.names import label_name, person_key
from edgehar.data.reading import dates, headings
from edgehar.data.reading.formats import cells
from edgehar.data.reading.formats.sheet import Sheet
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.recording_file import Reading
from edgehar.data.reading.study.label_columns import header_of, unit_in

_LASTING = re.compile(r"(walk|run+|jog+|sit+|stand|l[iy]e?|lay|sleep|cycl|rest|idle|still|\w*stairs)(ing|e)?")
_MOST_BYTES = 32 << 20
_LONGEST_NIGHT = 16 * 3600  # a longer span that ends before it starts is likelier a slip
_TO_THE_MINUTE = re.compile(r"(?i)(^|[ T])\d\d?:\d\d( ?[ap]m)?$")
_PLAIN_COUNT = re.compile(r"([0-9]{1,9})(?:[.,]0+)?")
_GROUPED_COUNT = re.compile(r"([1-9][0-9]{0,2}(?:[,.'\u2019\s][0-9]{3}){1,2}?)(?:[.,]0{1,2})?")
_MOST_CYCLES_A_SECOND = 6  # a sprinter takes five steps
_WEEKDAY = re.compile(r"(?i)(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\.?")


@dataclass(frozen=True)
class LabelSpan:
    line: int
    start: str
    end: str  # or the duration
    label: str
    file: str
    person: str
    count: str


def _filled_rows(sheet: Sheet, skip: int) -> Iterator[tuple[int, list[str]]]:
    """Those below line `skip` that are neither blank nor comments, each with its line."""
    size = 0
    for number, row in sheet.written_rows(max(skip, 1)):
        line = "\t".join(row)
        size += len(line) + 1
        if size > _MOST_BYTES:
            raise EdgeharError(
                f"{sheet.shown} is over {_MOST_BYTES >> 20} MB, the limit for a table of labels."
            )
        if number > skip and not cells.is_blank(line) and not cells.is_comment(row[0]):
            yield number, row


def _is_lasting(span: LabelSpan) -> bool:
    return bool(_LASTING.fullmatch(label_name(span.label)))


def _plain(path: str) -> str:
    return unicodedata.normalize("NFC", path).lower().replace("\\", "/").removeprefix("./")


def _on_day(day: str, time: str) -> str:
    """A time of day with the date that has a column of its own."""
    if not (dates.has_date(day) and dates.is_time(time)) or dates.has_date(time):
        return time
    return f"{re.sub(r'[T ]+0?0:00(:00([.]0+)?)?$', '', day)} {time}"  # a spreadsheet's date is a midnight


def _days_in(row: list[str], date_column: int | None) -> Iterator[tuple[int, str]]:
    """The cells of a row that name a day, each with its column."""
    for column, text in enumerate(map(str.strip, row)):
        is_date = dates.has_date(text) and not dates.has_time_of_day(text)
        if text and (column == date_column or is_date or _WEEKDAY.fullmatch(text)):
            yield column, text


def _only_order(cells: list[str]) -> str | None:
    """The order of day and month, where some date of the table allows only one."""
    unclear = np.array([cell.encode() for cell in cells if dates.needs_order(cell)], np.bytes_)
    orders = [order for order in ("dmy", "mdy") if np.isfinite(dates.parse(unclear, order).seconds).all()]
    return orders[0] if len(orders) == 1 else None


class LabelTable:
    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        header = header_of(sheet)
        if header is None:
            raise EdgeharError(f"{sheet.shown} needs columns named start, end and label.")
        skip, found, titles = header
        self.sheet = sheet
        self.doubts: dict[str, None] = {}  # each once, in order
        self.unread_counts: set[int] = set()  # lines
        self._is_duration = "end" not in found
        self._is_of_moments = self._is_duration and "duration" not in found
        self._has_dates_apart = bool(found.keys() & {"date", "start date"}) and "end date" not in found
        self._unit = unit_in(titles[found["start"]])
        self._duration_unit = unit_in(titles[found["duration"]]) if "duration" in found else None
        words = headings.parse(titles[found["start"]]).words
        self._counts_samples = bool({"sample", "row", "index", "frame", "idx"} & set(words))
        self._is_elapsed = "elapsed" in words
        says_utc = re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z])", titles[found["start"]])
        self._zone = zone_named(options.labels_zone or "UTC") if options.labels_zone or says_utc else None

        self.spans = self._read_spans(skip, found, titles)
        self._order = options.date_order or _only_order([span.start for span in self.spans])
        self._by_names: dict[tuple[str, str], list[LabelSpan]] = defaultdict(list)
        for span in self.spans:
            bare = re.sub(r"(\.(csv|tsv|txt|json|xlsx|dat|log|gz))+$", "", _plain(span.file))
            self._by_names[bare, person_key(span.person)].append(span)
        if self._is_of_moments and 2 * sum(map(_is_lasting, self.spans)) > len(self.spans):
            self._doubt(
                "each row was read as one moment, as it has no end. If a label holds until the next row, add "
                "a column named end."
            )

    def _read_spans(self, skip: int, found: dict[str, int], titles: list[str]) -> list[LabelSpan]:
        keys = "start", "duration" if self._is_duration else "end", "label", "file", "person", "count"
        spans, day = [], ""
        unread_days: dict[tuple[int, str, str], set[str]] = defaultdict(set)  # by column, file and person
        for number, row in _filled_rows(self.sheet, skip):
            cell = {key: row[column].strip() for key, column in found.items() if column < len(row)}
            # A diary gives the date only where it changes.
            day = cell.get("start date") or cell.get("date") or day
            cell["start"] = _on_day(day, cell.get("start", ""))
            cell["end"] = _on_day(cell.get("end date") or day, cell.get("end", ""))
            spans.append(span := LabelSpan(number, *(cell.get(key, "") for key in keys)))
            if dates.is_time(span.start) and not dates.has_date(span.start):
                for column, text in _days_in(row[: len(titles)], found.get("date")):
                    unread_days[column, span.file, span.person].add(text)
        for (column, _, _), days in unread_days.items():
            if len(days) > 1:
                self._doubt(
                    f"its column {titles[column]!r} tells days apart, but was not read as the rows' dates. "
                    "Name it date, and write each as in 2024-03-02."
                )
        return spans

    def spans_for(self, paths: list[PurePosixPath], person: str) -> list[LabelSpan]:
        """The rows that name one of a recording's files, its folder or its person, or name none."""
        tails = (
            p.parts[first:] for path in paths for p in (path, path.parent) for first in range(len(p.parts))
        )
        files = {"", *(_plain("/".join(tail)) for tail in tails)}
        people = {"", person_key(person), *(person_key(part) for path in paths for part in path.parts)}
        fitting = (span for file in files for who in people for span in self._by_names.get((file, who), ()))
        return sorted(fitting, key=lambda span: span.line)

    def seconds(self, span: LabelSpan, reading: Reading, length: float) -> tuple[float, float]:
        """The span's ends in seconds since the first row of a recording that is `length` seconds long."""
        start = self._time(span, span.start, reading, length)
        if self._is_of_moments:
            end = start
        elif self._is_duration:
            end = start + self._time(span, span.end, None, length)
            if reading.start and _TO_THE_MINUTE.search(span.start) and span.end.count(":") < 2:
                self._doubt_duration()
        else:
            end = self._time(span, span.end, reading, length)
        if self._has_dates_apart and start - dates.DAY < end < start - dates.DAY + _LONGEST_NIGHT:
            end += dates.DAY  # it runs past midnight
        if not start <= end:
            raise EdgeharError(
                f"{self.sheet.shown}, line {span.line}: {span.end!r} comes before {span.start!r}."
            )
        return start, end

    def check_unit(self, times: Sequence[tuple[float, float]], length: float) -> None:
        """Doubt spans that crowd into a recording's first moments, and would fill it in a larger unit."""
        if self._unit or self._counts_samples or dates.is_time(self.spans[0].start) or not times:
            return
        last = max(end for _, end in times)
        if sum(end - start for start, end in times) < last / 2:
            return  # brief events may all come early
        for name, title, unit in ("minutes", "min", 60), ("hours", "h", 3600):
            if length / 4 < last * unit < 1.5 * length:
                self._doubt(
                    "its times name no unit and were read as seconds, so they label only the very start of a "
                    f"recording that they would fit as {name}. Head the column start ({title}) or start (s)."
                )

    def count(self, span: LabelSpan, seconds: float) -> int | None:
        """The span's repetitions or steps, where the table gives them.

        `10.000` is ten thousand where that many cycles fit the span's `seconds`, and otherwise ten.
        """
        if not label_name(span.count) or span.count == "?":
            return None
        grouped, plain = _GROUPED_COUNT.fullmatch(span.count), _PLAIN_COUNT.fullmatch(span.count)
        if grouped:
            count = int(re.sub(r"\D", "", grouped[1]))
            if not plain or count <= _MOST_CYCLES_A_SECOND * seconds:
                return count
        if plain:
            return int(plain[1])
        self.unread_counts.add(span.line)
        return None

    def _time(self, span: LabelSpan, cell: str, reading: Reading | None, length: float) -> float:
        where = f"{self.sheet.shown}, line {span.line}"
        if dates.is_time(cell):
            return self._from_text(cell, reading, length, where)
        value = cells.number(cell, "," in cell and "." not in cell)
        if value is None or not math.isfinite(value):
            raise EdgeharError(f"{where}: {cell!r} is neither seconds nor a date and time.")
        if reading is None:
            return value * (self._duration_unit or self._unit or 1)
        clock = reading.tracks[0].clock
        if self._is_elapsed:
            return value * (self._unit or 1)
        if self._counts_samples:
            return value / reading.own_rate()
        for unit in [self._unit] if self._unit else [1, 1e-3, 1e-6, 1e-9]:
            if reading.start and 9.5e8 < value * unit < 4.1e9:
                return value * unit - dates.seconds_of(reading.start)
        # Numbers are readings of the recording's clock if they all lie on it, and else time since its start.
        ends = [
            cells.number(c, "," in c and "." not in c) or 0.0
            for s in (self.spans[0], self.spans[-1])
            for c in (s.start, s.end)
        ]
        low, high = min(ends[::2]), max(ends)
        for unit, zero in (self._unit or 1, reading.zero), (self._unit or clock.tick, reading.zero):
            if zero - 1 <= low * unit and high * unit <= zero + 20 * length + 60:
                if zero > 0.5 and high * unit <= length + 1:
                    self._doubt(
                        f"its times are readings of the clock, which starts at {zero:g} s, or time since "
                        "the first row. They were read as the former; for the latter, name the column "
                        "start_elapsed."
                    )
                return value * unit - zero
        return value * (self._unit or 1)

    def _doubt(self, message: str) -> None:
        self.doubts[f"{self.sheet.shown}: {message}"] = None

    def _doubt_duration(self) -> None:
        if not self._duration_unit:
            self._doubt(
                "its durations name no unit, and were read as seconds, or as minutes and seconds. Head the "
                "column duration (min) or duration (s), or write each as in 1:30:00."
            )

    def _doubt_zone(self, start: datetime) -> None:
        if not self._zone and not start.utcoffset():
            self._doubt(
                "its times name no time zone, and the recording's clock is in UTC, so they were read as UTC. "
                "Give --labels-zone with their zone, such as Europe/Berlin, or UTC."
            )

    def _from_text(self, cell: str, reading: Reading | None, length: float, where: str) -> float:
        if not dates.has_date(cell):
            return self._from_time_of_day(cell, reading, length)
        start = reading.start if reading else None
        if start is None:
            raise EdgeharError(
                f"{where} gives a date, but {reading and reading.name} has none. Give seconds since its "
                "start, or times of day without a column of dates."
            )
        readings = []
        for order in [self._order] if self._order else ["dmy", "mdy"]:
            parsed = dates.parse_one(cell, order)
            if math.isfinite(seconds := float(parsed.seconds[0])):
                if not start.tzinfo:
                    seconds += parsed.zone or 0  # a wall clock is compared with a wall clock
                elif parsed.zone is None:
                    seconds -= self._ahead_of_utc(seconds, start)
                readings.append(seconds - dates.seconds_of(start))
        if not readings:
            raise EdgeharError(f"{where}: there is no such date as {cell!r}.")
        return min(readings, key=abs)

    def _ahead_of_utc(self, wall_seconds: float, start: datetime) -> float:
        """The offset of a time that names no zone, for a recording whose `start` has one."""
        self._doubt_zone(start)
        wall = dates.moment(wall_seconds, None) or start
        return (wall.replace(tzinfo=self._zone or start.tzinfo).utcoffset() or timedelta()).total_seconds()

    def _from_time_of_day(self, cell: str, reading: Reading | None, length: float) -> float:
        """Or from a time since the start, as in 12:30 or 1:02:30."""
        parsed = dates.parse_one(cell, "dmy")
        seconds, start = float(parsed.seconds[0]), reading.start if reading else None
        stamps = reading.tracks[0].clock.stamps if reading else None
        if start:
            local = start.astimezone(self._zone) if self._zone and start.tzinfo else start
            is_utc = parsed.zone is not None and start.tzinfo
            began = dates.seconds_of(local if is_utc else local.replace(tzinfo=None)) % dates.DAY
        else:
            began = reading.zero if reading and stamps and stamps.is_text else math.nan
        since = (seconds - began + 600) % dates.DAY - 600
        if math.isnan(since) or (since >= length + 600 and seconds <= length + 600):
            return seconds / 60 if cell.count(":") == 1 and "." not in cell else seconds
        if start and start.tzinfo and parsed.zone is None:
            self._doubt_zone(start)
        if length > dates.DAY:
            self._doubt("its times have no date, so they were put on the first day. Add a column named date.")
        return since
