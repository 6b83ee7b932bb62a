"""Fitting the counter to the classes of `--count`: what it watches, how, and at what pace."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data.names import class_name, listed
from edgehar.data.windows import Stretches, counted_stretches
from edgehar.runtime.bundle.live_settings import BACKGROUND
from edgehar.runtime.channels import quantity_of, vectors
from edgehar.runtime.counting.counter import Counter
from edgehar.runtime.counting.points import AXES, MAGNITUDE, RING, Points, to_points
from edgehar.runtime.counting.settings import (
    FINE,
    LONGEST_PERIOD,
    LONGEST_SPAN,
    Counting,
    Method,
    Rhythm,
    shortest_period,
)
from edgehar.runtime.graph.frontend import UNIT, to_counts
from edgehar.runtime.input.units import GRAVITY
from edgehar.train.recipe import DEFAULT_STEPS
from edgehar.train.rhythm import SURVEY_HZ, SURVEY_SECONDS, alternates, usual_period

if TYPE_CHECKING:
    from edgehar.train.task import Task

# The words of a class's name that make its cycles steps, and how long its stride may take in seconds.
_GAITS = {
    r"(run(ning|s)?|jog\w*|sprint\w*)": (0.55, 0.95),
    r"(\w*walk\w*|\w*stair\w*|steps?|hik(e|ing)|march(ing)?|stroll\w*|treadmill|gait)": (0.85, 1.6),
}
_NO_GAIT = r"lunges?|ups|aerobics"  # as in walking_lunge and step_ups
_IDLE = BACKGROUND, "rest", "resting", "null", "none", "other", "idle", "still"
_NO_RHYTHM = 0.65  # the usual mismatch above which a class does not repeat
_LONGEST_STEP = 0.8  # seconds
_MOST_LOOKS = 80
_MOST_TRIALS = 16  # bouts with a known count, for each class
_LONGEST_TRIAL = 300  # seconds
_CLEARLY_BETTER = 0.05  # of relative error, to overrule what the labels alone suggest
_TRAINING_STEPS_EACH = 500  # at least, for each class that is counted in repetitions
_GRIP_DEGREES = 55.0  # by which training turns the sensor


@dataclass(frozen=True)
class _Pace:
    method: Method
    seconds: float  # of a usual cycle


@dataclass(frozen=True, eq=False)
class _Sensor:
    """The three channels that are watched."""

    channels: tuple[int, ...]
    gains: NDArray[np.float32]  # [channel], for all the model's
    has_gravity: bool

    def counts(self, samples: NDArray[np.float32]) -> NDArray[np.float32]:
        return to_counts(samples, self.gains, True)


def fit_counting(
    globs: Sequence[str],
    training: Stretches,
    scales: Sequence[float],
    window: int,
    events: Sequence[int] = (),
) -> Counting | None:
    """From the classes' own signal. Where the labels table gives counts, those settle pace and method."""
    if not globs:
        return None
    classes, rate_hz = training.dataset.classes, training.dataset.rate_hz
    sensor, (known, counts) = _sensor(training, scales), counted_stretches(training)
    paces: dict[int, _Pace] = {}
    for label in _chosen(globs, classes):
        if label in events:  # a moment has no cycles, whatever glob it fits
            continue
        pace = _pace_in_signal(classes[label], training[training.labels == label], sensor)
        if (own := (known.labels == label) & (counts > 1)).any():
            seconds = float(np.median(known.lengths[own] / counts[own])) / rate_hz
            pace = _Pace(pace.method if pace else Method.AXES, seconds)
        if pace:
            paces[label] = pace
        else:
            doubt(
                f"{classes[label]} is not counted, because the training people show no cycle of up to "
                f"{SURVEY_SECONDS // 2} s in it. If it has one, give the labels table a column named count."
            )
    if not paces:
        raise EdgeharError(f"--count {','.join(globs)} names no class whose movement repeats.")
    span = _span(list(paces.values()), rate_hz, window)
    rhythms = [Rhythm()] * len(classes)
    for label, pace in paces.items():
        own = (known.labels == label) & (counts > 1) & (known.lengths < _LONGEST_TRIAL * rate_hz)
        if own.any():
            pace = _best_by_trial(pace, known[own], counts[own], sensor, span, window)
        rhythms[label] = _rhythm(pace, span, rate_hz)
        if not 0.7 < rhythms[label].period * span / FINE / rate_hz / pace.seconds < 1.4:
            doubt(
                f"The count of {classes[label]} will be poor: its cycle of {pace.seconds:.2g} s is too far "
                f"from those of the other counted classes, or too quick for {rate_hz:g} Hz."
            )
    return Counting(span, sensor.channels, tuple(rhythms))


def for_exercises(task: "Task", counting: Counting) -> "Task":
    """With more steps and wider turns, where some classes are counted in repetitions.

    Sets are short and many exercises are alike, so the usual epochs are too few to tell them apart. And each
    person holds a weight at an angle of their own.
    """
    exercises = sum(rhythm.method in (Method.AXES, Method.MAGNITUDE) for rhythm in counting.rhythms)
    if not exercises:
        return task
    recipe = replace(task.recipe, augmentation=replace(task.recipe.augmentation, degrees=_GRIP_DEGREES))
    fewest = 0 if recipe.epochs else min(_TRAINING_STEPS_EACH * exercises, DEFAULT_STEPS[1])
    return replace(task, recipe=recipe, steps=max(task.steps, fewest))


