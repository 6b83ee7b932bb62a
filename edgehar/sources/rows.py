"""From lines of a known layout to blocks: bad lines are left out and told of, and time is kept rising."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.recording.arriving_lines import Parsed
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
        self._stamp: float | None = None
        self._time = 0.0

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
            yield from self._stamped(parsed.samples[good], parsed.stamps[good])

    def _counted(self, parsed: Parsed, lines: Sequence[str]) -> Iterator[Block]:
        samples, good = parsed.samples, parsed.good
        if not good.all():
            before = np.empty((0, samples.shape[1]), np.float32) if self._last is None else self._last
            held = (np.cumsum(good) + len(before) - 1)[places(parsed, lines)]
            samples = np.concatenate([before, samples[good]])[held[held >= 0]]
        if len(samples):
            self._last = samples[-1:]
            yield self._counter.block(samples, self.layout.channels, self.rate_hz)

    def _stamped(self, samples: NDArray[np.float32], stamps: NDArray[np.float64]) -> Iterator[Block]:
        clock, period = self.layout.clock, 1 / self.rate_hz
        reach, fresh = clock.gap + clock.burst, self._stamp is None
        if self._stamp is None:
            self._stamp, self._time = stamps[0] - period, self._counter.resume(len(samples) * period) - period
        steps = np.diff(stamps, prepend=self._stamp)
        for wrap in clock.wraps:
            steps[(steps < 0) & (steps + wrap > 0) & (steps + wrap <= 4 * period + clock.burst)] += wrap
        steps[steps < -reach] = 2 * reach  # the sender has started again
        if clock.burst:  # the stamps are those of packets, and say only where samples were lost
            steps[steps <= reach] = period
        times = self._time + np.cumsum(steps)
        rising = (
            times
            > np.maximum.accumulate(np.append(self._counter.reached - period, times))[:-1] + 1e-4 * period
        )
        rising[0] |= fresh
        self._stamp, self._time = stamps[-1], times[-1]
        if rising.any():
            self._counter.reached = times[rising][-1] + period
            yield Block(
                samples[rising], times[rising], self.layout.channels, self.rate_hz, fresh, stamped=True
            )


def places(parsed: Parsed, lines: Sequence[str]) -> NDArray[np.bool_]:
    """Which lines stand for a sample, whole or damaged, as opposed to a message such as `Battery 80%`."""
    taken = parsed.good.copy()
    taken[~taken] = [bool(re.match(r"(?![A-Za-z ]{4}).*\d", lines[at])) for at in parsed.lines[~taken]]
    return taken
