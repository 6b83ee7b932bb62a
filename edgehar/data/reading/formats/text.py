"""Decodes a file's bytes into blocks of whole lines in UTF-8, each ending in one line feed."""

import codecs
import re
from collections.abc import Iterator

from edgehar.base.errors import EdgeharError
from edgehar.data import limits
from edgehar.data.files import File
from edgehar.data.reading import headings

FIRST_BLOCK_BYTES = 1 << 20  # what every guess is made from
BLOCK_BYTES = 1 << 21

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\xd0\xcf\x11\xe0": "an old Excel (.xls) or Office file",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB": "a MATLAB file",
    b"\x93NUMPY": "a NumPy array, which edgehar.data.from_arrays takes",
    b"SQLite format": "an SQLite database",
    b"PAR1": "a Parquet file, which edgehar.data.from_frame takes once pandas has read it",
    b"MD\xfc\x03": "an Axivity file, which is read if its name ends in .cwa",
    b"PK\x03\x04": "a packed file of another program",
    b"BZh9": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
}
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CODE_PAGES = ("gb18030", "cp932", "cp1251")
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])


def _encoding(file: File, start: bytes) -> str | None:
    """The encoding where the bytes show one that is not built on ASCII."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    probe = start[:4096]
    even, odd = probe[::2].count(0), probe[1::2].count(0)
    if max(even, odd) > 0.35 * len(probe) and min(even, odd) < 0.02 * len(probe):
        return "utf-16-le" if odd > even else "utf-16-be"
    kind = next((kind for mark, kind in _BINARY.items() if start.startswith(mark)), None)
    probe = start[: 1 << 16].rstrip(b"\0")  # loggers pad their files with zeros
    if kind or len(probe) - len(probe.translate(None, _CONTROLS)) > 0.05 * len(probe):
        raise EdgeharError(f"{file.shown} is {kind or 'binary'}, not text. Export the recording as CSV.")
    return None


def _code_page(start: bytes) -> str | None:
    """The legacy code page, if any, in which the titles name a motion sensor."""
    probe = b"\n".join(line for line in start[:4096].splitlines()[:-1] if not line.isascii())
    if not probe or "\ufffd" not in probe.decode(errors="replace"):
        return None
    return next(
        (p for p in _CODE_PAGES if headings.has_foreign_motion_word(probe.decode(p, "replace"))), None
    )


class DecodedText:
    """A file's text, whatever its encoding and line ends."""

    def __init__(self, file: File, encoding: str | None) -> None:
        self._file, self._declared = file, encoding
        self.guessed_code_page = False

    def blocks(self) -> Iterator[bytes]:
        shown, rest = self._file.shown, b""
        for piece in self._pieces():
            if rest.endswith(b"\r") or b"\r" in piece:
                piece, rest = rest + piece, b""
                whole = piece.rstrip(b"\r")  # a line feed may follow in the next piece
                piece = _line_feeds(whole) + piece[len(whole) :]
            end = piece.rfind(b"\n") + 1
            block, rest = (
                (b"".join([rest, memoryview(piece)[:end]]), piece[end:]) if end else (b"", rest + piece)
            )
            if len(rest.rstrip(b"\0")) > limits.LINE_BYTES or _has_long_line(block):
                raise EdgeharError(
                    f"{shown} has a line of over {limits.LINE_BYTES >> 10} KB, which is the limit. "
                    "A recording has one sample on each line."
                )
            if rest.endswith(b"\0"):
                rest = rest.rstrip(b"\0") + b"\0"
            if block:
                yield self._utf8(block)
        if rest := rest.rstrip(b"\0\x1a"):
            yield self._utf8(_line_feeds(rest))  # the one block that may lack its line feed

    def _pieces(self) -> Iterator[bytes]:
        with self._file.open() as stream:
            piece, size = stream.read(FIRST_BLOCK_BYTES), 0
            name = _encoding(self._file, piece)
            if piece.startswith(codecs.BOM_UTF8):
                piece = piece[3:]
            else:
                name = name or self._declared or _code_page(piece)
            decoder = codecs.getincrementaldecoder(name)("replace") if name else None
            while piece:
                size += len(piece)
                limits.check_unpacked(self._file.shown, size, self._file.size)
                try:
                    yield decoder.decode(piece).encode(errors="replace") if decoder else piece
                except UnicodeError as error:
                    raise EdgeharError(f"{self._file.shown} is not in {name}: {error}.") from None
                piece = stream.read(BLOCK_BYTES)

    def _utf8(self, block: bytes) -> bytes:
        if b"\x1b" in block:
            block = re.sub(rb"\x1b\[[\d;]*m", b"", block)  # a terminal's colours
        if block.isascii():
            return block
        block = block.replace(codecs.BOM_UTF8, b"")
        try:
            block.decode()
        except UnicodeDecodeError:
            self.guessed_code_page = True
            return block.decode(errors="surrogateescape").translate(_CP1252).encode()
        return block


def _line_feeds(text: bytes) -> bytes:
    text = text.replace(b"\r\n", b"\n")
    return re.sub(rb"\r\n?", b"\n", text) if b"\r" in text else text


def _has_long_line(block: bytes) -> bool:
    start = 0
    while start + limits.LINE_BYTES < len(block):
        start = block.rfind(b"\n", start, start + limits.LINE_BYTES + 1) + 1
        if not start:
            return True
    return False