def _chosen(globs: Sequence[str], classes: Sequence[str]) -> list[int]:
    """A wildcard passes over rest and its like, so that `*` means every exercise."""
    chosen: set[int] = set()
    for glob in globs:
        named = [
            label
            for label, name in enumerate(classes)
            if class_name(glob) == class_name(name)
            or (fnmatchcase(name.casefold(), glob.casefold()) and class_name(name) not in _IDLE)
        ]
        if not named:
            raise EdgeharError(f"--count: no class matches {glob!r}. Found: {listed(classes, 60)}.")
        if any(classes[label].casefold() == BACKGROUND for label in named):
            raise EdgeharError("--count cannot take the background, which is never reported as an activity.")
        chosen.update(named)
    return sorted(chosen)


def _sensor(training: Stretches, scales: Sequence[float]) -> _Sensor:
    """The first accelerometer, or else the first sensor of three axes, or else the first three channels."""
    names = training.dataset.channels
    accelerometers = [axes for axes in vectors(names) if quantity_of(names[axes[0]]) == "acc"]
    channels = tuple((*accelerometers, *vectors(names), [axis % len(names) for axis in range(3)])[0])
    some = training.thinned(_MOST_LOOKS)
    means = [some.samples(stretch)[:64, channels].mean(axis=0) for stretch in range(len(some))]
    has_gravity = bool(accelerometers) and bool(np.median(np.linalg.norm(means, axis=1)) > GRAVITY / 2)
    return _Sensor(channels, (UNIT / np.array(scales)).astype(np.float32), has_gravity)


def stride_range(name: str) -> tuple[float, float] | None:
    """The seconds that two steps may take, for a class whose name says that it is a way of walking."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    if any(re.fullmatch(_NO_GAIT, word) for word in words):
        return None
    return next((span for gait, span in _GAITS.items() if any(re.fullmatch(gait, w) for w in words)), None)


def _pace_in_signal(name: str, own: Stretches, sensor: _Sensor) -> _Pace | None:
    rate_hz = own.dataset.rate_hz
    span = max(1, int(rate_hz / SURVEY_HZ))
    looks = _looks(own, sensor, span)
    if strides := stride_range(name):
        stride = usual_period([look[:, AXES] for look in looks], rate_hz / span, strides).seconds
        if not sensor.has_gravity:
            doubt(
                f"Steps are counted from acceleration with gravity, which the model does not take. So {name} "
                "is counted by its repeats, which may be strides."
            )
        else:
            return _Pace(Method.STEPS, (stride if math.isfinite(stride) else sum(strides) / 2) / 2)
    method, columns = (
        (Method.MAGNITUDE, MAGNITUDE) if alternates(looks, rate_hz / span) else (Method.AXES, AXES)
    )
    period = usual_period([look[:, columns] for look in looks], rate_hz / span)
    return _Pace(method, period.seconds) if period.mismatch < _NO_RHYTHM else None


def _looks(own: Stretches, sensor: _Sensor, span: int) -> list[Points]:
    """Pieces of a class's signal, spread over all its bouts. They are shorter where most bouts are."""
    if not len(own):
        return []
    length = min(round(SURVEY_SECONDS * own.dataset.rate_hz), int(np.percentile(own.lengths, 75)))
    pieces = own.windows(length).thinned(_MOST_LOOKS).cut().samples
    return [to_points(sensor.counts(piece)[:, sensor.channels], span) for piece in pieces]


def _span(paces: Sequence[_Pace], rate_hz: float, window: int) -> int:
    """As many samples to a point as the quickest class allows, so that the ring reaches far back."""
    lengths = [pace.seconds * rate_hz for pace in paces]
    finest = min(rate_hz / 10 if p.method == Method.STEPS else p.seconds * rate_hz / 8 for p in paces)
    span = min(round(finest), round(float(np.median(lengths)) / 16))
    if all(pace.method == Method.STEPS for pace in paces):
        span = round(finest)
    wanted = max(max(lengths) * FINE / LONGEST_PERIOD, 1.5 * window / RING)  # the slowest, and a late label
    return int(np.clip(max(span, min(math.ceil(wanted), int(1.25 * finest))), 1, LONGEST_SPAN))


def _rhythm(pace: _Pace, span: int, rate_hz: float) -> Rhythm:
    period = round(pace.seconds * rate_hz / span * FINE)
    return Rhythm(pace.method, min(max(period, shortest_period(pace.method)), LONGEST_PERIOD))


def _best_by_trial(
    pace: _Pace, bouts: Stretches, counts: NDArray[np.int64], sensor: _Sensor, span: int, window: int
) -> _Pace:
    """Try each method on bouts whose count is known. Steps stay steps, as totals depend on that."""
    if pace.method == Method.STEPS and pace.seconds < _LONGEST_STEP:
        return pace
    methods = [Method.AXES, Method.MAGNITUDE]
    if sensor.has_gravity and (pace.seconds < _LONGEST_STEP or pace.method == Method.STEPS):
        methods.append(Method.STEPS)
    tried = range(0, len(bouts), -(-len(bouts) // _MOST_TRIALS))

    def error(other: _Pace) -> float:
        counting = Counting(span, sensor.channels, (_rhythm(other, span, bouts.dataset.rate_hz),))
        found = [_count(counting, sensor.counts(bouts.samples(bout)), window) for bout in tried]
        return float(np.mean(np.abs(found / counts[tried] - 1))) + _CLEARLY_BETTER * (other != pace)

    return min((replace(pace, method=method) for method in methods), key=error)


def _count(counting: Counting, counts: NDArray[np.float32], window: int) -> int:
    """The cycles in one bout, had it been recognised from its start, and followed by stillness."""
    counter = Counter(counting, window)
    counter.take(np.pad(counts, ((0, window), (0, 0)), "edge"))
    ends = np.arange(0, len(counts) + window, max(1, window // 4))
    shown = counter.counts(ends, np.zeros(len(ends), np.intp), np.ones(len(ends), bool))
    return int(np.maximum(np.diff(shown), 0).sum())
