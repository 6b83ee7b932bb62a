"""The parts of a table whose stamps give another rate than the table is read at."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input.clock import Batch

_FACTOR = 1.45  # a rate that is this many times higher or lower is another
_FEWEST_STEPS = 32  # from which a rate is taken
_FEWEST_BURSTS = 16
_LEAST_SECONDS, _LEAST_SHARE, _PLENTY_SECONDS = 3.0, 0.02, 300.0  # at another rate, to be worth a warning


@dataclass
class _Part:
    steps: int = 0
    seconds: float = 0.0
    line: int = 0  # where it begins


class RateChanges:
    """`burst` is the seconds between packets, or 0. A step of over `gap` more is a hole, and not a rate."""

    def __init__(self, rate_hz: float, burst: float, gap: float) -> None:
        self._rate_hz, self._burst, self._reach = rate_hz, burst, gap + burst
        self._size = max(_FEWEST_STEPS, math.ceil(_FEWEST_BURSTS * burst * rate_hz))
        self._slower, self._faster = _Part(), _Part()
        self._seconds = 0.0

    def add(self, batch: Batch) -> None:
        size = self._size
        spans = np.diff(batch.times[::size])
        self._seconds += len(batch) / self._rate_hz
        odd = np.flatnonzero(self._is_other(spans / size))
        if not len(odd):
            return
        steps = np.diff(batch.times[size * odd[:, None] + np.arange(size + 1)], axis=1)
        if self._burst:
            usual = np.where(steps > self._reach, self._burst, steps).mean(axis=1)
        else:
            # Where samples are only dropped, some steps still have the old length.
            short, usual = np.quantile(steps, [0.1, 0.5], axis=1)
            usual[(usual * self._rate_hz > 1) & (short * self._rate_hz < _FACTOR)] = 1 / self._rate_hz
        is_other = self._is_other(usual) & (usual > 0)
        for part, side in (
            (self._slower, usual * self._rate_hz > 1),
            (self._faster, usual * self._rate_hz < 1),
        ):
            if (found := is_other & side).any():
                part.steps += size * int(found.sum())
                part.seconds += size * float(usual[found].sum())
                part.line = part.line or int(batch.lines[size * odd[found][0]])

    def _is_other(self, steps: NDArray[np.float64]) -> NDArray[np.bool_]:
        return np.asarray((steps * self._rate_hz > _FACTOR) | (steps * self._rate_hz < 1 / _FACTOR))

    def warnings(self) -> list[str]:
        least = min(max(_LEAST_SECONDS, _LEAST_SHARE * self._seconds), _PLENTY_SECONDS)
        found = []
        for part in self._slower, self._faster:
            if part.seconds < least:
                continue
            step = part.seconds / part.steps
            if part is self._faster:
                outcome = "It was read at the lower rate; to keep the detail, split the file there."
            elif step > self._reach:
                outcome = f"Rows so far apart count as gaps; --max-gap {2 * step:.2g} joins them."
            else:
                outcome = "Those rows were interpolated, and lack the faster movement."
            found.append(
                f"The rate changes: for {part.seconds:.0f} s in all, first near line {part.line}, it is "
                f"about {1 / step:.3g} Hz and not {self._rate_hz:g} Hz. {outcome}"
            )
        return found
