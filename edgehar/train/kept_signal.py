"""The training people's signal, which a model that cannot stream keeps so that it can teach one that can."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.data import Dataset
from edgehar.data.recording import UNLABELLED, Recording
from edgehar.data.windows import Stretches
from edgehar.models.spec import Spec

MOST_VALUES = 1 << 24  # samples of all channels: 64 MiB
_PIECE = 4  # windows; signal that has to be thinned is cut into pieces of at least this length
_COLUMNS = "recordings", "starts", "lengths", "labels"


def kept_signal(labelled: Stretches, window: int, unlabelled: Stretches | None = None) -> Stretches:
    """All of it, or where that is too much, pieces spread evenly over each class."""
    signal = labelled
    if unlabelled is not None:
        parts = labelled, replace(unlabelled, labels=np.full(len(unlabelled), UNLABELLED))
        signal = Stretches(
            labelled.dataset, *(np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS)
        )
    signal, room = signal[signal.lengths >= window], MOST_VALUES // len(signal.dataset.channels)
    if signal.lengths.sum() <= room:
        return signal
    pieces, chosen = _pieces(signal, _PIECE * window), []
    groups = [np.flatnonzero(pieces.labels == label) for label in np.unique(pieces.labels)]
    # A rare class leaves the room that it does not need to the others.
    for done, rows in enumerate(sorted(groups, key=lambda rows: pieces.lengths[rows].sum())):
        share = min(1, room / (len(groups) - done) / pieces.lengths[rows].sum())
        count = max(1, int(len(rows) * share))
        chosen.append(rows[np.arange(count) * len(rows) // count])
        room -= pieces.lengths[chosen[-1]].sum()
    return pieces[np.sort(np.concatenate(chosen))]


def _pieces(signal: Stretches, length: int) -> Stretches:
    counts = np.maximum(signal.lengths // length, 1)
    parents = signal[np.repeat(np.arange(len(signal)), counts)]
    place = np.arange(len(parents)) - np.repeat(np.cumsum(counts) - counts, counts)
    lengths = parents.lengths // np.repeat(counts, counts)
    return replace(parents, starts=parents.starts + place * lengths, lengths=lengths)


def signal_arrays(signal: Stretches) -> dict[str, NDArray[Any]]:
    """As a run stores it: the stretches end to end, without their people's names."""
    return {
        "signal.samples": np.concatenate([signal.samples(stretch) for stretch in range(len(signal))]),
        "signal.lengths": signal.lengths,
        "signal.labels": signal.labels,
    }


def stored_signal(arrays: Mapping[str, NDArray[Any]], spec: Spec, rate_hz: float) -> Stretches:
    samples, lengths, labels = (arrays[f"signal.{name}"] for name in ("samples", "lengths", "labels"))
    if lengths.sum() != len(samples) or lengths.min() < spec.window or labels.max() >= len(spec.classes):
        raise ValueError("its training signal does not fit the model")
    recordings = tuple(
        Recording(part, spec.channels, rate_hz, classes=spec.classes)
        for part in np.split(samples, np.cumsum(lengths)[:-1])
    )
    return Stretches(Dataset(recordings), np.arange(len(lengths)), np.zeros_like(lengths), lengths, labels)
