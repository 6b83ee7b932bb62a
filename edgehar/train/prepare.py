"""From a data set and options to the stretches that a model may learn from."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edgehar.base.doubts import collected_doubts, doubt
from edgehar.base.errors import EdgeharError
from edgehar.data import Dataset
from edgehar.data.moments import Moments
from edgehar.data.names import listed
from edgehar.data.placements import several_placements
from edgehar.data.windows import Stretches, fitting_window, labelled_stretches
from edgehar.models.spec import LONGEST_WINDOW, SHORTEST_WINDOW
from edgehar.runtime.channels import unit_of, vectors
from edgehar.runtime.graph.frontend import LIMIT, UNIT
from edgehar.train.bandwidth import at_common_bandwidth
from edgehar.train.events import doubt_unnamed_moments, event_labels, event_window, split_off_moments
from edgehar.train.options import TrainOptions

MOTION_RATE_HZ = 50.0  # people's movement holds little above 20 Hz
CALIBRATION_WINDOWS = 512
KEPT_VALUES = 1 << 23  # samples of all channels in each set of windows that a run keeps: 32 MiB
_CHUNK = 1 << 16  # samples


@dataclass(frozen=True, eq=False)
class Prepared:
    """The chosen channels and classes at the model's rate. Every stretch and class holds a window."""

    stretches: Stretches
    window: int  # samples
    paired: Dataset | None = None  # for transfer: the same recordings, with every placement
    moments: Moments | None = None  # with `--events`; each is one of the stretches, a window long


def prepare(dataset: Dataset, options: TrainOptions) -> Prepared:
    if options.kind != "ipd":
        return _prepare(dataset, options)
    paired = dataset.select(options.channels, classes=options.classes)
    found = several_placements(paired, "--model ipd", " For one sensor, use --model phaser.")
    if not options.target:
        raise EdgeharError(
            f"--model ipd needs --target, the placement that you will deploy: {listed(found)}."
        )
    own = _prepare(dataset, options)
    like = own.stretches.dataset
    with collected_doubts(held=True):  # `_prepare` gave them
        paired = at_common_bandwidth(paired, model_rate(like, options), options.model_rate is not None)
    return replace(own, paired=paired.select(classes=like.classes).at_rate(like.rate_hz))


def _prepare(dataset: Dataset, options: TrainOptions) -> Prepared:
    dataset = dataset.select(options.channels, classes=options.classes, target=options.target)
    dataset = at_common_bandwidth(dataset, model_rate(dataset, options), options.model_rate is not None)
    stretches = labelled_stretches(dataset)
    if options.events:
        return _with_moments(stretches, options)
    if options.false_alarms:
        raise EdgeharError("--false-alarms sets the thresholds of events, so name those with --events.")
    doubt_unnamed_moments(stretches)
    _check_classes(stretches, "has labels for")
    window = choose_window(stretches, options)
    stretches = long_enough(stretches, window)
    _check_classes(stretches, f"has windows of {window / dataset.rate_hz:.3g} s for")
    return Prepared(_without_empty_classes(stretches), window)


def _with_moments(stretches: Stretches, options: TrainOptions) -> Prepared:
    events = event_labels(stretches.dataset.classes, options.events)
    spans = stretches[np.isin(stretches.labels, events)]
    window = choose_window(stretches, options) if options.window else event_window(spans)
    states, moments = split_off_moments(stretches, events, window)
    stretches = _without_empty_classes(states + moments.around(window))
    spans = replace(moments.spans, dataset=stretches.dataset, labels=stretches.labels[len(states) :])
    return Prepared(stretches, window, moments=replace(moments, spans=spans))


def model_rate(dataset: Dataset, options: TrainOptions) -> float:
    if options.model_rate is None:
        is_motion = any(map(unit_of, dataset.channels)) and not any(
            "emg" in c.lower() for c in dataset.channels
        )
        return min(dataset.rate_hz, MOTION_RATE_HZ) if is_motion else dataset.rate_hz
    if options.model_rate > 8 * dataset.rate_hz:
        raise EdgeharError(
            f"--model-rate {options.model_rate:g} is over 8 times the data's {dataset.rate_hz:g} Hz."
        )
    return float(options.model_rate)


def choose_window(stretches: Stretches, options: TrainOptions) -> int:
    if options.window is None:
        return max(fitting_window(stretches), SHORTEST_WINDOW)
    rate_hz = stretches.dataset.rate_hz
    window = round(options.window * rate_hz)
    if not SHORTEST_WINDOW <= window <= LONGEST_WINDOW:
        raise EdgeharError(
            f"--window is in seconds, and {options.window:g} s at {rate_hz:g} Hz is {window} samples. "
            f"It must come to between {SHORTEST_WINDOW} and {LONGEST_WINDOW}."
        )
    return window


