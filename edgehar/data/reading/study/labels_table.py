"""Labels from a table of start and end times."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import islice
from pathlib import PurePosixPath

from edgehar.base.errors import EdgeharError
from edgehar.data.names import class_name, label_name
from edgehar.data.reading import dates, headings
from edgehar.data.reading.formats import cells
from edgehar.data.reading.formats.sheet import Sheet
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.recording_file import Reading

_MOST_BYTES = 32 << 20
_SEARCHED_ROWS, _SEARCHED_COLUMNS = 10, 64  # for the titles
_COLUMNS = {
    "start": r"(\w+ )?(start|begin|from|onset|first)\w*( \w+)*",
    "end": r"(\w+ )?(end|stop|to|until|offset|finish|last)(time|ed)?( \w+)*",
    "duration": r"duration|length",
    "person": r"name|who",
    "file": r"(file|recording)( ?name)?|path",
    "count": r"(n |num |number of |total |rep |repetition |step )?(counts?|reps|repetitions|steps|cycles)",
}


@dataclass(frozen=True)
class LabelSpan:
    line: int
    start: str
    end: str  # or the duration
    label: str
    file: str
    person: str
    count: str


def _header(sheet: Sheet) -> tuple[int, dict[str, int], list[str]] | None:
    """The last line above the spans, the columns by meaning, and their titles."""
    for number, row in islice(sheet.written_rows(), _SEARCHED_ROWS):
        found: dict[str, int] = {}
        for column, title in enumerate(row[:_SEARCHED_COLUMNS]):
            heading = headings.parse(title)
            if heading.axis:
                return None
            text = " ".join(heading.words)
            found.setdefault(
                next((k for k, rule in _COLUMNS.items() if re.fullmatch(rule, text)), heading.role), column
            )
        if {"start", "label"} <= found.keys() and found.keys() & {"end", "duration"}:
            return number, found, row
        kinds = list(map(cells.kind, row[:3]))
        is_named = re.search(r"(?i)label|annotation", sheet.path.name)
        if is_named and number == 1 and len(row) == 3 and kinds[0] == kinds[1] != "text" == kinds[2]:
            return 0, {"start": 0, "end": 1, "label": 2}, [""] * 3  # as Audacity writes it
    return None


def is_label_table(sheet: Sheet) -> bool:
    return _header(sheet) is not None


class LabelTable:
    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet, self._order = sheet, options.date_order
        header = _header(sheet)
        if header is None:
            raise EdgeharError(f"{sheet.shown} needs columns named start, end and label.")
        skip, found, titles = header
        self._is_duration = "end" not in found
        heading = headings.parse(titles[found["start"]])
        self._unit = headings.SECONDS.get(heading.unit)
        self._counts_samples = bool({"sample", "row", "index", "frame", "idx"} & set(heading.words))
        self._is_elapsed, self.doubt = "elapsed" in heading.words, ""
        self.spans: list[LabelSpan] = []
        self.used: dict[int, set[str]] = defaultdict(set)  # by line, the recordings that it reached
        self.unread_counts: set[int] = set()  # lines
        keys = "start", "duration" if self._is_duration else "end", "label", "file", "person", "count"
        size = 0
        for number, row in sheet.written_rows(max(skip, 1)):
            line = "\t".join(row)
            size += len(line) + 1
            if size > _MOST_BYTES:
                raise EdgeharError(
                    f"{sheet.shown} is over {_MOST_BYTES >> 20} MB, the limit for a table of labels."
                )
            if number > skip and not cells.is_blank(line) and not cells.is_comment(row[0]):
                cell = dict(enumerate(row))
                self.spans.append(
                    LabelSpan(number, *(cell.get(found.get(key, -1), "").strip() for key in keys))
                )

    def spans_for(self, paths: list[PurePosixPath], person: str) -> list[LabelSpan]:
        """The rows that name one of a recording's files, its folder or its person, or name none."""
        names = {name.lower() for p in paths for name in (str(p), p.name, str(p.parent), p.parent.name)}

        def is_ours(file: str) -> bool:
            bare = re.sub(r"(\.(csv|tsv|txt|json|xlsx|dat|log|gz))+$", "", file.lower().replace("\\", "/"))
            return not file or bare in names or any(name.endswith("/" + bare) for name in names)

        wanted = {class_name(person), *(class_name(part) for path in paths for part in path.parts)}
        return [s for s in self.spans if is_ours(s.file) and (not s.person or class_name(s.person) in wanted)]

    def seconds(self, span: LabelSpan, reading: Reading, length: float) -> tuple[float, float]:
        """The span's ends in seconds since the first row of a recording that is `length` seconds long."""
        start = self._time(span, span.start, reading, length)
        if self._is_duration:
            end = start + self._time(span, span.end, None, length)
        else:
            end = self._time(span, span.end, reading, length)
        if not start <= end:
            raise EdgeharError(
                f"{self.sheet.shown}, line {span.line}: {span.end!r} comes before {span.start!r}."
            )
        return start, end

    def count(self, span: LabelSpan) -> int | None:
        """The span's repetitions or steps, where the table gives them."""
        if not label_name(span.count) or span.count == "?":
            return None
        whole = re.fullmatch(
            r"([0-9]{1,9}|[1-9][0-9]{0,2}(?:[,.' ][0-9]{3}){1,2}?)(?:[.,]0{1,2})?", span.count
        )
        if not whole:
            self.unread_counts.add(span.line)
            return None
        return int(re.sub(r"\D", "", whole[1]))

    def _time(self, span: LabelSpan, cell: str, reading: Reading | None, length: float) -> float:
        where = f"{self.sheet.shown}, line {span.line}"
        if dates.is_time(cell):
            return self._from_text(cell, reading, length, where)
        value = cells.number(cell, "," in cell and "." not in cell)
        if value is None or not math.isfinite(value):
            raise EdgeharError(f"{where}: {cell!r} is neither seconds nor a date and time.")
        if reading is None:
            return value * (self._unit or 1)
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
                    self.doubt = (
                        f"{self.sheet.shown}: its times are readings of the clock, which starts at "
                        f"{zero:g} s, or time since the first row. They were read as the former; for the "
                        "latter, name the column start_elapsed."
                    )
                return value * unit - zero
        return value * (self._unit or 1)

    def _from_text(self, cell: str, reading: Reading | None, length: float, where: str) -> float:
        start = reading.start if reading else None
        if not dates.has_date(cell):
            seconds = float(dates.parse_one(cell, "dmy").seconds[0])
            midnight = dates.seconds_of(start.replace(tzinfo=None)) % dates.DAY if start else None
            stamps = reading.tracks[0].clock.stamps if reading else None
            if midnight is None and reading and stamps and stamps.is_text:
                midnight = reading.zero
            if midnight is not None and (
                (seconds - midnight + 600) % dates.DAY < length + 1200 or seconds > length + 600
            ):
                return (seconds - midnight + 600) % dates.DAY - 600  # a time of day
            return seconds / 60 if cell.count(":") == 1 and "." not in cell else seconds  # mm:ss or h:mm:ss
        if start is None:
            raise EdgeharError(
                f"{where} gives a date, but {reading and reading.name} has none. Give seconds since its "
                "start."
            )
        offset = start.utcoffset()
        readings = []
        for order in [self._order] if self._order else ["dmy", "mdy"]:
            parsed = dates.parse_one(cell, order)
            local = offset.total_seconds() if offset and parsed.zone is None else 0
            written = parsed.zone or 0 if offset is None else 0
            readings.append(float(parsed.seconds[0]) - local + written - dates.seconds_of(start))
        if not (possible := [seconds for seconds in readings if math.isfinite(seconds)]):
            raise EdgeharError(f"{where}: there is no such date as {cell!r}.")
        return min(possible, key=abs)
