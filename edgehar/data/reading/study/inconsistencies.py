"""Mistakes that show only when people are compared: turned sensors, and one class under two names."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import permutations, product

import numpy as np
from numpy.typing import NDArray

from edgehar.data.dataset import Dataset
from edgehar.data.ledger import Remark
from edgehar.data.names import listed, naturally
from edgehar.data.reading.study.path_names import without_numbering
from edgehar.data.windows import labelled_stretches
from edgehar.runtime.channels import placement_of, quantity_of, vectors
from edgehar.runtime.input.units import GRAVITY

_OPPOSITE = -0.6  # the cosine of 127 degrees, far beyond a sensor that is worn askew
_ALIKE = 0.85  # the cosine of 32 degrees
_FEWEST_PEOPLE, _MAJORITY = 3, 0.6  # who make a direction the usual one
_HARMFUL = 0.05  # the share of people with a turned sensor from which every command warns
_ASKEW = 0.3  # the cosine of 73 degrees
_LOOKED_AT = 256  # samples of a stretch


def inconsistencies_in(dataset: Dataset) -> list[Remark]:
    stretches = labelled_stretches(dataset)
    person = {name: number for number, name in enumerate(dataset.people)}
    shape = len(dataset.people), len(dataset.classes)
    sums, lengths = np.zeros((*shape, len(dataset.channels))), np.zeros(shape)
    for row, (name, label, length) in enumerate(
        zip(stretches.wearers, stretches.labels, stretches.lengths, strict=True)
    ):
        sums[person[name], label] += length * stretches.samples(row)[:: 1 + length // _LOOKED_AT].mean(axis=0)
        lengths[person[name], label] += length
    means = sums / np.maximum(lengths, 1)[..., None]
    people, remarks = np.array(dataset.people), []
    for axes in vectors(dataset.channels):
        if quantity_of(channel := dataset.channels[axes[0]]) == "acc":
            own, place = means[..., axes], placement_of(channel)
            if note := _opposite_gravity(own, people, place):
                remarks.append(Remark("conflict", note, is_warning=True))
            elif turned := _turned(own, people, dataset.classes, place):
                remarks.append(turned)
    near = _near_names(dataset.classes, lengths > 0)
    return remarks + [Remark("conflict", note, is_warning=True) for note in near]


def _opposite_gravity(means: NDArray[np.float64], people: NDArray[np.str_], placement: str) -> str:
    """`means` is [person, class, axis]. No file shows its signs, but people doing the same things do."""
    sizes = np.linalg.norm(means, axis=-1, keepdims=True)
    is_steady = sizes > 0.5 * GRAVITY
    down = (means / np.maximum(sizes, 1e-9) * is_steady).reshape(len(people), -1)
    known = is_steady[..., 0].astype(float)
    cosines = down @ down.T / np.maximum(known @ known.T, 1)  # [person, person], over the classes of both
    usual = cosines[np.argmax(cosines.sum(axis=1))]
    if not len(odd := people[usual < _OPPOSITE]):
        return ""
    return (
        f"In the same activities, gravity{f' at {placement}' * bool(placement)} points one way for "
        f"{listed(odd, 5)} and the opposite way for {listed(people[usual > 0], 5)}, which will spoil the "
        "accuracy. Either some files have iOS's signs and do not say so, or sensors were worn upside down. "
        f"For each person with such an iPhone, put two lines like '[{odd[0]}]' and 'signs = ios' in "
        "edgehar.ini in the data folder; for a turned sensor, give 'axes = -x,-y,z' or the like."
    )


def _turned(
    means: NDArray[np.float64], people: NDArray[np.str_], classes: Sequence[str], placement: str
) -> Remark | None:
    """A sensor turned about one axis shows only in the postures in which gravity is off that axis.

    Someone is named who is far from the others in several postures, and like them in all once turned back.
    """
    sizes = np.linalg.norm(means, axis=-1, keepdims=True)
    down = means / np.maximum(sizes, 1e-9) * (sizes > 0.8 * GRAVITY)  # [person, class, axis]
    usual = np.array([_usual_direction(down[:, label]) for label in range(len(classes))]).reshape(-1, 3)
    if 2 * np.count_nonzero(usual.any(axis=1)) < len(classes):
        return None  # everyone wears it differently, as with a phone in a pocket
    found: dict[str, list[str]] = {}
    odd_classes: set[str] = set()
    for person, own in zip(people.tolist(), down, strict=True):
        telling = np.flatnonzero(own.any(axis=1) & usual.any(axis=1))
        own, theirs = own[telling], usual[telling]
        is_odd = np.sum(own * theirs, axis=1) < _ASKEW
        # One direction alone can be turned onto any other.
        if np.count_nonzero(is_odd) < 2 or abs(theirs @ theirs.T).min() > _ALIKE:
            continue
        fits = {axes: np.sum(own @ turn.T * theirs, axis=1).min() for axes, turn in _turns()}
        if max(fits.values()) > _ALIKE:
            found.setdefault(max(fits, key=fits.__getitem__), []).append(person)
            odd_classes |= {classes[label] for label in telling[is_odd]}
    if not found:
        return None
    remedies = "; ".join(f"'axes = {axes}' for {listed(names, 8)}" for axes, names in found.items())
    note = (
        f"In {listed(naturally(odd_classes), 4)}, gravity{f' at {placement}' * bool(placement)} points "
        f"another way for {listed((name for names in found.values() for name in names), 8)}, as if "
        f"the sensor had been worn turned. To undo that, give each a section in edgehar.ini with {remedies}."
    )
    return Remark("conflict", note, is_warning=sum(map(len, found.values())) >= _HARMFUL * len(people))


def _turns() -> Iterator[tuple[str, NDArray[np.float64]]]:
    """The 24 ways to mount a sensor squarely, as `--axes` names them and as matrices."""
    for order, signs in product(permutations(range(3)), product((1, -1), repeat=3)):
        turn = np.eye(3)[list(order)] * np.array(signs)[:, None]
        if np.linalg.det(turn) > 0:
            yield (
                ",".join("-" * (sign < 0) + "xyz"[axis] for axis, sign in zip(order, signs, strict=True)),
                turn,
            )


def _usual_direction(down: NDArray[np.float64]) -> NDArray[np.float64]:
    """For [person, axis]: the direction that most people share, or zeros where they have none."""
    down = down[down.any(axis=1)]
    is_near = down @ down.T > _ALIKE
    if len(down) < _FEWEST_PEOPLE or is_near.sum(axis=1).max() < _MAJORITY * len(down):
        return np.zeros(3)
    total = down[is_near[is_near.sum(axis=1).argmax()]].sum(axis=0)
    return np.asarray(total / np.linalg.norm(total))


def _near_names(classes: tuple[str, ...], has: NDArray[np.bool_]) -> list[str]:
    """`has` is [person, class]. Nobody who has `walk` also has `walking`."""
    alike = {}
    for number, name in enumerate(classes):
        apart = [classes[n] for n in np.flatnonzero(~has[has[:, number]].any(axis=0)) if n > number]
        words = [other for other in apart if other.replace("_", "").isalpha()]
        close = get_close_matches(name, words, cutoff=0.85)
        close += [other for other in words if other.startswith(name) or sorted(other) == sorted(name)]
        alike[name] = [other for other in apart if other in close or without_numbering(other) == name]
    return [
        f"Some people have the class {name} and others have {listed(others)}. If they are one activity, give "
        "them one name."
        for name, others in alike.items()
        if others and len(name) > 2
    ]
