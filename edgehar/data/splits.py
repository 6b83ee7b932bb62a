"""Who trains, who validates and who is only scored."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.data.names import listed, naturally, people_named, set_of
from edgehar.data.windows import Indices, Stretches
from edgehar.runtime.bundle.live_settings import background_of

ENOUGH_PEOPLE = 3  # with fewer, giving up a whole person costs more than it tells
TEST_SHARE = 1 / 4  # of the people
VALIDATION_SHARE = 1 / 8  # of the people who remain
TIME_SHARE = 1 / 5  # of each class of each person, where time is held out instead


@dataclass(frozen=True)
class Split:
    """The people of each part. Parts share people only where time was held out instead."""

    training: tuple[str, ...]
    validation: tuple[str, ...]
    test: tuple[str, ...]

    @property
    def seen(self) -> tuple[str, ...]:
        """The people who shaped the model."""
        return tuple(dict.fromkeys(self.training + self.validation))

    @property
    def new_wearers(self) -> bool:
        """Whether the test figure speaks for people that the model has never seen."""
        return not set(self.test) & set(self.seen)


@dataclass(frozen=True, eq=False)
class Parts:
    training: Stretches
    validation: Stretches
    test: Stretches

    @property
    def split(self) -> Split:
        return Split(self.training.people, self.validation.people, self.test.people)


def listed_people(people: Sequence[str]) -> str:
    return listed(person or "an unnamed wearer" for person in people)


def absent_classes(classes: Sequence[str], labels: Indices) -> tuple[str, ...]:
    present = set(np.unique(labels).tolist())
    return tuple(name for label, name in enumerate(classes) if label not in present)


def folds_of(people: Sequence[str], count: int) -> list[tuple[str, ...]]:
    """The test people of each fold."""
    if not 2 <= count <= len(people):
        raise EdgeharError(
            f"--folds {count} cannot be done with {len(people)} labelled "
            f"{'person' if len(people) == 1 else 'people'}: it takes at least 2 folds, and a person for each."
        )
    order = _sets_in_turn(people)
    return [naturally(order[i] for i in fold) for fold in np.array_split(np.arange(len(order)), count)]


def _sets_in_turn(people: Sequence[str]) -> list[str]:
    """The people in an order of which every part has its share of each data set."""
    sizes, met = Counter(map(set_of, people)), Counter[str]()
    place = {}
    for person in people:
        met[set_of(person)] += 1
        place[person] = (met[set_of(person)] - 0.5) / sizes[set_of(person)]
    return sorted(people, key=place.__getitem__)


def named_people(stretches: Stretches, names: Sequence[str]) -> Stretches:
    return stretches.of(people_named(names, stretches.people, " with labels"))


def split(stretches: Stretches, window: int, holdout: Sequence[str] = ()) -> Parts:
    """Divide stretches of at least a window. The test people are `holdout`, or else the last quarter."""
    if holdout:
        test = named_people(stretches, holdout)
        rest = stretches[~np.isin(stretches.wearers, list(test.people))]
        if not len(rest):
            raise EdgeharError("--holdout names everyone, which leaves nobody to train on.")
    else:
        rest, test = _hold_out(stretches, window, TEST_SHARE)
    return Parts(*with_validation(rest, window), test)


def with_validation(stretches: Stretches, window: int) -> tuple[Stretches, Stretches]:
    """What trains and what validates.

    False alarms are judged on a set of everyday movement. One with nobody to spare gives its last minutes.
    """
    training, validation = _hold_out(stretches, window, VALIDATION_SHARE)
    background = background_of(stretches.dataset.classes)
    for name in sorted(set(map(set_of, training.people)) - set(map(set_of, validation.people))):
        is_own = np.isin(training.wearers, [person for person in training.people if set_of(person) == name])
        own = training[is_own]
        if (own.labels == background).all() and _tails(own, window).any():
            kept, held = _hold_out_time(own, window)
            training, validation = training[~is_own] + kept, validation + held
    return training, validation


def _hold_out(stretches: Stretches, window: int, share: float) -> tuple[Stretches, Stretches]:
    """What is kept and what is held out: the last people that can be spared, or else the last of the time."""
    people = _sets_in_turn(stretches.people)
    spared = _spared(stretches, people, share) if len(people) >= ENOUGH_PEOPLE else []
    held = np.isin(stretches.wearers, spared)
    if len(set(stretches.labels[held])) > 1:
        return stretches[~held], stretches[held]
    return _hold_out_time(stretches, window)


def _spared(stretches: Stretches, people: Sequence[str], share: float) -> list[str]:
    """That share of the people, from the end; and of those who have a class or a data set that these lack.

    Somebody with each class is always kept.
    """
    has: dict[str, set[int]] = {person: set() for person in people}
    for person, label in zip(stretches.wearers.tolist(), stretches.labels.tolist(), strict=True):
        has[person].add(label)
    kept_with = Counter(label for labels in has.values() for label in labels)
    spared: list[str] = []

    def spare_among(group: Sequence[str]) -> None:
        enough = len(spared) + max(1, int(len(group) * share))
        for person in reversed(group):
            if len(spared) < enough and all(kept_with[label] > 1 for label in has[person]):
                spared.append(person)
                kept_with.subtract(has[person])

    spare_among(people)
    for label in sorted(kept_with):
        if kept_with[label] >= ENOUGH_PEOPLE and not any(label in has[person] for person in spared):
            spare_among([person for person in people if label in has[person]])
    for name, size in Counter(map(set_of, people)).items():
        if size >= ENOUGH_PEOPLE and name not in map(set_of, spared):
            spare_among([person for person in people if set_of(person) == name])
    return spared


def _tails(stretches: Stretches, window: int) -> Indices:
    """[stretch]: the samples to take from its end, so as to hold out the end of each class of each person."""
    lengths, wearers = stretches.lengths, stretches.wearers
    tails = np.zeros_like(lengths)
    for person, label in set(zip(wearers, stretches.labels, strict=True)):
        rows = np.flatnonzero((wearers == person) & (stretches.labels == label))
        wanted = max(window, int(lengths[rows].sum() * TIME_SHARE))
        for row in rows[::-1]:
            if wanted < window:
                break
            if lengths[row] - wanted >= window:
                tails[row] = wanted
            elif row != rows[0]:
                tails[row] = lengths[row]
            wanted -= lengths[row]
    return tails


def _hold_out_time(stretches: Stretches, window: int) -> tuple[Stretches, Stretches]:
    """No sample lands on both sides."""
    tails = _tails(stretches, window)
    if not tails.any():
        raise EdgeharError(
            f"There is too little labelled signal to train, validate and test on: each class needs three "
            f"windows of {window / stretches.dataset.rate_hz:.3g} s. Record more, or shorten --window."
        )
    kept = replace(stretches, lengths=stretches.lengths - tails)
    held = replace(stretches, starts=stretches.starts + kept.lengths, lengths=tails)
    return kept[kept.lengths > 0], held[tails > 0]


def label_fraction(stretches: Stretches, window: int, fraction: float, seed: int) -> Stretches:
    """That fraction of each class's windows, at least one, drawn from windows that do not overlap."""
    if fraction == 1:
        return stretches
    tiles, random = stretches.windows(window, hop=window), np.random.default_rng(seed)
    members = [np.flatnonzero(tiles.labels == label) for label in np.unique(tiles.labels)]
    chosen = [random.permutation(rows)[: max(1, round(len(rows) * fraction))] for rows in members]
    return tiles[np.sort(np.concatenate(chosen))]
