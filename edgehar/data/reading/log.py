"""The bad lines, gaps and clock faults that one pass through a table finds."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

_LISTED = 1000
_LEAP = 180 * 86400  # seconds; no logger's battery bridges such a gap


@dataclass
class LineNumbers:
    """How many lines have some fault, and the numbers of the first of them."""

    count: int = 0
    first: list[int] = field(default_factory=list)

    def add(self, lines: NDArray[np.int64]) -> None:
        self.count += len(lines)
        self.first += lines[: max(0, _LISTED - len(self.first))].tolist()

    def __str__(self) -> str:
        shown = ", ".join(map(str, sorted(self.first)[:10]))
        return f"line {shown}" if self.count == 1 else f"lines {shown}" + ", ..." * (self.count > 10)


@dataclass
class Log:
    shown: str
    rows: int = 0  # of data, in the whole table
    bad_lines: LineNumbers = field(default_factory=LineNumbers)
    restarts: LineNumbers = field(default_factory=LineNumbers)  # where the clock jumps back
    wraps: int = 0
    repeats: int = 0  # rows with the stamp of the row before
    missing: int = 0  # how many fewer rows there are than the rate calls for
    rate_changes: list[str] = field(default_factory=list)  # a warning for each
    set_back: list[tuple[float, float]] = field(default_factory=list)  # from a time on: by how many seconds
    gap_seconds: float = 0.0
    longest_gap: tuple[float, float] = (0.0, 0.0)  # its length and its start
    gap_count: int = 0
    gaps: list[tuple[float, float]] = field(default_factory=list)  # the first few: start and length
    left_out: dict[str, float] = field(default_factory=dict)  # seconds of signal, by reason

    def leave_out(self, reason: str, seconds: float) -> None:
        """Note signal that the file holds and the pass does not give. It becomes an entry of the ledger.

        `reason` completes "12 s were left out: ...", as in "the rows are filler".
        """
        self.left_out[reason] = self.left_out.get(reason, 0) + seconds

    def add_gap(self, time: float, seconds: float) -> None:
        self.gap_count += 1
        self.gap_seconds += seconds
        self.longest_gap = max(self.longest_gap, (seconds, time))
        if len(self.gaps) < _LISTED:
            self.gaps.append((time, seconds))

    def warnings(self) -> list[str]:
        found = [
            f"{seconds:.{1 if seconds >= 0.1 else 3}f} s were left out: {reason}."
            for reason, seconds in self.left_out.items()
        ]
        if count := self.bad_lines.count:
            found.append(f"{count} bad line{'s were' if count > 1 else ' was'} left out: {self.bad_lines}.")
        if self.restarts.count:
            found.append(
                f"The clock jumps back at {self.restarts}. What follows is read as coming after a gap."
            )
        if self.missing > 0.05 * self.rows:
            found.append(
                f"It has {self.missing} fewer samples than its usual step calls for. They were interpolated."
            )
        if (seconds := self.longest_gap[0]) > _LEAP:
            found.append(
                f"The clock leaps {seconds / 86400:.0f} days ahead after {self.longest_gap[1]:.0f} s. If it "
                "was set only then, the dates before the leap are wrong."
            )
        found += self.rate_changes
        return found
