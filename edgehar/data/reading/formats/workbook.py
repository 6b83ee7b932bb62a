"""Excel workbooks."""

import io
import warnings
import zipfile
from itertools import islice
from typing import Any

from edgehar.base.errors import EdgeharError, require
from edgehar.data import limits
from edgehar.data.files import File
from edgehar.data.reading.formats.grid import grid_sheet
from edgehar.data.reading.formats.sheet import Sheet

ENDINGS = (".xlsx", ".xlsm")
_SHEET_ROWS = 1 << 20  # Excel's own limit


def sheets_in(file: File) -> list[Sheet]:
    if file.plain_name.suffix.lower() not in ENDINGS:
        return []
    contents = file.read()
    if not contents.startswith(b"PK"):
        return []
    openpyxl = require("openpyxl", "xlsx", f"Reading {file.shown}")
    try:
        with zipfile.ZipFile(io.BytesIO(contents)) as archive:
            limits.check_unpacked(file.shown, sum(part.file_size for part in archive.infolist()), file.size)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            grids = _grids(openpyxl.load_workbook(io.BytesIO(contents), read_only=True, data_only=True), file)
    except EdgeharError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise EdgeharError(
            f"{file.shown} is a damaged workbook ({error}). Save it again, or as CSV."
        ) from None
    if not grids:
        raise EdgeharError(f"{file.shown} is empty.")
    return [grid_sheet(file, name if len(grids) > 1 else "", rows) for name, rows in grids.items()]


def _grids(book: Any, file: File) -> dict[str, list[tuple[Any, ...]]]:
    """The rows of each worksheet that is not empty."""
    grids, size = {}, 0
    for worksheet in book.worksheets:
        worksheet.reset_dimensions()  # apps write wrong ones
        rows = []
        for row in islice(worksheet.iter_rows(values_only=True), _SHEET_ROWS):
            # Empty cells and repeated strings take no room in the file, but they do here.
            size += len(row) + sum(len(cell) for cell in row if isinstance(cell, str))
            limits.check_unpacked(file.shown, size, file.size)
            rows.append(row)
        if any(cell not in (None, "") for row in rows for cell in row):
            grids[worksheet.title] = rows
    return grids
