"""Delimited text: CSV and its relatives, and what serial monitors capture."""

import io
import re
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import islice

from edgehar.base.errors import EdgeharError
from edgehar.data.files import File
from edgehar.data.reading.formats import cells
from edgehar.data.reading.formats.preamble import metadata_in
from edgehar.data.reading.formats.sheet import Header, Rows, Sheet
from edgehar.data.reading.formats.text import DecodedText
from edgehar.data.reading.formats.text_layout import TextLayout, layout_of
from edgehar.data.reading.formats.text_rows import BlockParser

ENDINGS = ("", ".csv", ".tsv", ".tab", ".txt", ".dat", ".log")
_MOST_LINES_IN_CELL = 50


class TextSheet(Sheet):
    def __init__(
        self, file: File, name: str = "", *, encoding: str | None = None, text: bytes | None = None
    ) -> None:
        """`text`, where given, is read in place of the file's own bytes."""
        super().__init__(file, name)
        stored = file if text is None else File.holding(text, self.shown)
        self._text, self._size = DecodedText(stored, encoding), stored.size
        self._expected_rows = 0.0

    @cached_property
    def layout(self) -> TextLayout:
        first, second = [*islice(self.contents(), 2), b"", b""][:2]
        is_last_line = not second.endswith(b"\n")  # a last line without its line end comes as its own block
        head = first + second if is_last_line else first
        layout = layout_of(head, self.shown)
        rows = sum(map(bool, head.split(b"\n")[layout.skip :]))
        self._expected_rows = rows * max(self._size, len(first) + len(second)) / len(head)
        return layout

    def header(self) -> Header:
        layout = self.layout
        stated = metadata_in(layout.preamble_text)
        return Header(layout.titles, layout.kinds, self._expected_rows, stated)

    def blocks(self, numbers: Collection[int], texts: Collection[int]) -> Iterator[Rows]:
        yield from BlockParser(self.layout, numbers, texts, self._size).read(self.contents())
        self.guessed_code_page = self._text.guessed_code_page

    def first_block(self, numbers: Collection[int], texts: Collection[int]) -> Rows | None:
        """Without the file's size, the parser neither imports PyArrow nor reads ahead."""
        return next(BlockParser(self.layout, numbers, texts).read(self.contents()), None)

    def spaced_cells(self, column: int) -> Iterator[str]:
        """Only the last lines of each block are split, which is far quicker than parsing them all."""
        for block in self.contents():
            for line in block[-4096:].split(b"\n")[-3:-1]:
                yield from cells.split(line.decode(errors="replace"), self.layout.separator)[column:][:1]

    def written_rows(self, titles_line: int | None = None) -> Iterator[tuple[int, list[str]]]:
        lines = (line.decode().rstrip("\n") for block in self.contents() for line in io.BytesIO(block))
        separator = ""
        numbered = enumerate(lines, 1)
        for number, line in numbered:
            if titles_line is None or number <= titles_line:
                separator = next((mark for mark in "\t;|," if mark in line), cells.SPACES)
            elif '"' in line:
                line = self._with_rest_of_cell(line, number, separator, numbered)
            yield number, cells.split(line.lstrip("# ") if titles_line is None else line, separator)

    def _with_rest_of_cell(
        self, row: str, number: int, separator: str, below: Iterator[tuple[int, str]]
    ) -> str:
        """A spreadsheet quotes a cell that has line breaks in it."""
        open_cell = rf'(^|{re.escape(separator)}) *"([^"]|"")*$'
        more = islice(below, _MOST_LINES_IN_CELL)
        while row.count('"') % 2 and re.search(open_cell, row):
            if (line := next(more, None)) is None:
                raise EdgeharError(f"{self.shown}, line {number}: a quote is opened and never closed.")
            row += " " + line[1]
        return row

    def contents(self) -> Iterator[bytes]:
        return self._text.blocks()
