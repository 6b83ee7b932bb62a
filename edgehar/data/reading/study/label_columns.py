"""Whether a sheet is a table of labels, and what its columns hold."""

import re
from itertools import islice

from edgehar.data.reading import headings
from edgehar.data.reading.formats import cells
from edgehar.data.reading.formats.sheet import Sheet

_SEARCHED_ROWS, _SEARCHED_COLUMNS = 10, 64  # for the titles
_TIME_UNITS = {1e-3: r"ms|millis\w*", 1.0: "s|secs?|seconds?", 60.0: "min(?:ute)?s?", 3600.0: "h|hrs?|hours?"}
_COLUMNS = {
    "start date": r"(start|begin|from)\w* (date|day)|(date|day) (of )?(start|begin|from)\w*",
    "end date": r"(end|stop|to|until|finish)\w* (date|day)|(date|day) (of )?(end|stop|to)\w*",
    "date": r"date|day|datum|fecha",
    "start": r"(\w+ )?(start|begin|from|onset|first)\w*( \w+)*",
    "end": r"(\w+ )?(end|stop|to|until|offset|finish|last)(time|ed)?( \w+)*",
    "duration": rf"(duration|length)( in)?( ({'|'.join(_TIME_UNITS.values())}))?",
    "person": r"name|who",
    "file": r"(file|recording)( ?name)?|path",
    "count": r"(n |num |number of |total |rep |repetition |step )?(counts?|reps|repetitions|steps|cycles)",
}


def header_of(sheet: Sheet) -> tuple[int, dict[str, int], list[str]] | None:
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
        for end in "start", "end":
            if end not in found and f"{end} date" in found:  # then it holds the time of day too
                found[end] = found.pop(f"{end} date")
        if {"start", "label"} <= found.keys() and found.keys() & {"end", "duration"}:
            return number, found, row
        if _is_of_moments(found, row, sheet):
            return number, {"start": found.get("time", 0)} | found, row
        kinds = list(map(cells.kind, row[:3]))
        is_named = re.search(r"(?i)label|annotation", sheet.path.name)
        if is_named and number == 1 and len(row) == 3 and kinds[0] == kinds[1] != "text" == kinds[2]:
            return 0, {"start": 0, "end": 1, "label": 2}, [""] * 3  # as Audacity writes it
    return None


def _is_of_moments(found: dict[str, int], titles: list[str], sheet: Sheet) -> bool:
    """A time and a label, and no column that could be a sensor's."""
    others = [column for column, title in enumerate(titles) if title.strip() and column not in found.values()]
    is_plain = not others and found.keys() <= {"time", "start", "date", "label", "file", "person"}
    is_named = re.search(r"(?i)label|event", sheet.path.name)
    return bool(is_plain and is_named and "label" in found and found.keys() & {"time", "start"})


def is_label_table(sheet: Sheet) -> bool:
    return header_of(sheet) is not None


def unit_in(title: str) -> float | None:
    """In seconds, for `start (ms)` or `duration_min`."""
    last = re.findall(r"[a-z]+", title.lower())[-1:]
    named = (
        unit for unit, spellings in _TIME_UNITS.items() for word in last if re.fullmatch(spellings, word)
    )
    is_format = ":" in title  # `start (h:min)`
    return None if is_format else headings.SECONDS.get(headings.parse(title).unit) or next(named, None)
