"""What every format gives the rest of the reader: a header, and blocks of typed rows."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.data.files import File


@dataclass(frozen=True)
class Metadata:
    """What a file states about its rows. All of it is optional."""

    rate_hz: float | None = None
    start: str = ""  # a date and time, or seconds since 1970
    zone: int | None = None  # seconds ahead of UTC
    date_order: str | None = None
    units: dict[str, str] = field(default_factory=dict)  # for `acc` and `gyro`, as in `g` or `1/256 g`
    fields: dict[str, str] = field(default_factory=dict)  # anything else, by its name in lower case
    text: str = ""  # the lines above the table in lower case, by which an app is recognised


@dataclass(frozen=True)
class Header:
    """A column's kind is `number`, `datetime`, `time` (a date or a time as text), `text`, or empty.

    A `datetime` column holds seconds since 1970: in UTC if it is in `zones`, and else on the wall clock.
    """

    titles: tuple[str, ...]  # empty where the columns have no names
    kinds: tuple[str, ...]
    expected_rows: float  # an estimate will do
    stated: Metadata = field(default_factory=Metadata)
    zones: dict[int, int] = field(default_factory=dict)  # by column, seconds ahead of UTC


@dataclass
class Rows:
    """A block of rows, without blank ones, comments and repeated titles. The reader never writes to it."""

    lines: NDArray[np.int64]  # each row's place in the file, counted from 1
    numbers: dict[int, NDArray[Any]]  # by column, of any numeric type; NaN where missing or unreadable
    texts: dict[int, NDArray[np.bytes_]]  # by column, in UTF-8
    broken: NDArray[np.bool_]  # rows that are damaged, as opposed to having empty cells
    blanks: list[int] = field(default_factory=list)  # the places of blank rows
    left_out: dict[str, float] = field(default_factory=dict, kw_only=True)  # as for `Log.leave_out`


class Sheet(ABC):
    """One table of a file. It can be read any number of times."""

    guessed_code_page = False

    def __init__(self, file: File, name: str = "") -> None:
        """Give a `name` only where the file has several sheets. It then counts as a folder of them."""
        self.file = file
        self.path = file.path.parent / file.plain_name.stem / name
        self.shown = f"{file.shown} [{name}]" if name else file.shown

    @abstractmethod
    def header(self) -> Header:
        """Raises `EdgeharError` if the sheet is not a table of numbers."""

    @abstractmethod
    def blocks(self, numbers: Collection[int], texts: Collection[int]) -> Iterator[Rows]:
        """All the rows from the start, with these columns as numbers and these as text."""

    def first_block(self, numbers: Collection[int], texts: Collection[int]) -> Rows | None:
        """The rows from which columns, units and the rate are judged. About 10,000 are enough."""
        return next(self.blocks(numbers, texts), None)

    def spaced_cells(self, column: int) -> Iterator[str]:
        """A few cells of a text column, from all along the sheet."""
        for rows in self.blocks([], [column]):
            yield from (cell.decode(errors="replace") for cell in rows.texts[column][-2:])

    def written_rows(self, titles_line: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """Each row's place and its cells as text, titles included, if the format can hold a table of labels.

        Text takes its separator from the line `titles_line`, and until that is known, from each line itself.
        """
        return iter(())

    def contents(self) -> Iterator[bytes]:
        """Bytes that are the same in a copy of the sheet, and differ in any other."""
        with self.file.open() as stream:
            yield from iter(lambda: stream.read(1 << 20), b"")
