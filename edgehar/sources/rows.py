"""From lines of a known layout to blocks: bad lines are left out and told of, and time is kept rising."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.recording.arriving_lines import Parsed
from edgehar.data.reading.time.resampling import unwinder_for
from edgehar.runtime.input.clock import NO_ROWS, Batch, Fault, Spreader
from edgehar.sources.base import Block, Counter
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

    def __init__(self, layout: Layout, rate_hz: float, counter: Counter, bad: BadLines) -> None:
        self.layout, self.rate_hz, self._counter, self._bad = layout, rate_hz, counter, bad
        self.bad_run = 0  # lines since the last good one
        self._last: NDArray[np.float32] | None = None
        self._unwinder = unwinder_for(layout.clock, self._tell)
        self._spreader = Spreader(rate_hz, self._tell, layout.clock.burst)
        self._shift: float | None = None  # from a stamp to the source's time
        self._fresh = True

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
            if self._shift is None:
                self._shift = self._counter.resume(len(stamps) / self.rate_hz) - stamps[0]
            yield from self.stamped(Batch(stamps + self._shift, parsed.samples[good].T, numbers))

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
        if len(batch := self._spreader.push(self._unwinder.push(batch, ends), ends)):
            fresh, self._fresh = self._fresh, False
            self._counter.reached = float(batch.times[-1]) + 1 / self.rate_hz
            yield Block(batch.values.T, batch.times, self.layout.channels, self.rate_hz, fresh, stamped=True)

    def _tell(self, fault: Fault, rows: Batch) -> None:
        if fault in ("stray", "stuck"):
            for number in rows.lines.tolist():
                self._bad.add(number, f"a {fault} clock")


def places(parsed: Parsed, lines: Sequence[str]) -> NDArray[np.bool_]:
    """Which lines stand for a sample, whole or damaged, as opposed to a message such as `Battery 80%`."""
    taken = parsed.good.copy()
    taken[~taken] = [bool(re.match(r"(?![A-Za-z ]{4}).*\d", lines[at])) for at in parsed.lines[~taken]]
    return taken
