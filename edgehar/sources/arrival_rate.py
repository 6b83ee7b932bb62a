"""The rate of a sender without a clock, from when its samples arrive."""

import numpy as np
from numpy.typing import NDArray

WRONG_RATE = 0.1  # a measured rate this far from another is not that one
LOOK_SECONDS = 1.5
_FEWEST_ARRIVALS = 8  # in a look


def median_slope(times: NDArray[np.float64], counts: NDArray[np.intp]) -> float:
    """Of samples against arrival time. A pause or a burst hardly moves it."""
    apart = len(times) // 2
    return float(np.median((counts[apart:] - counts[:-apart]) / (times[apart:] - times[:-apart])))


def differs(measured_hz: float, rate_hz: float) -> bool:
    return abs(measured_hz / rate_hz - 1) > WRONG_RATE


class ArrivalRate:
    """Notices a new rate: three looks in a row agree on it. A delay and the burst that follows do not."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._count = rate_hz, 0
        self._arrivals: list[tuple[float, int]] = []
        self._looks: list[tuple[float, float]] = []  # the start and rate of the latest that found another

    def change(self, now: float, samples: int) -> tuple[float, float] | None:
        """Hear of an arrival. Once the rate has changed, gives the new one and the seconds since."""
        self._count += samples
        if not samples or (self._arrivals and now <= self._arrivals[-1][0]):
            return None
        self._arrivals.append((now, self._count))
        began = self._arrivals[0][0]
        if now - began < LOOK_SECONDS or len(self._arrivals) < _FEWEST_ARRIVALS:
            return None
        measured, self._arrivals = median_slope(*np.array(self._arrivals).T), []
        self._looks = [*self._looks[-2:], (began, measured)] if differs(measured, self._rate_hz) else []
        if len(self._looks) < 3 or any(differs(rate, measured) for _, rate in self._looks):
            return None
        since, self._rate_hz, self._looks = self._looks[0][0], measured, []
        return measured, now - since
