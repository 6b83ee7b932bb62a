"""The Recognizer: samples in, decisions out."""

import math
import numbers
import os
import threading
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgehar.base.doubts import collected_doubts, doubt
from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.source import Source
from edgehar.runtime.decision.events import with_thresholds
from edgehar.runtime.decision.hop import checked_hop
from edgehar.runtime.decision.prediction import Decisions, Prediction, joined
from edgehar.runtime.engines import open_stream
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.engines.dead_channels import DeadChannels
from edgehar.runtime.input.checks import Checks
from edgehar.runtime.input.tables import as_samples, clock_of, column_names, is_recording
from edgehar.runtime.input.timing import LATEST, Timing, checked_rate, checked_times
from edgehar.runtime.input.units import Axes, Units, axis_map, unit_factors
from edgehar.runtime.input.watch import Watch
from edgehar.runtime.missing_values import Hold

_Made = TypeVar("_Made")

_SLOWEST_INPUT = 0.45  # of the model's rate
_LONGEST_GAP = (1 << 32) - 1  # samples that an engine skips at once
_MISSING = (
    "The input has values that are NaN, infinite or masked. Each is replaced by its channel's "
    "last good value, unless timestamps let it be interpolated."
)


class Recognizer:
    """Names the activity in a stream of samples, however the stream is cut into pushes.

    Any thread may call its methods. Doubts about the input are `InputWarning`s, one for each cause.

    Args:
        bundle: the folder that `edgehar export` wrote, a zip of it or its `model.edgehar`, by path or bytes.
        engine: `auto`, `native`, `tflite`, `onnx` or `numpy`. A whole-window bundle has only `onnx`.
        hop: samples between decisions, at the model's rate; about a quarter of the window by default.
        rate_hz: the input's rate, where it is not the model's.
        units: the input's units, where they are not m/s² and rad/s: `"g,deg/s"` or `{"acc": "mg"}`.
        axes: where the model's x, y and z are in the input, for a sensor mounted differently: `"y,-x,z"`,
            or by sensor, as for iOS: `{"acc": "-x,-y,-z"}`.
        smooth: steady the label over time. `False` gives each window's own answer.
        thresholds: the probability at which to report each event, in place of the model's: `{"fall": 0.9}`.
    """

    def __init__(
        self,
        bundle: Source | Bundle,
        engine: str = "auto",
        *,
        hop: int | None = None,
        rate_hz: float | None = None,
        units: Units | None = None,
        axes: Axes | None = None,
        smooth: bool = True,
        thresholds: Mapping[str, float] | None = None,
    ) -> None:
        if isinstance(bundle, (str, bytes, os.PathLike)):
            bundle = Bundle.load(bundle)
        elif not isinstance(bundle, Bundle):
            raise EdgeharError(
                f"A Recognizer takes a bundle's path or bytes, not a {type(bundle).__name__}. To make one "
                'of a run, call edgehar.pipeline.export(run, "my-model"), and then Recognizer("my-model").'
            )
        if thresholds:
            bundle = with_thresholds(bundle, thresholds)
        self._bundle, self._options = bundle, {"units": units, "axes": axes, "smooth": smooth}
        self.thresholds: Mapping[str, float] = MappingProxyType(
            {bundle.classes[trigger.label]: trigger.threshold for trigger in bundle.live.events}
        )
        self.classes: tuple[str, ...] = bundle.classes
        self.channels: tuple[str, ...] = bundle.channels
        self.rate_hz: float = bundle.rate_hz
        self.window: int = bundle.network.window
        self.hop: int = checked_hop(bundle.network, hop)
        if self.thresholds and self.hop > (usual_hop := checked_hop(bundle.network, None)):
            doubt(
                f"With a hop of {self.hop} samples an event can pass between two decisions. Use {usual_hop} "
                "or less.",
                stacklevel=2,
            )

        order, signs = axis_map(self.channels, axes)
        factors = np.array(unit_factors(self.channels, units))[order] * signs
        front, usual = bundle.network.front, bundle.live.usual
        setup = Setup(self.hop, front.gains() * factors.astype(np.float32), tuple(order), smooth)
        self.engine, self._stream = open_stream(engine, bundle, setup)
        self._checks = partial(Checks, usual, self.channels, front.scales, order, factors) if usual else None
        self._vote = bundle.graph.vote if bundle.streams else None
        self._lock = threading.RLock()
        self._input_hz = self.rate_hz if rate_hz is None else checked_rate(rate_hz)
        self.reset()
        self._doubt_a_slow_rate()

    def reset(self) -> None:
        """Start a new stream: time returns to 0, and the next decision waits for a full window."""
        with self._lock:
            self._stream.reset()
            self._timing = Timing(self._input_hz, self.rate_hz, len(self.channels))
            self._said: dict[str, str] = {}
            self._has_begun = False
            self._start_watching()
            self._short_way = self._timing.is_idle and not self._vote

    @property
    def doubts(self) -> dict[str, str]:
        """What has been found wrong with this stream, by cause."""
        with self._lock:
            return {cause: self._watch.findings.get(cause, said) for cause, said in self._said.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, pickled or not, has the same model and options and a stream of its own."""
        if self._has_begun or self._stream.allowance != self._watch.rest:
            raise EdgeharError(
                "A Recognizer cannot be copied or pickled in the middle of a stream, which its engine holds. "
                "Copy it before the first push, or after reset()."
            )
        options: dict[str, Any] = {**self._options, "hop": self.hop, "rate_hz": self._input_hz}
        return partial(type(self), **options), (self._bundle, self.engine)

    def gap(self, seconds: float, *, rate_hz: float | None = None) -> None:
        """Report that `seconds` of signal were lost. The next decision waits for a new window.

        That decision ends the activity, and its `time` counts the gap, or a longer one if timestamps show it.
        `rate_hz` is the input's rate from now on, where the sensor has come back at another.
        """
        if not isinstance(seconds, numbers.Real) or not 0 <= seconds < LATEST:
            raise EdgeharError(f"A gap is a number of seconds, 0 or more, not {seconds!r}.")
        with self._lock:
            input_hz = self._input_hz if rate_hz is None else checked_rate(rate_hz)
            self._timing.gap(float(seconds), input_hz)
            self._short_way, self._has_begun = False, True
            self._hold.forget()
            if input_hz != self._input_hz:
                self._input_hz = input_hz
                self._start_watching()
                self._doubt_a_slow_rate()

    def push(self, samples: ArrayLike, times: ArrayLike | None = None) -> list[Prediction]:
        """Take [time, channel] of any length, or one sample, and give the decisions that fell due.

        A DataFrame or a `Recording` is taken by its channels' names, and a column `time` stands for `times`.
        `times` are the samples' timestamps in seconds, from any origin. Jitter and short holes are then
        interpolated away. After a longer gap the next decision waits for a new window, and `time` counts on.
        """
        if times is None and self._short_way:
            predictions = self._stream.push(samples)
            if predictions is not None:
                if self._stream.missing and "missing" not in self._said:
                    self._warn()
                return predictions
        with self._lock:
            values, times = self._checked(samples, times)
            parts = self._fed(values, times, self._stream.predictions)
            predictions = parts[0] if len(parts) == 1 else [made for part in parts for made in part]
            doubtful = self._watched(values, [made.novelty for made in predictions])
        if doubtful:
            self._warn()
        return predictions

    def push_many(self, samples: ArrayLike, times: ArrayLike | None = None) -> Decisions:
        """As `push`, with the decisions as arrays, which costs less where there are thousands."""
        with self._lock:
            values, times = self._checked(samples, times)
            made = joined([Decisions(*part) for part in self._fed(values, times, self._stream.columns)])
            doubtful = self._watched(values, made.novelty)
        if doubtful:
            self._warn()
        return made

    def _fed(
        self,
        values: NDArray[np.float32],
        times: ArrayLike | None,
        take: Callable[[NDArray[np.float32]], _Made],
    ) -> list[_Made]:
        """What `take` gives for each unbroken piece of the input."""
        timing = self._timing
        if times is not None and len(values):
            stamps = checked_times(times, len(values))
            self._short_way = False
            held = self._hold(values)
            is_whole = held is values or self._vote  # an ensemble does without the channel
            timing.push_stamped(
                held, stamps, None if is_whole else np.asarray(np.isfinite(values).all(axis=1))
            )
        elif timing.is_idle:
            return [take(values)]
        elif timing.grid and len(values):
            raise EdgeharError("This stream has timestamps. Give times with every push, or reset() first.")
        elif len(values):
            timing.push(values if self._input_hz == self.rate_hz else self._hold(values))
        parts = []
        for part in timing.take():
            if isinstance(part, int):
                for lost in range(part, -1, -_LONGEST_GAP):
                    self._stream.gap(min(lost, _LONGEST_GAP))
            else:
                parts.append(take(part))
        self._short_way = timing.is_idle and not self._vote
        return parts or [take(values[:0])]

    def _doubt_a_slow_rate(self) -> None:
        if self._input_hz < _SLOWEST_INPUT * self.rate_hz:
            doubt(
                f"The input's rate of {self._input_hz:g} Hz is far below the model's {self.rate_hz:g} Hz, so "
                "quick movement is lost. Set the sensor faster, or train with --model-rate.",
                stacklevel=3,
            )

    def _start_watching(self) -> None:
        pace = self._input_hz / self.rate_hz
        self._hold, self._dead = Hold(len(self.channels)), None
        if self._vote:  # a long run of NaN has to reach the engine, which leaves its channel out
            self._hold = Hold(len(self.channels), math.ceil(self._vote.patience * pace))
            wait = math.ceil(2 * (self.window + self.hop) * pace)
            self._dead = DeadChannels(self._stream, self.channels, wait)
        checks = self._checks(self._input_hz, self.rate_hz) if self._checks else None
        self._watch = Watch(checks, round(self.window * pace), self._input_hz)
        self._stream.allowance = self._watch.rest

    def _watched(self, values: NDArray[np.float32], novelties: list[float] | NDArray[np.float32]) -> bool:
        """Show the input to the watch. Returns whether there may be something to say."""
        stream, watch = self._stream, self._watch
        watch.rest, self._has_begun = stream.allowance, True
        watch.see(values, novelties)
        stream.allowance = watch.rest
        if self._dead:
            self._dead.see(len(values), bool(stream.missing or self._hold.missing))
        return bool(watch.doubts or self._timing.doubts or self._dead or stream.missing or self._hold.missing)

    def _warn(self) -> None:
        with self._lock:
            doubts = {**self._watch.doubts, **self._timing.doubts}
            if self._stream.missing or self._hold.missing:
                doubts["missing"] = _MISSING
            doubts = self._dead.revised(doubts) if self._dead else doubts
            new = [message for cause, message in doubts.items() if cause not in self._said]
            self._said = doubts | self._said
        for message in new:
            doubt(message, stacklevel=3)

    def _checked(self, samples: Any, times: ArrayLike | None) -> tuple[NDArray[np.float32], ArrayLike | None]:
        if type(samples) is np.ndarray and samples.dtype == np.float32:
            return self._shaped(samples), times
        if column_names(samples) is None and not is_recording(samples):
            return self._shaped(as_samples(samples, self.channels)), times
        if is_recording(samples) and not math.isclose(samples.rate_hz, self._input_hz, rel_tol=1e-3):
            raise EdgeharError(
                f"The recording is at {samples.rate_hz:g} Hz, and this Recognizer takes {self._input_hz:g} "
                f"Hz. Make it with rate_hz={samples.rate_hz:g}, or use edgehar.pipeline.predict."
            )
        with collected_doubts(held=True) as doubts:
            values = self._shaped(as_samples(samples, self.channels))
        if doubts:
            self._timing.doubts["columns"] = doubts[0]
        return values, clock_of(samples) if times is None else times

    def _shaped(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        count = len(self.channels)
        if values.ndim == 2 and values.shape[1] == count:
            return values
        if values.ndim <= 1 and (count == 1 or values.size in (0, count)):
            return values.reshape(-1, count)
        transposed = values.ndim == 2 and values.shape[0] == count
        raise EdgeharError(
            f"Samples must be [time, channel] with {count} channels ({', '.join(self.channels)}), but their "
            f"shape is {list(values.shape)}."
            + (" They look transposed: pass samples.T." if transposed else "")
        )
