"""From lines of a known layout to blocks: bad lines are left out and told of, and time is kept rising."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.recording.arriving_lines import Parsed
from edgehar.data.reading.time.resampling import unwinder_for
from edgehar.runtime.input.clock import FAULTS, NO_ROWS, Batch, Fault, Sorter, Spreader
from edgehar.runtime.input.stamped_rate import StampedRate
from edgehar.sources.base import Block
from edgehar.sources.counter import Counter, rate_change
from edgehar.sources.layout import Layout

LINES_TOLD = 5


class BadLines:
    """The first few are told one by one, and from then on only their number, at each power of ten."""

    def __init__(self, name: str, notify: Callable[[str], None]) -> None:
        self._name, self._notify, self.count = name, notify, 0

    def add(self, number: int, line: str) -> None:
        self.count += 1
        if self.count <= LINES_TOLD:
            self._notify(f"Left out line {number} of {self._name}: {line[:60]!r}")
        elif self.count >= 100 and str(self.count).rstrip("0") == "1":
            self._notify(f"Left out {self.count} bad lines of {self._name} so far.")

    def finish(self) -> None:
        if self.count > LINES_TOLD:
            self._notify(f"Left out {self.count} bad lines of {self._name} in all.")


class Rows:
    """One unbroken run of lines. Without stamps, a damaged sample is replaced by the one before it."""

    def __init__(
        self, layout: Layout, rate_hz: float, counter: Counter, bad: BadLines, notify: Callable[[str], None]
    ) -> None:
        self.layout, self.rate_hz, self._counter, self._bad = layout, rate_hz, counter, bad
        self.bad_run = 0  # lines since the last good one
        self._last: NDArray[np.float32] | None = None
        self._unwinder = unwinder_for(layout.clock, self._tell)
        self._sorter = Sorter(rate_hz)
        self._spreader = Spreader(rate_hz, self._tell, layout.clock.burst)
        self._notify, self._stamped_rate = notify, StampedRate(rate_hz)
        self._origin: float | None = None  # the first stamp

    def blocks(self, lines: Sequence[str], first_number: int, may_be_torn: bool) -> Iterator[Block]:
        parsed = self.layout.parse(lines)
        good = parsed.good
        if may_be_torn:
            good = good & ~np.array([self.layout.has_lost_digits(lines[at]) for at in parsed.lines], bool)
        for at in parsed.lines[~good].tolist():
            self._bad.add(first_number + at, lines[at])
        self.bad_run = int(good[::-1].argmax()) if good.any() else self.bad_run + len(good)
        self.layout.check_rotation(parsed.samples[good])
        if parsed.stamps is None:
            yield from self._counted(replace(parsed, good=good), lines)
        elif good.any():
            stamps, numbers = parsed.stamps[good], first_number + parsed.lines[good]
            self._origin = stamps[0] if self._origin is None else self._origin
            yield from self.stamped(Batch(stamps - self._origin, parsed.samples[good].T, numbers))

    def _counted(self, parsed: Parsed, lines: Sequence[str]) -> Iterator[Block]:
        samples, good = parsed.samples, parsed.good
        if not good.all():
            before = np.empty((0, samples.shape[1]), np.float32) if self._last is None else self._last
            held = (np.cumsum(good) + len(before) - 1)[places(parsed, lines)]
            samples = np.concatenate([before, samples[good]])[held[held >= 0]]
        if len(samples):
            self._last = samples[-1:]
            yield self._counter.block(samples, self.layout.channels, self.rate_hz)

    def stamped(self, batch: Batch = NO_ROWS, ends: bool = False) -> Iterator[Block]:
        """The rows whose times are settled, which are all of them when the run `ends`."""
        batch = self._sorter.push(self._unwinder.push(batch, ends), ends)
        if len(batch := self._spreader.push(batch, ends)):
            if rate_hz := self._stamped_rate.other_rate(batch.times):
                self._notify(rate_change(self.rate_hz, rate_hz))
            yield self._counter.stamped(batch.values.T, batch.times, self.layout.channels, self.rate_hz)

    def _tell(self, fault: Fault, rows: Batch) -> None:
        if fault in ("stray", "stuck"):
            for number in rows.lines.tolist():
                self._bad.add(number, f"a {fault} clock")
        elif fault in FAULTS and len(rows):
            self._notify(FAULTS[fault])


def places(parsed: Parsed, lines: Sequence[str]) -> NDArray[np.bool_]:
    """Which lines stand for a sample, whole or damaged, as opposed to a message such as `Battery 80%`."""
    taken = parsed.good.copy()
    taken[~taken] = [bool(re.match(r"(?![A-Za-z ]{4}).*\d", lines[at])) for at in parsed.lines[~taken]]
    return taken
