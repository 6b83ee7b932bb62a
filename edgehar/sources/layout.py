"""What a stream's columns are, and the faults that only a live line has."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data import ReadOptions
from edgehar.data.reading.recording.arriving_lines import LineReader, bare_columns

_TOO_FAST_SAMPLES = 10  # more than noise on the line makes


class Layout(LineReader):
    def __init__(
        self,
        name: str,
        head: Sequence[str],
        wanted: tuple[str, ...] | None,
        options: ReadOptions,
        expects_si: bool,
    ) -> None:
        """`expects_si` settles a unit that neither the header nor the signal does."""
        if wanted and not options.columns and bare_columns(name, head) == len(wanted):
            options = replace(options, columns=_columns(wanted, expects_si))
        super().__init__(name, head, wanted, options)
        self._decimals = _fixed_decimals(head[self.skip :])
        self._too_fast = 0

    def has_lost_digits(self, line: str) -> bool:
        """A sketch prints a fixed number of decimals, which shows 9.81 turned into 981. NaN has none."""
        if self._decimals is None:
            return False
        found = re.findall(r"(?i)\.\d*|\bnan\b", line)
        return len(found) != len(self._decimals) or any(
            text[0] == "." and len(text) != 1 + usual
            for text, usual in zip(found, self._decimals, strict=True)
        )

    def check_rotation(self, samples: NDArray[np.float32]) -> None:
        """A gyroscope that began at rest may have been taken for one in rad/s."""
        fast = self.too_fast(samples)
        self._too_fast = max(0, self._too_fast + fast - (not fast))
        if self._too_fast >= _TOO_FAST_SAMPLES:
            raise EdgeharError(
                f"The rotation from {self.name} began like rad/s, but is now too fast for that. "
                "Start again with --gyro-unit deg/s, or --gyro-unit rad/s to insist."
            )


def _columns(wanted: tuple[str, ...], expects_si: bool) -> str:
    """Bare numbers, as many as the model has channels, are those channels."""
    # The reader expects SI units of our own names, and doubts them of any other spelling.
    return ",".join(name if expects_si else re.sub(r"^(acc|gyro)_", r"\1 ", name) for name in wanted)


def _decimals(line: str) -> tuple[int, ...]:
    return tuple(map(len, re.findall(r"\.(\d*)", line)))


def _fixed_decimals(lines: Sequence[str]) -> tuple[int, ...] | None:
    """Only a zero at the end of the decimals proves that their number is fixed."""
    rows = [line for line in lines[:500] if re.search(r"\d\.\d", line) and not line.startswith("#")]
    if not any(re.search(r"\.\d+0(?!\d)", line) for line in rows):
        return None
    decimals, count = Counter(map(_decimals, rows)).most_common(1)[0]
    return decimals if count >= 0.9 * len(rows) else None