def long_enough(stretches: Stretches, window: int, classes: Sequence[str] = ()) -> Stretches:
    """The stretches that hold a window. A warning says what the others cost each class.

    Give `classes` where the labels are numbered for a model, and not as in their data set.
    """
    short, rate_hz = stretches.lengths < window, stretches.dataset.rate_hz
    if short.all():
        raise EdgeharError(
            f"No labelled stretch holds a window of {window / rate_hz:.3g} s ({window} samples): "
            f"the longest is {stretches.lengths.max(initial=0) / rate_hz:.3g} s."
        )
    if short.any():
        whole = np.bincount(stretches.labels, stretches.lengths)
        lost = np.bincount(stretches.labels, stretches.lengths * short) / np.maximum(whole, 1)
        worst_first = np.argsort(-lost, kind="stable")[: np.count_nonzero(lost)]
        names = classes or stretches.dataset.classes
        shares = (f"{lost[label]:.1%} of {names[label]}" for label in worst_first)
        doubt(
            f"{short.sum()} of {len(short)} labelled stretches are shorter than the window of "
            f"{window / rate_hz:.3g} s, and were left out: {listed(shares, 8)}."
        )
    return stretches[~short]


def _present(stretches: Stretches) -> list[str]:
    return [stretches.dataset.classes[label] for label in np.unique(stretches.labels)]


def _check_classes(stretches: Stretches, has: str, who: str = "") -> None:
    present = _present(stretches)
    if len(present) < 2:
        raise EdgeharError(
            f"Training needs at least two classes, but {who or stretches.dataset.name or 'the data'} {has} "
            f"{f'only one: {present[0]}' if present else 'none'}. Add recordings of another activity."
        )


def _without_empty_classes(stretches: Stretches) -> Stretches:
    dataset, present = stretches.dataset, _present(stretches)
    if len(present) == len(dataset.classes):
        return stretches
    missing = listed(name for name in dataset.classes if name not in present)
    doubt(f"These classes have no window, and were left out: {missing}.")
    labels = np.unique(stretches.labels, return_inverse=True)[1]
    return replace(stretches, dataset=dataset.select(classes=present), labels=labels)


def check_training_classes(training: Stretches) -> None:
    """A class that only the test people have cannot be learnt."""
    _check_classes(training, "have", who="the training people")
    missing = set(training.dataset.classes) - set(_present(training))
    if missing:
        doubt(f"No training person has {listed(sorted(missing))}, so the model will never answer that.")


def _most_kept(stretches: Stretches, window: int) -> int:
    return max(1, KEPT_VALUES // (window * len(stretches.dataset.channels)))


def kept_windows(stretches: Stretches, window: int) -> Stretches:
    return stretches.windows(window).thinned(_most_kept(stretches, window))


def calibration_windows(training: Stretches, window: int) -> Stretches:
    return training.windows(window).balanced(min(CALIBRATION_WINDOWS, _most_kept(training, window)))


def sensor_scales(training: Stretches) -> tuple[float, ...]:
    """[channel]: the root mean square. A sensor's x, y and z share it, so that rotations stay rotations."""
    channels = training.dataset.channels
    squares, peaks = np.zeros(len(channels)), np.zeros(len(channels))
    for stretch in range(len(training)):
        samples = training.samples(stretch)
        for start in range(0, len(samples), _CHUNK):
            chunk = np.square(samples[start : start + _CHUNK], dtype=np.float64)
            squares += chunk.sum(axis=0)
            peaks = np.maximum(peaks, chunk.max(axis=0))
    for axes in map(list, vectors(channels)):
        squares[axes], peaks[axes] = squares[axes].mean(), peaks[axes].max()
    typical = np.sqrt(squares / training.lengths.sum())
    # A sensor that mostly rests needs room for its bursts, but one spike must not cost the resolution.
    scales = np.clip(np.sqrt(peaks) * UNIT / LIMIT, typical, 4 * typical)
    return tuple(float(f"{scale:.4g}") if scale > 1e-20 else 1.0 for scale in scales)


def digest(stretches: Stretches) -> str:
    """A checksum of the samples and labels. It also refuses values that are not numbers."""
    summary = hashlib.sha256(np.stack([stretches.lengths, stretches.labels]).tobytes())
    for stretch in range(len(stretches)):
        samples = stretches.samples(stretch)
        for start in range(0, len(samples), _CHUNK):
            chunk = np.ascontiguousarray(samples[start : start + _CHUNK])
            if not np.isfinite(chunk).all():
                recording = stretches.dataset.recordings[stretches.recordings[stretch]]
                row = stretches.starts[stretch] + start + np.argwhere(~np.isfinite(chunk))[0, 0]
                raise EdgeharError(
                    f"Sample {row} of {recording.name or 'a recording'} (person {recording.person!r}) is NaN "
                    "or infinite. Fill it in, or cut the recording there."
                )
            summary.update(chunk.data)
    return summary.hexdigest()
