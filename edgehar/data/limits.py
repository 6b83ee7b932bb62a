"""Limits on input, each well above what real recordings need. docs/files.md lists them."""

from edgehar.base.errors import EdgeharError

LINE_BYTES = 1 << 18
COLUMNS = 4096
HEAD_LINES = 2000  # above the first row of data
DEPTH = 32  # of folders, and of brackets in JSON
WHOLE_FILE_BYTES = 256 << 20  # workbooks, MATLAB files and a zip within a zip, which are read in one piece
JSON_BYTES = 128 << 20
PACKING = 500  # unpacked over packed size; sensor text packs 3 to 30 times
CLASSES = 1000
_ALWAYS_FINE = 32 << 20


def check_unpacked(shown: str, unpacked: int, packed: int) -> None:
    if unpacked > max(_ALWAYS_FINE, PACKING * packed):
        raise EdgeharError(
            f"{shown} unpacks to over {PACKING} times its size, which no recording does. "
            "If you trust it, unpack it yourself."
        )


def check_depth(shown: str, depth: int) -> None:
    if depth > DEPTH:
        raise EdgeharError(f"{shown} is nested more than {DEPTH} deep, which is the limit.")


def check_columns(shown: str, count: int) -> None:
    if count > COLUMNS:
        raise EdgeharError(
            f"{shown} has {count} columns, and the limit is {COLUMNS}. "
            "A recording has a row for each sample and a column for each channel."
        )
