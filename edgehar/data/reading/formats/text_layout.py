"""Where the table lies in a text: its separator, decimal marks, heading rows and first row of data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from edgehar.base.errors import EdgeharError
from edgehar.data import limits
from edgehar.data.reading import headings
from edgehar.data.reading.formats import cells
from edgehar.data.reading.formats.preamble import LONGEST_LINE
from edgehar.data.reading.formats.serial_captures import Wrapping, wrapping_of

_SEPARATORS = ("\t", ";", "|", ",", cells.SPACES)
_SAMPLE_LINES = 48
_VALUES = ("number", "time")

Row = TypeVar("Row")


@dataclass(frozen=True)
class TextLayout:
    wrapping: Wrapping
    separator: str
    kinds: tuple[str, ...]  # for each column, as `cells.kind` names them
    commas: tuple[bool, ...]  # for each column, whether its decimal mark is a comma
    needed: int  # cells that a whole row has at least
    skip: int  # lines above the data
    titles: tuple[str, ...]  # empty where the columns have no names
    preamble: tuple[str, ...]  # title, comment and metadata lines
    heading_lines: frozenset[str]  # they come again where files were joined or a device restarted

    @property
    def preamble_text(self) -> list[str]:
        """The preamble without its separators and quotes."""
        return [" ".join(cells.split(line[:LONGEST_LINE], self.separator)) for line in self.preamble]


def layout_of(head: bytes, shown: str) -> TextLayout:
    """`head` is the text's first block."""
    if not head.strip():
        raise EdgeharError(f"{shown} is empty.")
    wrapping = wrapping_of(spread_sample(list(filter(bytes.strip, head.split(b"\n")))))
    lines = wrapping.remove(head).decode().split("\n")
    sample = spread_sample([line for line in lines if line and not line.startswith(cells.COMMENT_MARKS)])
    sample = [line for line in sample if not cells.is_blank(line)]
    separator = _separator(sample)
    limits.check_columns(shown, max((len(cells.split(line, separator)) for line in sample), default=0))
    rows = _typical_rows(sample, separator)
    if not rows:
        raise EdgeharError(_no_table(lines, shown))
    kinds = tuple(map(column_kind, zip(*rows, strict=True)))
    filled = [
        index for index in range(len(kinds)) if sum(bool(r[index].strip()) for r in rows) > 0.9 * len(rows)
    ]
    needed = max(filled, default=0) + 1

    first = next(
        (n for n, line in enumerate(lines[: limits.HEAD_LINES]) if _is_data(line, separator, kinds, needed)),
        None,
    )
    if first is None:
        raise EdgeharError(f"{shown} has no rows of data in its first {limits.HEAD_LINES} lines.")
    while first and _is_damaged_row(lines[first - 1], separator, kinds):
        first -= 1
    widths = {
        len(cells.split(line, separator))
        for line in sample + lines[first : first + 200]
        if line not in lines[:first]
    }
    titles, top, skip = _headings(
        lines[:first], separator, rows, widths, bool(wrapping.stamp_separator), shown
    )
    titles = titles or wrapping.titles
    preamble = lines[:top]
    if not titles and (stated := _empatica(lines[first : first + 2], separator)):
        preamble, skip = [*preamble, *stated], first + 2
    # Columns that were empty in the sample may have values elsewhere, and rows may leave them off.
    kinds += ("",) * (len(titles) - len(kinds)) if any(titles[len(kinds) :]) else ()
    titles = [*titles, *[""] * len(kinds)][: len(kinds)] if titles else []
    commas = decimal_commas(rows, kinds)
    return TextLayout(
        wrapping,
        separator,
        kinds,
        commas,
        needed,
        skip,
        tuple(titles),
        tuple(preamble),
        frozenset(lines[:skip]),
    )


def spread_sample(lines: list[Row]) -> list[Row]:
    """Some lines, spread over the whole by the golden ratio, which no pattern of rows keeps step with."""
    if len(lines) <= 2 * _SAMPLE_LINES:
        return lines
    picks: set[int] = {int(len(lines) * (n * 0.6180339887 % 1)) for n in range(1, _SAMPLE_LINES)}
    return [lines[index] for index in sorted({*picks, len(lines) - 2, len(lines) - 3})]


def _separator(sample: Sequence[str]) -> str:
    """The separator that leaves the most of the text in cells that hold values."""
    found = {}
    for separator in _SEPARATORS:
        rows = [cells.split(line, separator)[:64] for line in sample if separator in line.strip(" ")]
        found[separator] = sum(len(c.strip()) for row in rows for c in row if cells.kind(c) in _VALUES)
    best = max(found.values())
    if best <= sum(len(line.strip()) for line in sample if "," not in line and cells.kind(line) == "number"):
        return ";"  # one column
    return next(separator for separator in _SEPARATORS if found[separator] >= 0.8 * best)


