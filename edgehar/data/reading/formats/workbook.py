"""Excel workbooks: each sheet is a table."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, time
from functools import partial
from itertools import islice

from edgehar.base.errors import EdgeharError, require
from edgehar.data import limits
from edgehar.data.files import File
from edgehar.data.reading.formats.cells import csv_blocks

_SHEET_ROWS = 1 << 20  # Excel's own limit


def _cell(value: object) -> object:
    return value.isoformat(timespec="microseconds") if isinstance(value, datetime | time) else value


def tables(file: File) -> dict[str, Callable[[], Iterator[bytes]]]:
    if file.plain_name.suffix.lower() not in (".xlsx", ".xlsm"):
        return {}
    contents = file.read()
    if not contents.startswith(b"PK"):
        return {}
    openpyxl = require("openpyxl", "xlsx", f"Reading {file.shown}")
    sheets, size = {}, 0
    try:
        with zipfile.ZipFile(io.BytesIO(contents)) as archive:
            limits.check_unpacked(file.shown, sum(part.file_size for part in archive.infolist()), file.size)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            for sheet in openpyxl.load_workbook(
                io.BytesIO(contents), read_only=True, data_only=True
            ).worksheets:
                sheet.reset_dimensions()  # apps write wrong ones
                rows = islice(sheet.iter_rows(values_only=True), _SHEET_ROWS)
                blocks = []
                for block in csv_blocks(map(_cell, row) for row in rows):
                    limits.check_unpacked(file.shown, size := size + len(block), file.size)
                    blocks.append(block)
                if any(block.strip(b",\n") for block in blocks):
                    sheets[sheet.title] = blocks
    except EdgeharError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise EdgeharError(
            f"{file.shown} is a damaged workbook ({error}). Save it again, or as CSV."
        ) from None
    if not sheets:
        raise EdgeharError(f"{file.shown} is empty.")
    return {name: partial(iter, blocks) for name, blocks in sheets.items()}
