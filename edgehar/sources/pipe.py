"""Standard input or a named pipe: a table with one sample on each line, with or without header and clock."""

import os
import queue
import threading
from collections.abc import Iterator
from dataclasses import replace

from edgehar.base.errors import EdgeharError
from edgehar.data import limits
from edgehar.sources.base import POLL_SECONDS, Block, Blocks, Settings, Source
from edgehar.sources.counter import Counter
from edgehar.sources.layout import Layout
from edgehar.sources.lines import Head, Splitter
from edgehar.sources.rows import BadLines, Rows

READ_BYTES = 1 << 16
QUEUED_READS = 16
ENOUGH_ROWS = 100  # to begin with when the input pauses; fewer than a window


class Pipe(Source):
    is_live = None

    def __init__(self, path: str | None, settings: Settings) -> None:
        super().__init__(path or "standard input", settings)
        self._path = path
        self._inbox: queue.Queue[bytes | OSError] = queue.Queue(QUEUED_READS)
        self._bad = BadLines(self.name, self._notify)

    def _hint(self) -> str:
        return "A program that writes to a pipe has to flush its lines (python -u, stdbuf -oL)."

    def _read(self) -> Blocks:
        splitter, head, rows, count = Splitter(self._settings.reading.encoding), Head(), None, 0
        for data in self._arrivals():
            lines = splitter.feed(data)
            if splitter.overran:
                raise EdgeharError(
                    f"{self.name} has a line of over {limits.LINE_BYTES >> 10} KB, which is the limit. "
                    "Send one sample on each line."
                )
            if rows is None:
                head.add(lines)
                if head.is_full or (not data and head.rows >= ENOUGH_ROWS):
                    rows = self._understand(head)
                    yield from self._first_blocks(rows, head)
            elif lines:
                yield from rows.blocks(lines, count + 1, may_be_torn=False)
            count += len(lines)
            yield None
        if rows is None and (head.rows or not self.stopped):
            rows = self._understand(head)
            yield from self._first_blocks(rows, head)
        if rows is not None:
            if splitter.rest and not self.stopped:
                yield from rows.blocks([splitter.rest], count + 1, may_be_torn=True)
            yield from rows.stamped(ends=True)
        self._bad.finish()

    def _arrivals(self) -> Iterator[bytes]:
        """Empty while nothing comes. A thread does the waiting, since Windows cannot poll a pipe."""
        threading.Thread(target=self._pump, daemon=True).start()
        owed = QUEUED_READS  # after `stop`, what has already been taken from the pipe
        while owed:
            owed -= self.stopped
            try:
                data = self._inbox.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if self.stopped:
                    return
                yield b""
                continue
            if isinstance(data, OSError):
                raise EdgeharError(f"Cannot read {self.name}: {data.strerror}.")
            if not data:
                return
            yield data

    def _pump(self) -> None:
        try:
            with open(self._path or os.dup(0), "rb", buffering=0) as pipe:  # noqa: PTH123
                while data := pipe.read(READ_BYTES):
                    self._inbox.put(data)
            self._inbox.put(b"")
        except OSError as error:
            self._inbox.put(error)

    def _understand(self, head: Head) -> Rows:
        wanted, reading, usual = self._settings.channels, self._settings.reading, self._settings.preferred_hz
        layout = Layout(self.name, head.lines, wanted, reading, expects_si=True)
        if not layout.clock.rate_hz and not layout.has_clock and usual:
            layout = Layout(self.name, head.lines, wanted, replace(reading, rate_hz=usual), expects_si=True)
            self._notify(f"No clock in {self.name}: taking the model's {usual:g} Hz. --rate gives another.")
        for doubt in layout.doubts():
            self._notify(doubt)
        return Rows(layout, layout.clock.rate_hz or 0.0, Counter(), self._bad, self._tell_of_fault)

    def _first_blocks(self, rows: Rows, head: Head) -> Iterator[Block]:
        return rows.blocks(head.lines[rows.layout.skip :], rows.layout.skip + 1, may_be_torn=False)
