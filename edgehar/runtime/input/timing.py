"""A Recognizer's input, brought to the model's rate, with its gaps counted in samples."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.input.clock import NO_ROWS, Batch, Fault, longest_bridge
from edgehar.runtime.input.interpolation import LiveGrid
from edgehar.runtime.input.resampling import Resampler

LATEST = 1e11  # seconds; the year 5000, so a later stamp is in a smaller unit
_RATE_TOLERANCE = 1.25  # as a ratio, either way
_RATE_INTERVALS = 100  # the rate is judged on at least this many, and on at least 5 s at the declared rate
_DOUBTS = {
    "restart": "The timestamps jumped back. A new window was begun.",
    "stray": "A timestamp lay far from those on both sides of it. Its sample was left out.",
}


def checked_rate(rate_hz: object) -> float:
    if not isinstance(rate_hz, numbers.Real) or not 0 < float(rate_hz) < math.inf:
        raise EdgeharError(f"rate_hz must be a positive number of samples a second, not {rate_hz!r}.")
    return float(rate_hz)


def checked_times(times: ArrayLike, count: int) -> NDArray[np.float64]:
    given = np.asarray(times)
    if given.dtype.kind not in "fiu":
        raise EdgeharError(f"times must be numbers of seconds, not {given.dtype}.")
    stamps = given.astype(np.float64).reshape(-1)
    if given.ndim > 1 or len(stamps) != count:
        raise EdgeharError(f"times needs one entry for each of {count} samples, not {list(given.shape)}.")
    if np.count_nonzero(np.abs(stamps) < LATEST) < count:
        raise EdgeharError(
            f"times must be finite and in seconds, but one is {np.abs(stamps).max():g}. Divide milliseconds "
            "by 1e3 and nanoseconds by 1e9."
        )
    return stamps


class Timing:
    """Takes samples, with stamps or without, and gaps. `take` gives what has come of them."""

    def __init__(self, input_hz: float, model_hz: float, channels: int) -> None:
        self._input_hz, self._model_hz, self._channels = input_hz, model_hz, channels
        self._resampler = Resampler(input_hz, model_hz, channels)
        self.grid: LiveGrid | None = None  # while the samples have stamps
        self._start, self._taken = 0.0, 0  # the time at which this stretch began, and its input samples since
        self._given = 0  # samples at the model's rate, lost ones included
        self._origin: float | None = None  # a stamp,
        self._zero = 0.0  # and the stream's time then
        self._restarts: list[float] = []
        self._unjudged: list[NDArray[np.float64]] = []  # stamps
        self._unjudged_count = 0
        self._ready: list[NDArray[np.float32] | int] = []
        self.doubts: dict[str, str] = {}  # by cause

    @property
    def is_idle(self) -> bool:
        """Whether samples without stamps would come out as they are. They may then go round this."""
        return self._input_hz == self._model_hz and self.grid is None and not self._ready

    def take(self) -> list[NDArray[np.float32] | int]:
        """Samples [time, channel] at the model's rate, and for each gap how many it lost."""
        ready, self._ready = self._ready, []
        return ready

    def push(self, samples: NDArray[np.float32]) -> None:
        self._taken += len(samples)
        self._give(self._resampler.push(samples))
        if self.grid is None:
            self._origin = None

    def push_stamped(self, samples: NDArray[np.float32], stamps: NDArray[np.float64]) -> None:
        if self.grid is None or self._origin is None:
            if self._origin is not None:  # after `gap`, which the stamps may show to have been longer
                self._break(max(self._start, self._zero + stamps[0] - self._origin))
            self.grid, self._origin, self._zero = LiveGrid(self._input_hz, self._tell), stamps[0], self._now()
        self._judge_rate(stamps)
        self._place(self.grid, Batch(stamps - self._origin, samples.T.copy(), np.arange(len(stamps))))

    def gap(self, seconds: float, input_hz: float) -> None:
        resampler = Resampler(input_hz, self._model_hz, self._channels)  # first, as it may refuse the rate
        if self.grid:
            self._place(self.grid, NO_ROWS, ends=True)
            self._zero += self.grid.unwinder.offset
        self._break(self._now() + seconds)
        self._input_hz, self._resampler, self.grid = input_hz, resampler, None
        self._unjudged, self._unjudged_count = [], 0

    def _now(self) -> float:
        return self._start + self._taken / self._input_hz

    def _place(self, grid: LiveGrid, batch: Batch, ends: bool = False) -> None:
        for piece in grid.push(batch, ends):
            if piece.fresh and piece.time:
                while self._restarts and self._restarts[0] <= piece.time:  # nobody knows how long that took
                    self._zero -= grid.unwinder.pause - 1 / self._input_hz
                    del self._restarts[0]
                self._break(self._zero + piece.time)
            self.push(piece.values.T)

    def _break(self, start: float) -> None:
        self._give(self._resampler.flush())
        self._start, self._taken = start, 0
        self._ready.append(lost := max(0, round(start * self._model_hz) - self._given))
        self._given += lost

    def _give(self, samples: NDArray[np.float32]) -> None:
        if len(samples):
            self._given += len(samples)
            self._ready.append(samples)

    def _tell(self, fault: Fault, rows: Batch) -> None:
        if fault in _DOUBTS and len(rows):
            self.doubts[fault] = _DOUBTS[fault]
        if fault == "restart":
            self._restarts += rows.times.tolist()

    def _judge_rate(self, stamps: NDArray[np.float64]) -> None:
        self._unjudged.append(stamps)
        self._unjudged_count += len(stamps)
        is_enough = self._unjudged_count > max(_RATE_INTERVALS, 5 * self._input_hz)
        if not is_enough and self._unjudged_count not in range(26, 26 + len(stamps)):
            return
        steps = np.diff(np.concatenate(self._unjudged))
        # A sensor at a tenth of its rate is judged early, as it would otherwise take a minute.
        if not is_enough and np.median(steps) * self._input_hz <= 2:
            return
        self._unjudged, self._unjudged_count = [], 0
        bridged = steps[np.abs(steps) <= longest_bridge(self._input_hz)]
        period = bridged.mean() if 2 * len(bridged) > len(steps) else np.median(steps)
        if not 1 / _RATE_TOLERANCE < period * self._input_hz < _RATE_TOLERANCE:
            found = f"show a rate of {1 / period:.3g} Hz" if period > 0 else "do not advance"
            self.doubts.setdefault(
                "rate",
                f"The timestamps {found}, but {self._input_hz:g} Hz was declared. Check that they are in "
                "seconds, and give the sensor's true rate as rate_hz (--rate).",
            )
