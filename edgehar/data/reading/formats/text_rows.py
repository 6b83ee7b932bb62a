"""Parses blocks of delimited lines into columns.

PyArrow, or without it NumPy, parses a block in one go. A block that they refuse is cut up until the fault
lies in a few lines, which are read cell by cell. All three give the same numbers.
"""

import io
import os
import re
import warnings
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.apps import RECORDING_MARK
from edgehar.data.reading.formats import cells
from edgehar.data.reading.formats.sheet import Rows
from edgehar.data.reading.formats.text_layout import TextLayout

ARROW_FROM_BYTES = 4 << 20  # in a smaller file, importing PyArrow costs more than it saves
_FEW_BYTES = 4096
_SWAP_MARKS = bytes.maketrans(b",.", b".,")


@dataclass
class _Block(Rows):
    line_count: int = 0  # with the lines that are no rows


@cache
def has_arrow() -> bool:
    return find_spec("pyarrow") is not None


class BlockParser:
    def __init__(
        self, layout: TextLayout, numbers: Collection[int], texts: Collection[int], size: int = 0
    ) -> None:
        """`size` is the file's, in bytes."""
        self._layout, self._numbers, self._texts = layout, sorted(numbers), sorted(texts)
        self._marks = {layout.commas[column] for column in numbers}
        self._arrow = size >= ARROW_FROM_BYTES and layout.separator != cells.SPACES and has_arrow()

    def read(self, blocks: Iterable[bytes]) -> Iterator[Rows]:
        before = self._layout.skip
        for rows in self._parsed(self._body(blocks)):
            rows.lines += before
            rows.blanks = [line + before for line in rows.blanks]
            before += rows.line_count
            yield rows

    def _body(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        earlier = b""
        for number, block in enumerate(blocks):
            block = self._layout.wrapping.remove(block)
            if not number:
                block = b"".join(block.split(b"\n", self._layout.skip)[self._layout.skip :])
            if block and not block.endswith(b"\n"):
                block = b"torn\n" if self._is_torn(block, earlier) else block + b"\n"
            if block:
                yield (earlier := block)

    def _is_torn(self, last: bytes, earlier: bytes) -> bool:
        """Whether a last line without a line end stops within its last cell."""
        if any(line.startswith(RECORDING_MARK) for line in self._layout.preamble):
            return True  # `record` ends every line
        lines = [*earlier[-8192:].split(b"\n")[1:-1][-20:], last]
        *ends, end = [
            (cells.split(line.decode(), self._layout.separator) or [""])[-1].strip() for line in lines
        ]
        if len(ends) < 3 or cells.kind(ends[-1]) == "text":
            return bool(ends) and ends[-1] != end and ends[-1].startswith(end) and bool(end)
        tails = [re.sub(r"\d", "0", re.sub(r"^[+-]?\d*|(?<=[eE])[+-]", "", cell)) for cell in (*ends, end)]
        return (
            len(set(tails[:-1])) == 1 and len(tails[-1]) < len(tails[0]) and not cells.is_blank(last.decode())
        )

    def _parsed(self, blocks: Iterator[bytes]) -> Iterator[_Block]:
        if not self._arrow:
            yield from map(self._block, blocks)
            return
        # PyArrow lets go of the GIL, so the next blocks are parsed while the caller works on this one.
        workers = min(3, os.cpu_count() or 1)
        with ThreadPoolExecutor(workers) as pool:
            waiting: deque[Future[_Block]] = deque()
            for block in blocks:
                waiting.append(pool.submit(self._block, block))
                if len(waiting) > workers + 1:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()

    def _block(self, block: bytes) -> _Block:
        return self._in_one_go(block) or self._in_parts(block)

    def _in_parts(self, block: bytes) -> _Block:
        parts, start = [], 0
        while start < len(block) > _FEW_BYTES:
            parts.append(
                block[start : (start := block.find(b"\n", start + len(block) // 16) + 1 or len(block))]
            )
        return _joined([self._block(part) for part in parts]) if len(parts) > 1 else self._by_cell(block)

    def _in_one_go(self, block: bytes) -> _Block | None:
        has_comment = any(
            m[0].encode() in block and b"\n" + m.encode() in b"\n" + block for m in cells.COMMENT_MARKS
        )
        if len(self._marks) != 1 or has_comment or b"\0" in block:
            return None
        try:
            numbers, texts = self._with_arrow(block) if self._arrow else self._with_numpy(block)
        except ValueError:
            return None
        count = len(numbers[self._numbers[0]])
        if (not self._arrow or b'"' in block) and count != block.count(b"\n"):
            return None
        return _Block(np.arange(1, count + 1), numbers, texts, np.zeros(count, bool), [], count)

    def _with_numpy(self, block: bytes) -> tuple[dict[int, Any], dict[int, Any]]:
        layout, comma = self._layout, True in self._marks
        kinds = {**dict.fromkeys(self._numbers, "f8"), **dict.fromkeys(self._texts, "O")}
        separator = layout.separator.encode().translate(_SWAP_MARKS if comma else None).decode()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that a block is all blank
            table = np.loadtxt(
                io.BytesIO(block.translate(_SWAP_MARKS) if comma else block),
                [(str(column), kinds.get(column, "S1")) for column in range(len(layout.kinds))],
                comments=None,
                delimiter=None if separator == cells.SPACES else separator,
                quotechar='"',
                encoding="latin-1",
                ndmin=1,
            )
        texts = {}
        for column in self._texts:
            joined = "\n".join(table[str(column)]).encode("latin-1").translate(_SWAP_MARKS if comma else None)
            texts[column] = cells.text_array(joined.split(b"\n"))
        return {column: table[str(column)] for column in self._numbers}, texts

    def _with_arrow(self, block: bytes) -> tuple[dict[int, Any], dict[int, Any]]:
        import pyarrow
        from pyarrow import csv

        types = {str(column): pyarrow.float64() for column in self._numbers}
        types.update({str(column): pyarrow.binary() for column in self._texts})
        names = [str(column) for column in range(len(self._layout.kinds))]
        table = csv.read_csv(
            pyarrow.BufferReader(block),
            csv.ReadOptions(use_threads=False, column_names=names, block_size=len(block) + 1),
            csv.ParseOptions(
                delimiter=self._layout.separator,
                quote_char='"' if b'"' in block else False,
                ignore_empty_lines=False,
            ),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[""],
                decimal_point="," if True in self._marks else ".",
            ),
        )
        arrays = {int(name): table[name].chunk(0) for name in types}
        if any(array.null_count for array in arrays.values()) and re.search(rb'(?m)^[ \t,;|"]*\n', block):
            raise ValueError("a blank line")
        numbers = {column: _arrow_numbers(arrays[column]) for column in self._numbers}
        return numbers, {column: _arrow_text(arrays[column]) for column in self._texts}

    def _by_cell(self, block: bytes) -> _Block:
        layout, width = self._layout, len(self._layout.kinds)
        lines = block.decode().split("\n")[:-1]
        kept, blanks, values, words, broken = [], [], [], [], []
        for number, line in enumerate(lines, 1):
            if cells.is_blank(line):
                blanks.append(number)
            elif not cells.is_comment(line) and line not in layout.heading_lines:
                row = cells.split(line, layout.separator)
                fits = len(row) >= layout.needed and not any(map(str.strip, row[width:])) and "\0" not in line
                row = row + [""] * (width - len(row)) if fits else [""] * width
                found = [cells.number(row[column], layout.commas[column]) for column in self._numbers]
                kept.append(number)
                broken.append(not fits or None in found)
                values.append(found)
                words.append([row[column].encode() for column in self._texts])
        table = np.array(values, np.float64).reshape(len(kept), len(self._numbers))
        texts = {column: cells.text_array([row[i] for row in words]) for i, column in enumerate(self._texts)}
        numbers = dict(zip(self._numbers, table.T, strict=True))
        return _Block(np.array(kept, np.int64), numbers, texts, np.array(broken, bool), blanks, len(lines))


# These two read Arrow's buffers themselves, because its own conversions import pandas.
def _arrow_numbers(array: Any) -> NDArray[np.float64]:
    present, values = array.buffers()
    numbers = np.frombuffer(values, np.float64, len(array))
    if not array.null_count:
        return numbers
    return np.where(
        np.unpackbits(np.frombuffer(present, np.uint8), count=len(array), bitorder="little"), numbers, np.nan
    )


def _arrow_text(array: Any) -> NDArray[np.bytes_]:
    _, offsets, letters = array.buffers()
    offsets = np.frombuffer(offsets, np.int32, len(array) + 1)
    lengths = np.diff(offsets)
    width = min(int(lengths.max()), cells.TEXT_BYTES)
    if not width:
        return np.zeros(len(array), "S1")
    if offsets[-1] == width * len(array) == lengths.max() * len(array):
        return np.frombuffer(letters, f"S{width}", len(array))
    padded = np.concatenate([np.frombuffer(letters, np.uint8, offsets[-1]), np.zeros(width, np.uint8)])
    table = np.lib.stride_tricks.sliding_window_view(padded, width)[offsets[:-1]]
    return (table * (np.arange(width) < lengths[:, None])).view(f"S{width}").ravel()


def _joined(parts: Sequence[_Block]) -> _Block:
    starts = np.cumsum([0, *(part.line_count for part in parts)]).tolist()
    return _Block(
        np.concatenate([part.lines + start for part, start in zip(parts, starts, strict=False)]),
        {column: np.concatenate([part.numbers[column] for part in parts]) for column in parts[0].numbers},
        {column: np.concatenate([part.texts[column] for part in parts]) for column in parts[0].texts},
        np.concatenate([part.broken for part in parts]),
        [line + start for part, start in zip(parts, starts, strict=False) for line in part.blanks],
        starts[-1],
    )
