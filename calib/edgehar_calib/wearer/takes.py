"""From a wearer's recordings, as they were given, to windows that a model takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data.names import class_name
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.input.checks import Checks
from edgehar.runtime.input.resampling import resample
from edgehar.runtime.input.units import Axes, Units, axis_map, unit_factors

MOST_ADDED = 32  # activities in one fit
_MOST_WINDOWS = 60  # of each half of each activity

Examples = Mapping[str, ArrayLike | Sequence[ArrayLike]]
"""For each activity one take [time, channel], or a list of them."""

Samples = NDArray[np.float32]  # [time, channel]


@dataclass(frozen=True, eq=False)
class WearerWindows:
    classes: tuple[str, ...]  # the model's, and then the new ones
    samples: NDArray[np.float32]  # [window, time, channel]
    labels: NDArray[np.int64]  # [window]
    late: NDArray[np.bool_]  # [window]: from the second half of its activity's signal
    faults: tuple[str, ...]  # what the input watch says of most of the windows


def wearer_windows(
    bundle: Bundle,
    examples: Examples,
    rate_hz: float | None,
    units: Units | None = None,
    axes: Axes | None = None,
) -> WearerWindows:
    if not isinstance(examples, Mapping) or not examples:
        raise EdgeharError('There are no examples. Give samples for each activity: {"walking": samples}.')
    order, signs = axis_map(bundle.channels, axes)
    factors = (np.array(unit_factors(bundle.channels, units))[order] * signs).astype(np.float32)
    names, classes = {class_name(name): name for name in bundle.classes}, list(bundle.classes)
    takes: dict[int, list[Samples]] = {}
    for name, given in examples.items():
        if not class_name(name):
            raise EdgeharError("An activity has no name.")
        if class_name(name) not in names:
            classes.append(names.setdefault(class_name(name), class_name(name)))
        label = classes.index(names[class_name(name)])
        converted = (take[:, order] * factors for take in _takes(name, given, bundle.channels))
        at_rate = (resample(take, rate_hz or bundle.rate_hz, bundle.rate_hz) for take in converted)
        takes.setdefault(label, []).extend(at_rate)
    if len(classes) - len(bundle.classes) > MOST_ADDED:
        raise EdgeharError(f"One fit adds up to {MOST_ADDED} activities. Train a model for so many.")
    parts = [
        (label, late, _windows(half, bundle.graph.window))
        for label, own in sorted(takes.items())
        for late, half in enumerate(_halves(classes[label], own, bundle))
    ]
    counts = [len(part[2]) for part in parts]
    samples = np.concatenate([part[2] for part in parts])
    labels, late = (np.repeat([part[column] for part in parts], counts) for column in (0, 1))
    return WearerWindows(tuple(classes), samples, labels, late.astype(bool), _faults(bundle, samples))


def _takes(name: str, given: Any, channels: Sequence[str]) -> list[Samples]:
    try:
        several = len(given) > 0 and np.ndim(given[0]) == 2
        with np.errstate(over="ignore"):
            takes = [np.asarray(take, np.float32) for take in (given if several else [given])]
    except KeyError:  # a table, which is indexed by its columns' names
        return _takes(name, np.asarray(given), channels)
    except (TypeError, ValueError) as error:
        raise EdgeharError(f"The samples of {name} must be numbers, as [time, channel]: {error}") from error
    for take in takes:
        if take.ndim != 2 or take.shape[1] != len(channels):
            raise EdgeharError(
                f"The samples of {name} must be [time, channel] with {len(channels)} channels "
                f"({', '.join(channels)}), but their shape is {list(take.shape)}."
            )
        if not np.isfinite(take).all():
            raise EdgeharError(
                f"The samples of {name} hold NaN or infinity. Cut that part out, or record again."
            )
    return takes


def _halves(name: str, takes: list[Samples], bundle: Bundle) -> tuple[list[Samples], list[Samples]]:
    """Whole takes where there are several. The halves of one take overlap only if it is under two windows."""
    window, seconds = bundle.graph.window, bundle.graph.window / bundle.rate_hz
    whole = [take for take in takes if len(take) >= window]
    if not whole:
        raise EdgeharError(
            f"The longest recording of {name} is {max(map(len, takes)) / bundle.rate_hz:.3g} s, under the "
            f"model's window of {seconds:.3g} s. Record about {max(10, 2 * seconds):.0f} s."
        )
    if len(whole) < len(takes):
        doubt(
            f"{len(takes) - len(whole)} recordings of {name} are shorter than the window, and were left out."
        )
    if len(whole) > 1:
        return whole[::2], whole[1::2]
    half = max(window, len(whole[0]) // 2)
    return [whole[0][:half]], [whole[0][-half:]]


def _windows(takes: list[Samples], window: int) -> NDArray[np.float32]:
    hop = max(1, window // 12, sum(len(take) - window for take in takes) // _MOST_WINDOWS)
    cut = [take[start : start + window] for take in takes for start in range(0, len(take) - window + 1, hop)]
    return np.stack(cut[:: -(-len(cut) // _MOST_WINDOWS)])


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
