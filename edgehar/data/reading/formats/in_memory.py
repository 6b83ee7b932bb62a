"""Sheets whose columns are arrays in memory. JSON, workbooks and data frames become these."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data import limits
from edgehar.data.files import File
from edgehar.data.reading import headings
from edgehar.data.reading.formats import cells
from edgehar.data.reading.formats.sheet import Header, Metadata, Rows, Sheet
from edgehar.data.reading.formats.text_layout import column_kind, decimal_commas, spread_sample

BLOCK_ROWS = 1 << 14
_WRITTEN_ROWS = 32  # at a time, since most sheets are asked only for their first few
_TO_SPACES = str.maketrans("\t\r\n\0", "    ")


@dataclass(frozen=True, eq=False)
class Columns:
    arrays: Sequence[NDArray[Any]]  # each holds numbers, `datetime64` or UTF-8 bytes
    lines: NDArray[np.int64]  # these three are as in `Rows`
    broken: NDArray[np.bool_]
    blanks: list[int]
    zones: dict[int, int] = field(default_factory=dict)  # as in `Header`


class ArraySheet(Sheet):
    def __init__(
        self,
        file: File,
        name: str,
        titles: Sequence[str],
        columns: Columns,
        stated: Metadata | None = None,
        above: Sequence[list[str]] | None = None,
    ) -> None:
        """`above` has the rows above the data as they were written, where those are more than the titles."""
        super().__init__(file, name)
        limits.check_columns(self.shown, len(columns.arrays))
        self._titles = tuple(" ".join(title.split()) for title in titles)
        self._columns, self._stated = columns, stated or Metadata()
        self._above = [list(self._titles)] if above is None else above

    @cached_property
    def _kinds_and_commas(self) -> tuple[tuple[str, ...], tuple[bool, ...]]:
        """Cells of text may spell numbers or times, so a sample of the rows is looked at."""
        picked = spread_sample(np.flatnonzero(~self._columns.broken)[:BLOCK_ROWS].tolist())
        sample = [_strings(array[picked]) for array in self._columns.arrays]
        kinds = tuple(
            "datetime" if array.dtype.kind == "M" else column_kind(column)
            for array, column in zip(self._columns.arrays, sample, strict=True)
        )
        return kinds, decimal_commas(list(zip(*sample, strict=True)), kinds)

    @property
    def is_plain_table(self) -> bool:
        """False where the titles are values, or a column of samples begins with a note, a unit or markup."""
        kinds, _ = self._kinds_and_commas
        titles = [cells.kind(title) for title in self._titles]
        if 2 * (titles.count("number") + titles.count("time")) > len(titles):
            return False
        axes = [column for column, title in enumerate(self._titles) if headings.parse(title).axis]
        samples = [self._columns.arrays[c] for c, kind in enumerate(kinds) if kind == "number" or c in axes]
        first = [cells.kind(cell) for array in samples for cell in _strings(array[:1])]
        return "number" in first and "text" not in first

    def header(self) -> Header:
        kinds, _ = self._kinds_and_commas
        if "number" not in kinds:
            raise EdgeharError(f"{self.shown} has no rows of numbers, so it is no recording.")
        return Header(self._titles, kinds, len(self._columns.lines), self._stated, self._columns.zones)

    def blocks(self, numbers: Collection[int], texts: Collection[int]) -> Iterator[Rows]:
        whole, (_, commas) = self._columns, self._kinds_and_commas
        for start in range(0, len(whole.lines), BLOCK_ROWS):
            part = slice(start, start + BLOCK_ROWS)
            damaged = whole.broken[part]
            rows = Rows(whole.lines[part], {}, {}, damaged.copy())
            for column in numbers:
                values, is_unreadable = _numbers(whole.arrays[column][part], commas[column])
                rows.numbers[column] = np.where(damaged, np.nan, values) if damaged.any() else values
                rows.broken |= is_unreadable
            for column in texts:
                rows.texts[column] = np.where(damaged, b"", _texts(whole.arrays[column][part]))
            before = whole.lines[start - 1] if start else 0
            rows.blanks = whole.blanks[slice(*np.searchsorted(whole.blanks, [before, rows.lines[-1]]))]
            if part.stop >= len(whole.lines):
                rows.blanks += [line for line in whole.blanks if line > rows.lines[-1]]
            yield rows

    def written_rows(self, titles_line: int | None = None) -> Iterator[tuple[int, list[str]]]:
        lines = self._columns.lines.tolist()
        first = min(lines[:1] + self._columns.blanks[:1], default=1)
        yield from enumerate(self._above, min(1, first - len(self._above)))
        for start in range(0, len(lines), _WRITTEN_ROWS):
            part = slice(start, start + _WRITTEN_ROWS)
            rows = zip(*(_strings(array[part]) for array in self._columns.arrays), strict=True)
            yield from zip(lines[part], map(list, rows), strict=False)

    def contents(self) -> Iterator[bytes]:
        yield repr((self._titles, self._stated)).encode()
        yield from (array.tobytes() for array in self._columns.arrays)


def columns_of(rows: Sequence[Sequence[Any] | None], width: int, needed: int, first_line: int = 1) -> Columns:
    """Rows of Python values as columns. A whole row has from `needed` to `width` cells; None is no row."""
    kept, lines, broken, blanks = [], [], [], []
    for line, row in enumerate(rows, first_line):
        if row is None:
            continue
        if all(cell is None or (isinstance(cell, str) and cells.is_blank(cell)) for cell in row):
            blanks.append(line)
            continue
        lines.append(line)
        broken.append(len(row) < needed or any(written(cell).strip() for cell in row[width:]))
        kept.append(row if len(row) == width else [*row, *[None] * width][:width])
    arrays = [array_of([row[column] for row in kept]) for column in range(width)]
    return Columns(arrays, np.array(lines, np.int64), np.array(broken, bool), blanks)


def array_of(values: Sequence[Any]) -> NDArray[Any]:
    """Numbers if all the values are numbers or None, and else text."""
    types = set(map(type, values))
    try:
        if types <= {int, float, type(None)}:
            return np.array(values, np.int64 if types == {int} else np.float64)
    except OverflowError:
        pass
    return cells.text_array([written(value).encode(errors="replace") for value in values])


def written(value: object) -> str:
    """One value as a line of text."""
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    return "" if value is None else str(value).translate(_TO_SPACES)


def _numbers(array: NDArray[Any], comma: bool) -> tuple[NDArray[Any], NDArray[np.bool_] | bool]:
    """The values, and which cells hold something other than a number."""
    if array.dtype.kind == "M":
        whole = array.astype("datetime64[s]")
        second = np.timedelta64(1, "s")
        return (whole - np.datetime64(0, "s")) / second + (array - whole) / second, False
    if array.dtype.kind != "S":
        return array, False
    values = [cells.number(cell, comma) for cell in _strings(array)]
    return np.array(values, np.float64), np.array([value is None for value in values])


def _texts(array: NDArray[Any]) -> NDArray[np.bytes_]:
    """Numbers can be labels too. A whole one is spelt the same whether it was stored as 2 or as 2.0."""
    if array.dtype.kind == "S":
        return array
    values, positions = np.unique(array, return_inverse=True)
    names = ["" if np.isnan(value) else str(value).removesuffix(".0") for value in values]
    return cells.text_array([name.encode() for name in names])[positions]


def _strings(array: NDArray[Any]) -> list[str]:
    return [cell.decode(errors="replace") for cell in _texts(array).tolist()]
