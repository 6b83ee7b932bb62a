"""From bytes, cut anywhere, to whole lines; and the first lines, from which a stream is understood."""

import codecs
import re
import time

from edgehar.data import limits
from edgehar.data.reading.formats.text import FIRST_BLOCK_BYTES

HEAD_SECONDS = 2.0
FEWEST_ROWS = 8
_LINE_END = re.compile(r"\r*\n|\r+")
_WIDE_MARKS = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE  # as Windows PowerShell writes text


class Splitter:
    """A line ends at CR, LF or both. A line past the limit is cut down to a mark that no table accepts."""

    def __init__(self, encoding: str | None) -> None:
        """Without an encoding, a byte-order mark decides between UTF-8 and UTF-16."""
        self._decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
        self._start = b""
        self._after_return = False
        self.rest = ""
        self.overran = False

    def feed(self, data: bytes) -> list[str]:
        if self._decoder is None:
            data = self._start = self._start + data
            if len(data) < 2:
                return []
            encoding = "utf-16" if data.startswith(_WIDE_MARKS) else "utf-8"
            self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        text = self._decoder.decode(data).replace("\ufeff", "").replace("\0", "\ufffd")
        if not text:
            return []
        new = re.sub(r"^\r*\n?", "", text) if self._after_return else text
        self._after_return = text.endswith("\r")
        *lines, rest = _LINE_END.split(new)
        if lines:
            lines[0], self.rest = self.rest + lines[0], ""
        self.rest += rest
        if len(self.rest) > limits.LINE_BYTES:
            self.rest, self.overran = "\ufffd", True
        return lines


class Head:
    """Lines that are held until there are enough to judge their columns, units and rate by."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.arrivals: list[tuple[float, int]] = []  # the time, and how many lines there were by then
        self.rows = 0  # lines that could be samples
        self.size = 0
        self._since: float | None = None  # late enough that a greeting with a number in it starts nothing

    def add(self, lines: list[str]) -> None:
        if lines:
            now = time.monotonic()
            self.lines += lines
            self.arrivals.append((now, len(self.lines)))
            self.size += sum(map(len, lines)) + len(lines)
            self.rows += sum(map(could_be_a_sample, lines))
            if self._since is None and self.rows >= FEWEST_ROWS:
                self._since = now

    @property
    def is_full(self) -> bool:
        waited = self._since is not None and time.monotonic() - self._since >= HEAD_SECONDS
        return waited or self.size >= FIRST_BLOCK_BYTES


def could_be_a_sample(line: str) -> bool:
    is_text = "\ufffd" not in line and line.replace("\t", "").isprintable()
    return is_text and not line.startswith("#") and re.search(r"\d", line) is not None
