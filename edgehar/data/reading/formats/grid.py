"""Rows of cells in which the table has yet to be found: a worksheet, or a JSON list of lists."""

from collections.abc import Sequence
from typing import Any

from edgehar.base.errors import EdgeharError
from edgehar.data.files import File
from edgehar.data.reading.formats import cells
from edgehar.data.reading.formats.delimited import TextSheet
from edgehar.data.reading.formats.in_memory import BLOCK_ROWS, ArraySheet, columns_of, written
from edgehar.data.reading.formats.preamble import metadata_in
from edgehar.data.reading.formats.serial_captures import Wrapping
from edgehar.data.reading.formats.sheet import Sheet
from edgehar.data.reading.formats.text_layout import layout_of


def grid_sheet(file: File, name: str, rows: Sequence[Sequence[Any]]) -> Sheet:
    """People put titles, notes and units above a table as they do in text, so the same search finds it.

    Only that search sees the cells as text, unless they are text: lines that were pasted into a column.
    """
    try:
        layout = layout_of(_as_text(rows[:BLOCK_ROWS]), file.shown)
    except EdgeharError:  # it may still be a table of labels; if not, its header gives the error again
        return TextSheet(file, name, text=_as_text(rows))
    if layout.wrapping != Wrapping() or (layout.separator != "\t" and len(layout.kinds) > 1):
        return TextSheet(file, name, text=_as_text(rows))
    above = [list(map(written, row)) for row in rows[: layout.skip]]

    def is_aside(row: Sequence[Any]) -> bool:
        """A comment, or the titles once more."""
        if not any(isinstance(cell, str) and not cells.is_blank(cell) for cell in row):
            return False
        return cells.is_comment(written(row[0])) or list(map(written, row)) in above

    body = [None if is_aside(row) else row for row in rows[layout.skip :]]
    columns = columns_of(body, len(layout.kinds), layout.needed, layout.skip + 1)
    return ArraySheet(file, name, layout.titles, columns, metadata_in(layout.preamble_text), above)


def _as_text(rows: Sequence[Sequence[Any]]) -> bytes:
    return "".join("\t".join(map(written, row)) + "\n" for row in rows).encode(errors="replace")