def _typical_rows(sample: Sequence[str], separator: str) -> list[list[str]]:
    weights: Counter[int] = Counter()
    rows = []
    for line in sample:
        row = cells.split(line, separator)
        kinds = Counter(map(cells.kind, row))
        if kinds["number"] and kinds["text"] <= 4 * (kinds["number"] + kinds["time"]):
            weights[len(row)] += (kinds["number"] + kinds["time"]) ** 2
            rows.append((row, kinds["number"]))
    if not rows:
        return []
    width = weights.most_common(1)[0][0]
    counts = sorted(count for row, count in rows if len(row) == width)
    typical = [row for row, count in rows if len(row) == width and 3 * count > counts[len(counts) // 2]]
    is_prose = separator == cells.SPACES and len(typical) < len(sample) / 3 and counts[-1] < 3
    return [] if is_prose else typical


def column_kind(column: Sequence[str]) -> str:
    counts = Counter(filter(None, map(cells.kind, column)))
    return max(("number", "time", "text"), key=counts.__getitem__) if counts else ""


def _is_data(line: str, separator: str, kinds: Sequence[str], needed: int) -> bool:
    row = cells.split(line, separator)
    if len(row) < needed or any(map(str.strip, row[len(kinds) :])) or cells.is_comment(line):
        return False
    seen = [(cells.kind(cell), kind) for cell, kind in zip(row, kinds, strict=False) if kind in _VALUES]
    fitting = sum(found == kind for found, kind in seen)
    return fitting >= min(2, len(seen)) and 4 * sum(found == "text" for found, _ in seen) < fitting


def _is_damaged_row(line: str, separator: str, kinds: Sequence[str]) -> bool:
    """For the lines just above the first good row, which should be reported and not taken for metadata."""
    found = [cells.kind(cell) in _VALUES for cell in cells.split(line, separator)]
    return (
        len(found) <= len(kinds)
        and sum(found) >= 2
        and 3 * sum(found) >= 2 * len(found)
        and not cells.is_comment(line)
    )


def decimal_commas(rows: Sequence[Sequence[str]], kinds: Sequence[str]) -> tuple[bool, ...]:
    """`1,234` alone could be either, so a column's other cells decide, and failing them the other columns."""
    votes, marks = [0] * len(kinds), [False] * len(kinds)
    for row in rows:
        for index, cell in enumerate(row):
            if kinds[index] == "number" and ("," in cell or "." in cell):
                votes[index] += (cells.number(cell, False) is None) - (cells.number(cell, True) is None)
                marks[index] |= "," in cell
    overall = sum(votes) > 0 if any(votes) else any(marks)
    return tuple(vote > 0 if vote else overall for vote in votes)


def _headings(
    above: Sequence[str],
    separator: str,
    rows: Sequence[Sequence[str]],
    widths: set[int],
    stamped: bool,
    shown: str,
) -> tuple[list[str], int, int]:
    """The columns' titles, the first line that gives them, and the line after the last.

    `rows` are typical rows of data, and `widths` the counts of cells that any rows have.
    """
    kinds = tuple(map(column_kind, zip(*rows, strict=True)))
    used = [index for index, kind in enumerate(kinds) if kind]
    found: list[tuple[int, list[str]]] = []
    misfit = None
    for number in reversed(range(len(above))):
        if cells.is_blank(above[number]):
            continue
        row = _title_cells(above[number], separator, len(kinds), used[-1] + 1)
        if stamped and len(row) > 1:
            row[0] = "time"
        words = sum(cells.kind(row[index]) == "text" for index in used if index < len(row))
        # Someone's own calculations beside the table may have no titles.
        is_worded = 2 * words > len(used) or (len(row) == len(kinds) and _has_axes(row))
        fits = len(row) > used[-1] and not any(row[len(kinds) :]) and is_worded
        if (fits and not above[number].startswith("sep=")) or (
            not found and _longer_titles(row, kinds, widths)
        ):
            found.append((number, row))
            if len(found) == 5:
                break
        elif found:
            if len(row) > used[-1] and sum(map(headings.names_a_sensor, row)) >= 1:
                found.append((number, row))  # sensors' names, each over three columns
            break
        elif misfit is None and sum(bool(headings.parse(title).axis) for title in row) >= 3:
            misfit = number, row
    if misfit and not any(headings.parse(title).axis for _, row in found for title in row):
        counts = [int(row[0].strip('" ')) for row in rows if re.fullmatch(r'[" ]*\d{1,18}[" ]*', row[0])]
        if len(misfit[1]) == used[-1] and len(counts) == len(rows) > 2 and counts == sorted(set(counts)):
            has_time = any(headings.parse(title).role == "time" for title in misfit[1])
            return ["" if has_time else "time", *misfit[1]], misfit[0], misfit[0] + 1  # as R writes row names
        return _misfit_titles(*misfit, kinds, separator, shown), misfit[0], misfit[0] + 1
    if not found:
        return [], len(above), len(above)

    def worth(entry: tuple[int, list[str]]) -> tuple[int, int]:
        parsed = [headings.parse(title) for title in entry[1] if not headings.is_unit(title)]
        return sum(bool(h.axis or h.role) for h in parsed), len({h.words for h in parsed})

    number, titles = max(found, key=worth)
    is_distant = sum(not cells.is_blank(line) for line in above[found[0][0] + 1 :]) > 2
    is_metadata = any(title.endswith(":") or cells.kind(title) == "number" for title in titles)
    if not worth((number, titles))[0] and (is_distant or is_metadata):
        return [], len(above), len(above)
    top = number
    for other, row in found:
        if other > number and any(map(headings.is_unit, row)):
            titles = [f"{t} ({unit})" if unit else t for t, unit in zip(titles, row + titles, strict=False)]
        elif other < number and len(set(filter(None, titles))) < len(list(filter(None, titles))):
            titles, top = _under_groups(titles, row), other
    return titles, top, found[0][0] + 1


def _title_cells(line: str, separator: str, width: int, least: int) -> list[str]:
    line = re.sub(
        r"^(#+|//|%+) *(?![,;\t])((columns|fields|labels|headers?) ?:=? *)?", "", line, flags=re.IGNORECASE
    )
    line = line if separator == ";" else re.sub(r"(?i)^;(headers?, *)?", "", line)
    row = cells.split(line, separator)
    if len(row) == 1 < width or separator == cells.SPACES:  # the titles may be set apart in another way
        spaced = re.findall(r"[^\s\"]+(?: ?[(\[][^)\]]{0,20}[)\]])?", line)
        others = [
            *(cells.split(line, mark) for mark in _SEPARATORS[:4]),
            re.split(r"\s{2,}", line.strip()),
            spaced,
        ]
        fitting = (other for other in others if least <= len(other) <= width)
        row = next((other for other in fitting if separator == cells.SPACES or _has_axes(other)), row)
    return [cell.strip().strip("'\"") for cell in row[: limits.COLUMNS]]


def _has_axes(row: Sequence[str]) -> bool:
    return sum(bool(headings.parse(title).axis) for title in row) >= 3


def _longer_titles(row: Sequence[str], kinds: Sequence[str], widths: set[int]) -> bool:
    """Titles whose last few name notes, labels or slow sensors that most rows leave off."""
    extra = [headings.parse(title) for title in row[len(kinds) :] if title]
    notes = {"note", "notes", "comment", "marker", "event"}
    are_notes = all(heading.role == "label" or notes & set(heading.words) for heading in extra)
    return bool(extra) and _has_axes(row) and (are_notes or len(row) in widths)


def _misfit_titles(
    number: int, row: list[str], kinds: Sequence[str], separator: str, shown: str
) -> list[str]:
    titles = list(filter(None, row))
    width = max(index for index, kind in enumerate(kinds) if kind) + 1
    if len(titles) == width - 1 and tuple(kinds[:2]) == ("time", "time"):
        return ["date", *titles]  # a space in the stamp made two columns of it
    cause = "Name the columns with --columns after deleting that line, or put it right."
    if separator == "," and width > len(titles) + 1:
        cause = "Commas seem to mark both decimals and columns. Export it with semicolons or decimal points."
    raise EdgeharError(
        f"{shown}: line {number + 1} names {len(titles)} columns, but the rows have {width}. {cause}"
    )


def _under_groups(titles: Sequence[str], groups: Sequence[str]) -> list[str]:
    joined, group = [], ""
    for title, above in zip(titles, [*groups, *[""] * len(titles)], strict=False):
        group = above or group
        joined.append(f"{group} {title}".strip() if headings.parse(title).axis else title or above)
    return joined


def _empatica(lines: Sequence[str], separator: str) -> list[str]:
    """Empatica's E4 gives the start and the rate as two rows that look like data."""
    rows = [
        {cells.number(cell, False) for cell in cells.split(line, separator) if cell.strip()} for line in lines
    ]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) == 1:
        start, rate = rows[0].pop(), rows[1].pop()
        if start and rate and 1e9 < start < 4e9 and 0 < rate <= 1024:
            return ["Empatica E4", f"Start time: {start}", f"Sampling rate: {rate} Hz"]
    return []


def _no_table(lines: Sequence[str], shown: str) -> str:
    opening = next((line.strip() for line in lines if line.strip()), "")
    if opening.startswith("<"):
        return f"{shown} is a web page or XML, not a table. Export the recording as CSV."
    if opening.startswith("version https://git-lfs"):
        return f"{shown} is a Git LFS pointer, not the recording itself. Run: git lfs pull"
    return f"{shown} has no rows of numbers, so it is no recording. It begins: {opening[:60]!r}"
