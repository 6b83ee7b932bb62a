"""Playing recorded samples at the speed they were recorded at, or a multiple of it."""

import math
import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError

TICK_SECONDS = 0.05
FLAT_OUT_SAMPLES = 4096


def check_speed(speed: float) -> None:
    if not (speed == 0 or 1e-3 <= speed < math.inf):
        raise EdgeharError(f"The speed is 1 for real time, 2 for twice that, 0 for flat out; not {speed:g}.")


class Pacer:
    """Hands out samples when they are due. It keeps one schedule across calls, so delays do not add up."""

    def __init__(self, rate_hz: float, speed: float = 1.0) -> None:
        check_speed(speed)
        self._pace = rate_hz * speed
        self._due: float | None = None

    def __call__(self, samples: NDArray[np.float32]) -> Iterator[NDArray[np.float32]]:
        size = (
            max(1, round(min(self._pace * TICK_SECONDS, FLAT_OUT_SAMPLES)))
            if self._pace
            else FLAT_OUT_SAMPLES
        )
        for start in range(0, len(samples), size):
            part = samples[start : start + size]
            if self._pace:
                now = time.monotonic()
                self._due = (now if self._due is None else self._due) + len(part) / self._pace
                time.sleep(max(0.0, self._due - now))
            yield part
