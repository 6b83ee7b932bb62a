"""What a sheet's columns are called, and what it says of itself."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.errors import EdgeharError
from edgehar.data import limits
from edgehar.data.names import naturally, person_name
from edgehar.data.reading import apps, headings
from edgehar.data.reading.columns import roles
from edgehar.data.reading.formats.sheet import Header, Rows, Sheet
from edgehar.data.reading.options import ReadOptions


class TitledSheet:
    """The part of a `Table` that is settled before its sensors are looked for."""

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet, self.options = sheet, options

    def _read_head(self) -> Rows:
        """Settle the titles. The first rows are handed on and not kept, as a study has many tables."""
        sheet, options = self.sheet, self.options
        written = sheet.header()
        self.header = header = _with_kinds_by_title(written, written.titles)
        head = _first_rows(sheet, header)
        self.opening = hash(tuple(values.tobytes() for values in head.numbers.values()))  # equal in a copy
        self._about = header.stated
        apps.check_format(self._about.text, sheet.shown)
        self.app = apps.app_of(self._about.text, header.titles)
        self.signs = options.signs or self.app.signs
        self.doubts: list[str] = []
        is_linear = sheet.path.name == self.app.linear_file
        self._named_quantity = "linear" if is_linear else _quantity_of_name(sheet)
        self.titles, self._declared = self._titles(head)
        declared = [title if column in self._declared else "" for column, title in enumerate(self.titles)]
        if (retyped := _with_kinds_by_title(header, declared)) != header:
            self.header = header = retyped
            head = _first_rows(sheet, header)
        self.label_column, self.person_column = self._column_for("label"), self._column_for("person")
        return head

    def people(self) -> tuple[str, ...]:
        """Those whom its column of people names. It takes a pass through the sheet."""
        if (column := self.person_column) is None:
            return ()
        cells: set[bytes] = set()
        for rows in self.sheet.blocks([], [column]):
            stop_if_cancelled()
            cells.update(rows.texts[column][~rows.broken].tolist())
            if len(cells) > limits.CLASSES:
                break
        return naturally(filter(None, (person_name(cell.decode(errors="replace")) for cell in cells)))

    def _titles(self, head: Rows) -> tuple[list[str], set[int]]:
        titles = [title if title.lower() not in self.app.ignored else "" for title in self.header.titles]
        declared = self.options.columns
        if not titles and (not declared or "=" in declared):
            titles, doubt = roles.guessed_titles(self.header.kinds, head, self._named_quantity)
            self.doubts += [doubt] if doubt and "_x" not in (declared or "") else []
        if declared:
            return roles.declared_titles(titles, len(self.header.kinds), declared, self.sheet.shown)
        return titles, set()

    def _column_for(self, role: str) -> int | None:
        found = [column for column, title in enumerate(self.titles) if headings.parse(title).role == role]
        return max(found, key=lambda column: self.header.kinds[column] == "text", default=None)


def _with_kinds_by_title(header: Header, titles: Sequence[str]) -> Header:
    kinds = list(header.kinds)
    for column, title in enumerate(titles):
        if headings.parse(title).role in ("device", "type") and kinds.count("number") > 3:
            kinds[column] = "text"
        elif kinds[column] == "text" and headings.parse(title).axis and headings.names_a_sensor(title):
            kinds[column] = "number"  # so that its cells are reported as bad
    return replace(header, kinds=tuple(kinds))


def _first_rows(sheet: Sheet, header: Header) -> Rows:
    worded = [column for column, kind in enumerate(header.kinds) if kind in ("time", "text")]
    rows = sheet.first_block([column for column in range(len(header.kinds)) if column not in worded], worded)
    if rows is None or not len(rows.lines):
        raise EdgeharError(f"{sheet.shown} has no rows of data.")
    return replace(rows, numbers={c: np.asarray(values, np.float64) for c, values in rows.numbers.items()})


def _quantity_of_name(sheet: Sheet) -> str:
    """What the file's name says that it holds, or else its folder's."""
    for name in sheet.path.name, sheet.path.parent.name:
        words = [
            word for word in headings.words_of(name) if headings.is_sensor_word(word) or word == "without"
        ]
        if quantity := headings.quantity_in(words):
            return quantity
    return ""
