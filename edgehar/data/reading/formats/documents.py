"""Every format becomes lines of text, so one reader serves all. A new format is a line in `_FORMATS`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath

from edgehar.data.files import File
from edgehar.data.reading.formats import json_text, workbook
from edgehar.data.reading.formats.text import Text

Blocks = Callable[[], Iterator[bytes]]

# Each gives the tables in a file by name, or nothing where the file is not in its format.
_FORMATS: tuple[Callable[[File], dict[str, Blocks]], ...] = (workbook.tables, json_text.tables)


@dataclass(frozen=True, eq=False)
class Document:
    """One table's text."""

    path: PurePosixPath  # without its ending; a workbook with several sheets counts as a folder
    shown: str
    blocks: Blocks
    file: File

    @property
    def guessed_code_page(self) -> bool:
        return isinstance(self.blocks, Text) and self.blocks.guessed_code_page


def documents_in(file: File, encoding: str | None) -> list[Document]:
    path = file.path.parent / file.plain_name.stem
    for tables_of in _FORMATS:
        if tables := tables_of(file):
            if len(tables) == 1:
                return [Document(path, file.shown, next(iter(tables.values())), file)]
            return [
                Document(path / name, f"{file.shown} [{name}]", rows, file) for name, rows in tables.items()
            ]
    return [Document(path, file.shown, Text(file, encoding), file)]
