"""From a wearer's recordings, as they were given, to windows that a model takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data import ReadOptions, Recording, RecordingFile
from edgehar.data.names import class_name
from edgehar.data.signals import readable, stretches_in, tells_its_rate
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.channels import SI_UNITS, quantity_of
from edgehar.runtime.input.checks import Checks
from edgehar.runtime.input.resampling import resample
from edgehar.runtime.input.tables import as_samples
from edgehar.runtime.input.units import Axes, Units, axis_map, unit_factors
from edgehar_calib.decisions.embeddings import memory_of
from edgehar_calib.wearer.classifier import matrix_of
from edgehar_calib.wearer.refitting import class_spreads
from edgehar_calib.wearer.trimming import trimmed

MOST_ADDED = 32  # activities in one fit
_MOST_WINDOWS = 120  # of each activity
_MOST_TAKES = 40  # likewise

Take = ArrayLike | Recording | RecordingFile | Path
Examples = Mapping[str, Take | Sequence[Take]]
"""For each activity one take or a list of them: [time, channel], a DataFrame, a `Recording` or a path."""

Samples = NDArray[np.float32]  # [time, channel]


@dataclass(frozen=True, eq=False)
class WearerWindows:
    classes: tuple[str, ...]  # the model's, and then the new ones
    samples: NDArray[np.float32]  # [window, time, channel]
    labels: NDArray[np.int64]  # [window]
    halves: NDArray[np.bool_]  # [window, 2]: whether it lies in each half of its activity's signal
    trimmed: tuple[str, ...]  # the activities that lost a careless start or end
    faults: tuple[str, ...]  # what the input watch says of most of the windows


def wearer_windows(
    bundle: Bundle,
    examples: Examples,
    rate_hz: float | None,
    units: Units | None = None,
    axes: Axes | None = None,
) -> WearerWindows:
    if bundle.live.events:
        raise EdgeharError(
            "A model with events cannot be fitted to a wearer, as its thresholds would no longer hold. Add "
            "their recordings to --data or --background, and train again."
        )
    if not isinstance(examples, Mapping) or not examples:
        raise EdgeharError('There are no examples. Give samples for each activity: {"walking": samples}.')
    order, signs = axis_map(bundle.channels, axes)
    factors = (np.array(unit_factors(bundle.channels, units))[order] * signs).astype(np.float32)

    def converted(name: str, take: Any) -> list[Samples]:
        channels, model_hz = bundle.channels, bundle.rate_hz
        if not tells_its_rate(take):
            return [
                resample(_checked(name, take, channels)[:, order] * factors, rate_hz or model_hz, model_hz)
            ]
        parts = stretches_in(readable(take, _reading(channels, units), model_hz), channels, model_hz)
        return [_checked(name, part, channels)[:, order] * np.array(signs, np.float32) for part in parts]

    names, classes = {class_name(name): name for name in bundle.classes}, list(bundle.classes)
    takes: dict[int, list[Samples]] = {}
    for name, given in examples.items():
        if not class_name(name):
            raise EdgeharError("An activity has no name.")
        if class_name(name) not in names:
            classes.append(names.setdefault(class_name(name), class_name(name)))
        label = classes.index(names[class_name(name)])
        takes.setdefault(label, []).extend(part for take in _listed(given) for part in converted(name, take))
    if len(classes) - len(bundle.classes) > MOST_ADDED:
        raise EdgeharError(f"One fit adds up to {MOST_ADDED} activities. Train a model for so many.")
    return _windowed(bundle, tuple(classes), takes)


def _windowed(bundle: Bundle, classes: tuple[str, ...], takes: dict[int, list[Samples]]) -> WearerWindows:
    spreads = class_spreads(matrix_of(bundle.graph), memory_of(bundle))
    usual_spread = sum(spreads.values()) / max(len(spreads), 1)
    parts, shortened = [], []
    for label, own in sorted(takes.items()):
        whole = _long_enough(classes[label], own, bundle)
        whole = whole[:: -(-len(whole) // _MOST_TAKES)]
        steady = [trimmed(bundle, take, label, usual_spread) for take in whole]
        if sum(map(len, steady)) < sum(map(len, whole)):
            shortened.append(classes[label])
        windows, halves = _cut(steady, bundle.graph.window)
        parts.append((windows, np.full(len(windows), label), halves))
    samples, labels, halves = map(np.concatenate, zip(*parts, strict=True))
    return WearerWindows(classes, samples, labels, halves, tuple(shortened), _faults(bundle, samples))


def _listed(given: Any) -> Sequence[Any]:
    """The takes in what is one take, or several."""
    if isinstance(given, np.ndarray):
        return list(given) if given.ndim == 3 else [given]
    if isinstance(given, (list, tuple)) and given and (tells_its_rate(given[0]) or _is_table(given[0])):
        return given
    return [given]


def _is_table(given: Any) -> bool:
    """As opposed to one of a table's rows."""
    first = given[0] if isinstance(given, (list, tuple)) and given else None
    return getattr(given, "ndim", 0) == 2 or isinstance(first, (list, tuple, np.ndarray))


