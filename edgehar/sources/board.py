"""A board that prints one sample a line on a serial port, as Edge Impulse's data forwarder sketches do."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.data.names import listed
from edgehar.sources.arrival_rate import ArrivalRate, differs, median_slope
from edgehar.sources.base import POLL_SECONDS, RETRY_SECONDS, Block, Blocks, Settings, Source
from edgehar.sources.counter import Counter
from edgehar.sources.layout import Layout
from edgehar.sources.lines import FEWEST_ROWS, Head, Splitter
from edgehar.sources.rows import BadLines, Rows, places
from edgehar.sources.serial_port import open_port, parse_port

if TYPE_CHECKING:
    from serial import Serial

BREAK_SECONDS = 1.0  # of silence, after which samples do not follow on from those before
REOPEN_SECONDS = 5.0  # of silence; opening the port again restarts most boards
BACKLOG_SECONDS = 0.2  # at the start, when lines that a board had stored come faster than its rate
SAME_RATE = 0.02  # a measured rate this near a known one is that one
NEW_SKETCH_LINES = 50  # bad ones in a row


class Board(Source):
    """`serial:PORT` or `serial:PORT@BAUD`."""

    def __init__(self, where: str, settings: Settings) -> None:
        port, self._baud = parse_port(where)
        super().__init__(port, settings)
        self._bad, self._counter = BadLines(port, self._notify), Counter(self._tell_of_fault)
        self._head = Head()
        self._rows: Rows | None = None
        self._earlier: Rows | None = None
        self._arrivals: ArrivalRate | None = None  # where the board has no clock
        self._count = 0
        self._has_bytes = False

    def _hint(self) -> str:
        if self._has_bytes:
            return f"Bytes come, but no numbers. If the baud rate is not {self._baud}, give PORT@BAUD."
        return "Check that the board runs a sketch that prints them."

    def _read(self) -> Blocks:
        opened = False
        while not self.stopped:
            try:
                port = open_port(self.name, self._baud, POLL_SECONDS)
            except EdgeharError:
                if not opened:
                    raise
                yield from self._pause(RETRY_SECONDS)
                continue
            opened = True
            try:
                with port:
                    yield from self._listen(port)
            except OSError:
                self._tell_of_silence(f"Lost {self.name}. Trying until it is back.")
            yield from self._end_run()
            yield from self._pause(RETRY_SECONDS)
        self._bad.finish()

    def _listen(self, port: "Serial") -> Blocks:
        """Returns on `stop`, or when a board that was sending has long been silent."""
        splitter, heard, last = Splitter("utf-8"), None, False
        data = port.read(1)
        mid_line = bool(data)  # bytes at once: the port was probably opened within a line
        while True:
            lines = splitter.feed(data)
            if mid_line and lines:
                lines, mid_line = lines[0 if lines[0][:1].isalpha() else 1 :], False
            yield from self._take(lines)
            if data:
                heard, self._has_bytes = time.monotonic(), True
            elif heard is not None and time.monotonic() - heard > self._patience():
                splitter.rest = ""
                if self._rows is not None:
                    yield from self._end_run()
                if self._earlier is not None and time.monotonic() - heard > REOPEN_SECONDS:
                    return
            yield None
            if last:
                return
            last, data = self.stopped, port.read(1)
            data += port.read(port.in_waiting)

    def _patience(self) -> float:
        return max(BREAK_SECONDS, 3 / self._rows.rate_hz if self._rows else 0)

    def _take(self, lines: list[str]) -> Iterator[Block]:
        self._count += len(lines)
        if self._rows is None:
            self._head.add(lines)
            if self._head.is_full:
                yield from self._begin_run()
        elif lines:
            now = time.monotonic()
            blocks = list(self._rows.blocks(lines, self._count - len(lines) + 1, may_be_torn=True))
            yield from blocks
            count = sum(len(block.samples) for block in blocks)
            if self._arrivals and (change := self._arrivals.change(now, count)):
                self._rows = self._earlier = self._at_new_rate(self._rows, *change)
            if self._rows.bad_run >= NEW_SKETCH_LINES:
                yield from self._end_run()

    def _at_new_rate(self, rows: Rows, measured: float, seconds: float) -> Rows:
        declared = self._settings.reading.rate_hz
        rate_hz = declared or self._rounded(measured)
        self._notify(
            f"{self.name} now sends {measured:.3g} lines a second. The last {seconds:.0f} s or more were "
            f"taken at {rows.rate_hz:g} Hz"
            + (", as --rate says." if declared else ", and so have wrong times.")
        )
        if declared:
            return rows
        self._counter.interrupt()
        return Rows(rows.layout, rate_hz, self._counter, self._bad, self._tell_of_fault)

    def _begin_run(self) -> Iterator[Block]:
        head, self._head = self._head, Head()
        if head.rows >= FEWEST_ROWS:
            self._rows = self._earlier = self._understand(head)
            parsed = self._rows.layout.parse(head.lines)
            skip = int(parsed.lines[parsed.good.argmax()])  # what comes before is a greeting, and no fault
            yield from self._rows.blocks(head.lines[skip:], self._count - len(head.lines) + skip + 1, True)

    def _end_run(self) -> Iterator[Block]:
        if self._rows is None:
            yield from self._begin_run()
        if self._rows is not None:
            yield from self._rows.stamped(ends=True)
        self._rows, self._has_bytes = None, False
        self._counter.interrupt()

    def _understand(self, head: Head) -> Rows:
        """A board that comes back with the same columns keeps its units, whatever it is doing by then."""
        wanted, reading, earlier = self._settings.channels, self._settings.reading, self._earlier
        if earlier is not None and earlier.layout.parse(head.lines).good.sum() > head.rows / 2:
            layout = earlier.layout
            rate_hz = earlier.rate_hz if layout.has_clock else self._rate(layout, head)
        else:
            layout = Layout(self.name, head.lines, wanted, reading, expects_si=False)
            if not layout.has_clock:
                reading = replace(reading, rate_hz=self._rate(layout, head))
                layout = Layout(self.name, head.lines, wanted, reading, expects_si=False)
            for doubt in layout.doubts():
                self._notify(doubt)
            rate_hz = layout.clock.rate_hz or 0.0
        if earlier is None or (earlier.layout, earlier.rate_hz) != (layout, rate_hz):
            self._notify(f"{self.name} sends {listed(layout.units())}, at {rate_hz:g} Hz.")
        self._arrivals = None if layout.has_clock else ArrivalRate(measured_rate(layout, head) or rate_hz)
        return Rows(layout, rate_hz, self._counter, self._bad, self._tell_of_fault)

    def _rate(self, layout: Layout, head: Head) -> float:
        measured, declared = measured_rate(layout, head), self._settings.reading.rate_hz
        if declared:
            if measured and differs(measured, declared):
                self._notify(
                    f"{self.name} sends about {measured:.3g} lines a second, not the {declared:g} of --rate."
                )
            return declared
        if measured:
            return self._rounded(measured)
        if not (known := self._known_rates()):
            raise EdgeharError(f"{self.name} sent too briefly for its rate to be measured. Give --rate.")
        self._notify(f"{self.name} sent too briefly for its rate to be measured. Taking {known[0]:g} Hz.")
        return known[0]

    def _known_rates(self) -> list[float]:
        return [hz for hz in (self._earlier and self._earlier.rate_hz, self._settings.preferred_hz) if hz]

    def _rounded(self, measured: float) -> float:
        near = (rate for rate in self._known_rates() if abs(measured / rate - 1) <= SAME_RATE)
        return next(near, float(f"{measured:.3g}"))


def measured_rate(layout: Layout, head: Head) -> float | None:
    parsed = layout.parse(head.lines)
    times, lines = np.array(head.arrivals).T
    counts, first = np.unique(
        np.searchsorted(parsed.lines[places(parsed, head.lines)], lines), return_index=True
    )
    times, counts = times[first][counts > 0], counts[counts > 0]
    steady = times > times[:1] + BACKLOG_SECONDS
    times, counts = times[steady], counts[steady]
    if len(times) < 3 or times[-1] - times[0] < 2 * BACKLOG_SECONDS:
        return None
    return median_slope(times, counts)
