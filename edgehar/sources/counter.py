"""A source's time, across its breaks and its sender's mistakes."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input.clock import longest_bridge, steps_from
from edgehar.sources.base import Block

AHEAD_SECONDS = 10.0  # by which a live sender's time may lead this computer's


class Counter:
    """Only the length of a break is measured by this computer's clock.

    `notify` is for a live sender: it hears of holes, and of a clock that leaps into the future.
    """

    def __init__(self, notify: Callable[[str], None] | None = None) -> None:
        self._notify = notify
        self._reached = 0.0  # the time of the next sample
        self._origin: float | None = None  # time 0, by this computer's clock
        self._shift = 0.0  # from a stamp of this stretch to the source's time
        self._fresh = True

    def interrupt(self) -> None:
        self._fresh = True

    def block(self, samples: NDArray[np.float32], channels: tuple[str, ...], rate_hz: float) -> Block:
        """Samples that came without times."""
        fresh, seconds = self._fresh, len(samples) / rate_hz
        start = self._resume(seconds) if fresh else self._reached
        self._reached += seconds
        return Block(samples, start + np.arange(len(samples)) / rate_hz, channels, rate_hz, fresh)

    def stamped(
        self,
        samples: NDArray[np.float32],
        stamps: NDArray[np.float64],
        channels: tuple[str, ...],
        rate_hz: float,
    ) -> Block:
        """Samples with rising times, which may have any origin in each stretch."""
        if fresh := self._fresh:
            self._shift = self._resume(len(samples) / rate_hz) - stamps[0]
        times = stamps + self._shift
        if self._notify:
            self._check_holes(times, rate_hz, self._notify)
        self._reached = float(times[-1]) + 1 / rate_hz
        return Block(samples, times, channels, rate_hz, fresh, stamped=True)

    def _resume(self, backlog: float) -> float:
        """The time at which a new stretch began, of which `backlog` seconds are here."""
        began = time.monotonic() - backlog
        self._origin = began if self._origin is None else self._origin
        self._reached, self._fresh = max(self._reached, began - self._origin), False
        return self._reached

    def _check_holes(self, times: NDArray[np.float64], rate_hz: float, notify: Callable[[str], None]) -> None:
        """Closes up, in `times`, a hole that cannot have passed yet."""
        steps, bridge = steps_from(self._reached - 1 / rate_hz, times), longest_bridge(rate_hz)
        now = time.monotonic() - (self._origin or 0.0)
        for row in np.flatnonzero(steps > bridge).tolist():
            if steps[row] > AHEAD_SECONDS and times[row] > now + AHEAD_SECONDS:
                notify("The timestamps jumped into the future. A new window was begun.")
                times[row:] -= steps[row] - 2 * bridge
                self._shift -= steps[row] - 2 * bridge
            else:
                notify("The timestamps show a gap. A new window was begun after it.")


def rate_change(first_hz: float, now_hz: float) -> str:
    """The words leave the new rate out, so that one which wavers is told of once."""
    change = "fallen" if now_hz < first_hz else "risen"
    return f"The timestamps show that the rate has {change} from its {first_hz:g} Hz. Check the sender."
