"""The formats that are read. A new one is a module with `ENDINGS` and `sheets_in`, named in `_FORMATS`."""

from edgehar.data.files import File
from edgehar.data.reading.formats import delimited, json_records, workbook
from edgehar.data.reading.formats.devices import actigraph, axivity, geneactiv
from edgehar.data.reading.formats.sheet import Sheet

_FORMATS = (axivity, actigraph, geneactiv, workbook, json_records)

ENDINGS = frozenset(ending for module in (*_FORMATS, delimited) for ending in module.ENDINGS)


def sheets_in(file: File, encoding: str | None) -> list[Sheet]:
    """Each format gives no sheets for a file that is not its own. What none of them takes is text."""
    for module in _FORMATS:
        sheets: list[Sheet] = module.sheets_in(file)
        if sheets:
            return sheets
    return [delimited.TextSheet(file, encoding=encoding)]
