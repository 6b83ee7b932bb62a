"""Single lines and cells, as people and spreadsheets write them."""

import csv
import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading import dates

SPACES = " "  # as a separator: any run of spaces and tabs
COMMENT_MARKS = ("#", "//", "%")
TEXT_BYTES = 128  # of a label or a date; the rest is cut off

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "nil", "-", "inf", "-inf", "+inf", "ovf"}
_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")  # as accountants write them
_GROUPED = {
    False: re.compile(r"[+-]?[1-9]\d{0,2}([,'’ \xa0\u202f]\d{3})+(\.\d*)?"),
    True: re.compile(r"[+-]?[1-9]\d{0,2}([.'’ \xa0\u202f]\d{3})+(,\d*)?"),
}


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        if '"' not in line:
            return line.split()
        line = line.strip().replace("\t", " ")
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(separator)


def number(cell: str, comma: bool) -> float | None:
    """The cell's value; NaN where it is marked as missing; None where it is no number.

    `comma` says that the decimal mark is a comma.
    """
    if "_" not in cell and not (comma and "." in cell):
        try:
            return float(cell.replace(",", ".") if comma else cell)
        except ValueError:
            pass
    plain = cell if cell.isascii() else cell.translate(dates.TO_ASCII).replace("−", "-").replace("–", "-")
    plain = plain.strip().strip("'")
    if plain.lower() in _MISSING:
        return math.nan
    if negative := _NEGATIVE.fullmatch(plain):
        plain = "-" + (negative[1] or negative[2])
    if _GROUPED[comma].fullmatch(plain):
        plain = re.sub(r"[^\d,+-]" if comma else r"[^\d.+-]", "", plain)
    return number(plain, comma) if plain != cell else None


def kind(cell: str) -> str:
    """`number`, `time`, `text`, or empty for a missing value."""
    value = number(cell, False)
    if value is None and ("," in cell or "." in cell):
        value = number(cell, True)
    if value is not None:
        return "number" if math.isfinite(value) else ""
    return "time" if dates.is_time(cell) else "text"


def is_comment(line: str) -> bool:
    """A row that begins with a spreadsheet's `#DIV/0!` is a bad line, not a comment."""
    return line.lstrip().startswith(COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


def is_blank(line: str) -> bool:
    """Empty, or only separators or a ruled line."""
    return not line.strip(' \t,;|"-=*_:`\0\x1a\xa0')


def text_array(words: Sequence[bytes]) -> NDArray[np.bytes_]:
    return np.array(words, f"S{min(max(map(len, words), default=1) or 1, TEXT_BYTES)}")
