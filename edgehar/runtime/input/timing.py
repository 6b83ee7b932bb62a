"""A Recognizer's input, brought to the model's rate, with its gaps counted in samples."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.input.clock import FAULTS, NO_ROWS, Batch, Fault
from edgehar.runtime.input.dropouts import Dropouts
from edgehar.runtime.input.interpolation import LiveGrid
from edgehar.runtime.input.resampling import Resampler
from edgehar.runtime.input.stamped_rate import StampedRate

LATEST = 1e11  # seconds; the year 5000, so a later stamp is in a smaller unit


def checked_rate(rate_hz: object) -> float:
    if not isinstance(rate_hz, numbers.Real) or not 0 < float(rate_hz) < math.inf:
        raise EdgeharError(f"rate_hz must be a positive number of samples a second, not {rate_hz!r}.")
    return float(rate_hz)


def checked_times(times: ArrayLike, count: int) -> NDArray[np.float64]:
    """Seconds, from numbers of them, dates or durations."""
    kind = getattr(getattr(times, "dtype", None), "kind", None)
    given = np.asarray(times, f"{kind}8[ns]" if kind in ("M", "m") else None)
    if kind in ("M", "m"):
        given = (given - np.zeros((), given.dtype)) / np.timedelta64(1, "s")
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
        self._rate, self._dropouts = StampedRate(input_hz), Dropouts(input_hz)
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

    def push_stamped(
        self, samples: NDArray[np.float32], stamps: NDArray[np.float64], whole: NDArray[np.bool_] | None
    ) -> None:
        """`whole` is false for the samples in which a value had to be made up. None says there are none."""
        if self.grid is None or self._origin is None:
            if self._origin is not None:  # after `gap`, which the stamps may show to have been longer
                self._break(max(self._start, self._zero + stamps[0] - self._origin))
            self.grid, self._origin, self._zero = LiveGrid(self._input_hz, self._tell), stamps[0], self._now()
        if rate_hz := self._rate.other_rate(stamps):
            self._doubt_the_rate(rate_hz)
        batch = Batch(stamps - self._origin, samples.T.copy(), np.arange(len(stamps)))
        self._place(self.grid, self._dropouts.push(batch, whole))

    def gap(self, seconds: float, input_hz: float) -> None:
        resampler = Resampler(input_hz, self._model_hz, self._channels)  # first, as it may refuse the rate
        if self.grid:
            self._place(self.grid, NO_ROWS, ends=True)
            self._zero += self.grid.unwinder.offset
        self._break(self._now() + seconds)
        self._input_hz, self._resampler, self.grid = input_hz, resampler, None
        self._rate, self._dropouts = StampedRate(input_hz), Dropouts(input_hz)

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
        if fault in FAULTS and len(rows):
            self.doubts.setdefault("rate" if fault == "stuck" else fault, FAULTS[fault])
        if fault == "restart":
            self._restarts += rows.times.tolist()

    def _doubt_the_rate(self, rate_hz: float) -> None:
        found = f"show a rate of {rate_hz:.3g} Hz" if rate_hz < math.inf else "do not advance"
        self.doubts.setdefault(
            "rate",
            f"The timestamps {found}, but {self._input_hz:g} Hz was declared. Check that they are in "
            "seconds, and give the sensor's true rate as rate_hz (--rate).",
        )
