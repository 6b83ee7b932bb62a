"""Recordings that hold the same signal. Under two people, a model would meet its test people in training."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from edgehar.data.recording import UNLABELLED, Recording

_SPAN = 32  # samples in one fingerprint
_SHARED = 0.3  # of the shorter recording's fingerprints
_TOLD = 5  # pairs of each kind
_MESSAGES = {
    "people": "{one.name} and {other.name} hold the same signal under different people ({one.person} and "
    "{other.person}). Remove one, or accuracy on unseen people is overstated.",
    "classes": "{one.name} and {other.name} hold the same signal under different classes. Remove the "
    "wrong one.",
    "overlap": "{one.name} and {other.name} share much of their signal, which counts twice. If one was cut "
    "or exported from the other, remove it.",
}


@dataclass(frozen=True)
class Duplicate:
    one: Recording
    other: Recording
    kind: str  # a key of `_MESSAGES`, or `copy`

    @property
    def names(self) -> tuple[str, str]:
        return self.one.name, self.other.name


def _fingerprints(recording: Recording) -> set[int]:
    """Hashes of where the signal rises and falls, which a copy keeps when trimmed or put in other units."""
    values = recording.samples[:, :3]
    moves = np.sign(np.diff(values, axis=0)).astype(np.int8) + 1
    codes = moves @ np.array([1, 3, 9], np.int8)[: values.shape[1]]
    codes = codes[(moves != 1).any(axis=1)].astype(np.uint64)  # held values say nothing
    count = len(codes) - _SPAN + 1
    if count < 1:
        return set()
    turns = np.cumsum(np.diff(codes, prepend=codes[0]) != 0)
    hashes = codes
    for width in 1, 2, 4, 8, 16:
        hashes = hashes[:-width] * np.uint64(0x9E3779B97F4A7C15 + 2 * width) + hashes[width:]
        hashes ^= hashes >> np.uint64(29)
    # Smooth signals rise and fall alike by chance, so only lively stretches count.
    is_lively = turns[_SPAN - 1 :] - turns[:count] >= _SPAN // 2
    return set(hashes[is_lively & (hashes % np.uint64(16) == 0)].tolist())


def duplicates_in(recordings: Sequence[Recording]) -> list[Duplicate]:
    """A copy is given once, with its original, and takes no part in other pairs."""
    if len(recordings) < 2:
        return []
    holders: dict[int, list[int]] = defaultdict(list)
    openings: dict[tuple[int, int], list[int]] = defaultdict(list)
    found, sizes = {}, {}
    for number, recording in enumerate(recordings):
        opening = recording.samples[:4096]
        if len(opening) >= 16 and np.ptp(opening, axis=0).any():
            alike = openings[len(recording.samples), hash(opening.tobytes())]
            if (original := next((n for n in alike if _is_copy(recordings[n], recording)), None)) is not None:
                found[original, number] = "copy"
                continue
            found |= {(n, number): _kind(recordings[n], recording) for n in alike[:1]}
            alike.append(number)
        marks = _fingerprints(recording)
        sizes[number] = len(marks)
        for mark in marks:
            holders[mark].append(number)
    shared = Counter(pair for numbers in holders.values() for pair in combinations(numbers[:12], 2))
    for (one, other), count in shared.items():
        if count >= max(4, _SHARED * min(sizes[one], sizes[other])):
            found[one, other] = _kind(recordings[one], recordings[other])
    return [Duplicate(recordings[a], recordings[b], kind) for (a, b), kind in sorted(found.items())]


def _is_copy(one: Recording, other: Recording) -> bool:
    return (
        one.person == other.person
        and np.array_equal(one.labels, other.labels)  # type: ignore[arg-type]
        and np.array_equal(one.samples, other.samples)
    )


def _kind(one: Recording, other: Recording) -> str:
    if one.person != other.person:
        return "people"
    ours, theirs = (
        set() if r.labels is None else {*np.unique(r.labels)} - {UNLABELLED} for r in (one, other)
    )
    return "classes" if ours and theirs and not ours & theirs else "overlap"


def duplicate_warnings(duplicates: Sequence[Duplicate]) -> list[str]:
    notes = []
    for kind, message in _MESSAGES.items():
        told = [message.format(one=pair.one, other=pair.other) for pair in duplicates if pair.kind == kind]
        if len(told) > _TOLD:
            told[_TOLD - 1] += f" There are {len(told) - _TOLD} more such pairs; `inspect --json` lists them."
        notes += told[:_TOLD]
    return notes