def _reading(channels: Sequence[str], units: Units | None) -> ReadOptions:
    if units is None:
        return ReadOptions()
    worth = dict(zip(map(quantity_of, channels), unit_factors(channels, units), strict=True))
    named = {quantity: f"{worth.get(quantity, 1.0):.12f} {unit}" for quantity, unit in SI_UNITS.items()}
    return ReadOptions(acc_unit=named["acc"], gyro_unit=named["gyro"])


def _checked(name: str, given: Any, channels: Sequence[str]) -> Samples:
    take = as_samples(given, channels, f"The samples of {name}")
    if take.ndim != 2 or take.shape[1] != len(channels):
        raise EdgeharError(
            f"The samples of {name} must be [time, channel] with {len(channels)} channels "
            f"({', '.join(channels)}), but their shape is {list(take.shape)}."
        )
    if not np.isfinite(take).all():
        raise EdgeharError(f"The samples of {name} hold NaN or infinity. Cut that part out, or record again.")
    return take


def _long_enough(name: str, takes: list[Samples], bundle: Bundle) -> list[Samples]:
    window, seconds = bundle.graph.window, bundle.graph.window / bundle.rate_hz
    whole = [take for take in takes if len(take) >= window]
    if not whole:
        longest = max(map(len, takes), default=0) / bundle.rate_hz
        raise EdgeharError(
            f"The longest recording of {name} is {longest:.3g} s, under the "
            f"model's window of {seconds:.3g} s. Record about {max(10, 2 * seconds):.0f} s."
        )
    if len(whole) < len(takes):
        doubt(
            f"{len(takes) - len(whole)} recordings of {name} are shorter than the window, and were left out."
        )
    return whole


def _cut(takes: list[Samples], window: int) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """Windows [window, time, channel] spread over the takes, and the halves [window, 2] that they lie in.

    Several takes go to the halves in turn. The halves of one take overlap only if it is under two windows.
    """
    hop = max(1, window // 8, sum(len(take) - window for take in takes) // _MOST_WINDOWS)
    windows, halves = [], []
    for number, take in enumerate(takes):
        last, half = len(take) - window, max(window, len(take) // 2)
        for start in [*range(0, last, hop), last]:
            windows.append(take[start : start + window])
            if len(takes) > 1:
                halves.append((number % 2 == 0, number % 2 == 1))
            else:
                halves.append((start + window <= half, start >= len(take) - half))
    return np.stack(windows), np.array(halves)


def _faults(bundle: Bundle, windows: NDArray[np.float32]) -> tuple[str, ...]:
    """A new orientation is no fault here: it is one of the things that fitting is for."""
    if bundle.live.usual is None or windows.shape[1] < 16:
        return ()
    count, rate = len(bundle.channels), bundle.rate_hz
    checks = Checks(
        bundle.live.usual,
        bundle.channels,
        bundle.graph.front.scales,
        range(count),
        np.ones(count),
        rate,
        rate,
    )
    by_cause: dict[str, list[str]] = {}
    for fault in (fault for window in windows for fault in checks(window) if fault.cause != "orientation"):
        by_cause.setdefault(fault.cause, []).append(fault.message)
    return tuple(messages[0] for messages in by_cause.values() if 2 * len(messages) > len(windows))
