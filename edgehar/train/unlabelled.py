"""The signal that training may read without its labels."""

import numpy as np

from edgehar.data import Dataset
from edgehar.data.recording import UNLABELLED
from edgehar.data.splits import Parts
from edgehar.data.windows import Stretches


def whole_recordings(dataset: Dataset) -> Stretches:
    lengths = np.array([len(recording.samples) for recording in dataset.recordings], np.int64)
    numbers = np.arange(len(lengths))
    return Stretches(dataset, numbers, np.zeros_like(lengths), lengths, np.full_like(lengths, UNLABELLED))


def open_signal(parts: Parts) -> Stretches:
    """All of the training people, and of people with no labels, but for any time that was held out.

    It is not cut where the activity changes, as that would give hidden labels away.
    """
    people = parts.split
    whole = whole_recordings(parts.training.dataset)
    closed = {*people.validation, *people.test} - {*people.training}
    held: dict[int, list[tuple[int, int]]] = {}
    for part in parts.validation, parts.test:
        for recording, start, length in zip(part.recordings, part.starts, part.lengths, strict=True):
            held.setdefault(recording, []).append((start, start + length))
    rows = []
    for recording in whole.of(set(whole.people) - closed).recordings:
        reached, end = 0, whole.lengths[recording]
        for start, stop in [*sorted(held.get(recording, [])), (end, end)]:
            if start > reached:
                rows.append((recording, reached, start - reached, UNLABELLED))
            reached = stop
    return Stretches(whole.dataset, *np.array(rows, np.int64).reshape(-1, 4).T)
