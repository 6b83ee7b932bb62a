"""Labelled stretches of a data set, and the windows inside them. Both are indices, not copies."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edgehar.data.dataset import Dataset
from edgehar.data.names import naturally
from edgehar.data.recording import UNLABELLED

DEFAULT_WINDOW = 128  # samples

Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows that have been cut out."""

    samples: NDArray[np.float32]  # [window, time, channel], in SI units
    labels: Indices  # [window]: a position in the classes
    people: NDArray[np.str_]  # [window]

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class Stretches:
    """Runs of samples, each inside one recording and under one label. Every array is [stretch]."""

    dataset: Dataset
    recordings: Indices
    starts: Indices
    lengths: Indices
    labels: Indices

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, which: Indices | NDArray[np.bool_] | slice) -> "Stretches":
        return Stretches(self.dataset, *(column[which] for column in self.columns))

    def __add__(self, other: "Stretches") -> "Stretches":
        """These, and then the others."""
        return Stretches(self.dataset, *map(np.concatenate, zip(self.columns, other.columns, strict=True)))

    @property
    def columns(self) -> tuple[Indices, Indices, Indices, Indices]:
        return self.recordings, self.starts, self.lengths, self.labels

    @property
    def wearers(self) -> NDArray[np.str_]:
        """[stretch]: the person."""
        return np.array([self.dataset.recordings[number].person for number in self.recordings.tolist()], str)

    @property
    def people(self) -> tuple[str, ...]:
        return naturally(self.dataset.recordings[number].person for number in np.unique(self.recordings))

    def of(self, people: Iterable[str]) -> "Stretches":
        return self[np.isin(self.wearers, list(people))]

    def samples(self, stretch: int) -> NDArray[np.float32]:
        """[time, channel], a view. A stretch that outruns its recording holds the first or last sample."""
        start, stop = self.starts[stretch], self.starts[stretch] + self.lengths[stretch]
        whole = np.asarray(self.dataset.recordings[self.recordings[stretch]].samples)
        if start < 0 or stop > len(whole):
            return whole.take(np.arange(start, stop), axis=0, mode="clip")
        return whole[start:stop]

    def without(self, removed: "Stretches") -> "Stretches":
        """What is left of each stretch outside those of `removed`, with its label."""
        holes: dict[int, list[tuple[int, int]]] = {}
        for recording, start, length in zip(removed.recordings, removed.starts, removed.lengths, strict=True):
            holes.setdefault(recording, []).append((start, start + length))
        rows = []
        for recording, reached, length, label in zip(*self.columns, strict=True):
            end = reached + length
            inside = (hole for hole in holes.get(recording, []) if hole[0] < end and hole[1] > reached)
            for start, stop in [*sorted(inside), (end, end)]:
                if start > reached:
                    rows.append((recording, reached, start - reached, label))
                reached = max(reached, stop)
        return Stretches(self.dataset, *np.array(rows, np.int64).reshape(-1, 4).T)

    def windows(self, window: int, hop: int | None = None) -> "Stretches":
        """Each window that fits, as a stretch of its own. They overlap by half unless `hop` is given."""
        hop = hop or max(1, window // 2)
        counts = np.maximum((self.lengths - window) // hop + 1, 0)
        parents = self[np.repeat(np.arange(len(self)), counts)]
        place = np.arange(len(parents)) - np.repeat(np.cumsum(counts) - counts, counts)
        return replace(parents, starts=parents.starts + place * hop, lengths=np.full(len(parents), window))

    def thinned(self, most: int) -> "Stretches":
        """At most `most`, evenly spread."""
        return self[_spread(len(self), most)]

    def balanced(self, most: int) -> "Stretches":
        """About `most`, with as many of each class, and the classes in turn. A rare class repeats."""
        members = [np.flatnonzero(self.labels == label) for label in np.unique(self.labels)]
        each = min(max(1, most // len(members)), max(map(len, members)))
        return self[np.stack([rows[np.arange(each) * len(rows) // each] for rows in members], 1).ravel()]

    def cut(self) -> Windows:
        """Copy out stretches of one length."""
        samples = np.stack([self.samples(stretch) for stretch in range(len(self))])
        return Windows(samples.astype(np.float32, copy=False), self.labels, self.wearers)

    def cut_in_parts(self, size: int) -> Iterator[Windows]:
        return (self[start : start + size].cut() for start in range(0, len(self), size))


def _spread(count: int, most: int) -> Indices:
    kept = min(count, most)
    return np.arange(kept) * count // max(kept, 1)


def whole_recordings(dataset: Dataset) -> Stretches:
    lengths = np.array([len(recording.samples) for recording in dataset.recordings], np.int64)
    numbers = np.arange(len(lengths))
    return Stretches(dataset, numbers, np.zeros_like(lengths), lengths, np.full_like(lengths, UNLABELLED))


def labelled_stretches(dataset: Dataset) -> Stretches:
    rows: list[tuple[int, int, int, int]] = []
    for number, recording in enumerate(dataset.recordings):
        if recording.labels is not None and len(recording.labels):
            labels = np.asarray(recording.labels)
            changes = (np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist()
            rows += [(number, a, b - a, labels[a]) for a, b in pairwise([0, *changes, len(labels)])]
    stretches = Stretches(dataset, *np.array(rows, np.int64).reshape(-1, 4).T)
    return stretches[stretches.labels != UNLABELLED]


def counted_stretches(stretches: Stretches) -> tuple[Stretches, Indices]:
    """The spans inside these stretches whose count is known, and [span]: those counts."""
    rows, rate_hz = [], stretches.dataset.rate_hz
    columns = stretches.recordings, stretches.starts, stretches.lengths, stretches.labels
    for number, start, length, label in zip(*(column.tolist() for column in columns), strict=True):
        for known in stretches.dataset.recordings[number].counts:
            first = max(round(known.start * rate_hz), start)
            stop = min(round(known.end * rate_hz), start + length)
            if stop - first >= 0.95 * (known.end - known.start) * rate_hz:
                rows.append((number, first, stop - first, label, known.cycles))
    *places, counts = np.array(rows, np.int64).reshape(-1, 5).T
    return Stretches(stretches.dataset, *places), counts


def fitting_window(stretches: Stretches) -> int:
    """The default window, shortened until it can use 95% of all labelled samples, and half of each class.

    One class that comes only in blips is left out with a warning, and does not shorten everyone's window.
    """

    def longest(lengths: Indices, lost: float) -> int:
        lengths = np.sort(lengths)
        return int(lengths[np.searchsorted(np.cumsum(lengths), lost * lengths.sum(), side="right")])

    overall = min(DEFAULT_WINDOW, longest(stretches.lengths, 0.05))
    by_class = [longest(stretches.lengths[stretches.labels == c], 0.5) for c in np.unique(stretches.labels)]
    return min(overall, *(length if length >= overall // 4 else overall for length in by_class))
