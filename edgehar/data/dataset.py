"""Recordings that share their channels, rate and classes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np

from edgehar.base.display import Columns, Displayed, counted, duration
from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data import joining
from edgehar.data.dataset_views import minutes_by_person, people_figure, sample_columns
from edgehar.data.duplicates import duplicate_warnings, duplicates_in
from edgehar.data.ledger import Ledger, Remark
from edgehar.data.names import class_name, listed, naturally, new_class_names, people_named, set_of
from edgehar.data.recording import Recording, with_classes
from edgehar.data.spool import spooled
from edgehar.runtime.bundle.live_settings import BACKGROUND
from edgehar.runtime.channels import placement_of


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(Displayed):
    """Every recording has the same `channels`, `rate_hz` and `classes`."""

    recordings: tuple[Recording, ...]
    name: str = ""
    ledger: Ledger = field(default_factory=Ledger, kw_only=True)  # of reading its files

    def __post_init__(self) -> None:
        object.__setattr__(self, "recordings", tuple(self.recordings))
        if not self.recordings:
            raise EdgeharError(f"{self.name or 'The data set'} has no recordings.")
        first = self.recordings[0]
        for number, other in enumerate(self.recordings, 1):
            for shared in "channels", "rate_hz", "classes":
                if getattr(other, shared) != getattr(first, shared):
                    raise EdgeharError(
                        f"The recordings of a data set share their {shared}, but {first.name or 'the first'} "
                        f"has {getattr(first, shared)} and {other.name or f'number {number}'} has "
                        f"{getattr(other, shared)}."
                    )

    @property
    def channels(self) -> tuple[str, ...]:
        return self.recordings[0].channels

    @property
    def classes(self) -> tuple[str, ...]:
        return self.recordings[0].classes

    @property
    def rate_hz(self) -> float:
        return self.recordings[0].rate_hz

    @cached_property
    def people(self) -> tuple[str, ...]:
        """In natural order: `p2` comes before `p10`."""
        return naturally(recording.person for recording in self.recordings)

    @property
    def placements(self) -> tuple[str, ...]:
        """Empty where the channels name no placement."""
        return tuple(filter(None, dict.fromkeys(map(placement_of, self.channels))))

    def select(
        self,
        channels: Sequence[str] | None = None,
        *,
        classes: Sequence[str] | None = None,
        target: str | None = None,
        people: Sequence[str] | None = None,
    ) -> "Dataset":
        """Keep the channels that match a glob and lie at `target`, and these classes and people.

        `acc_*` also matches `right_arm.acc_x`. Channels and classes keep their names and their order.
        Samples of other classes stay, unlabelled.
        """
        names = self._at(target) if target else self.channels
        if channels:
            names = matching(names, channels)
        kept = self._named(classes) if classes else self.classes
        chosen = with_channels(self._of(people) if people else self, names)
        if kept == self.classes:
            return chosen
        return _holding(self, (with_classes(recording, kept) for recording in chosen.recordings))

    def at_rate(self, rate_hz: float) -> "Dataset":
        """Resampled as the device resamples."""
        if rate_hz == self.rate_hz:
            return self
        return _holding(self, (recording.at_rate(rate_hz) for recording in self.recordings))

    def renamed(self, rules: str | Mapping[str, str]) -> "Dataset":
        """Rename or merge classes, as in `"fall*=fall,*=background"`. The first glob that fits wins."""
        return with_class_names(self, new_class_names(self.classes, rules))

    def as_background(self) -> "Dataset":
        """With every sample, labelled or not, in the class `background`."""
        recordings = (
            r.relabelled(np.zeros(len(r.samples), np.int16), (BACKGROUND,)) for r in self.recordings
        )
        return _holding(self, recordings)

    def joined(self, *others: "Dataset") -> "Dataset":
        """This set and the others as one, with the channels that all have. People become `SET/PERSON`.

        All are brought to the lowest rate, through the same filter, and to the narrowest range that is seen.
        """
        return joined([self, *others]) if others else self

    def plot(self) -> Any:
        """A matplotlib figure of each person's signal, over the labels."""
        return people_figure(self.name, self.recordings)

    def _facts(self) -> dict[str, object]:
        seconds = sum(recording.seconds for recording in self.recordings)
        return {
            "name": self.name,
            "recordings": len(self.recordings),
            "length": f"{duration(seconds)} at {self.rate_hz:g} Hz",
            "people": counted(self.people),
            "classes": counted(self.classes),
            "channels": counted(self.channels),
        }

    def _columns(self) -> Columns:
        return sample_columns(self.recordings)

    def _preview(self) -> Columns:
        return minutes_by_person(self.recordings)

    def _of(self, people: Sequence[str]) -> "Dataset":
        wanted = people_named(_several(people), self.people)
        return replace(self, recordings=tuple(r for r in self.recordings if r.person in wanted))

    def _at(self, target: str) -> tuple[str, ...]:
        names = tuple(name for name in self.channels if class_name(placement_of(name)) == class_name(target))
        if not names and not self.placements and target in self.channels:
            return (target,)  # such as one of several radio anchors
        if not names:
            raise EdgeharError(f"There is no placement {target!r}. Found: {listed(self.placements)}.")
        return names

    def _named(self, classes: Sequence[str]) -> tuple[str, ...]:
        wanted = {class_name(name): name for name in _several(classes)}
        for key, name in wanted.items():
            if key not in map(class_name, self.classes):
                raise EdgeharError(f"There is no class {name!r}. Found: {listed(self.classes, 60)}.")
        return tuple(name for name in self.classes if class_name(name) in wanted)


def _holding(dataset: Dataset, recordings: Iterable[Recording]) -> Dataset:
    return replace(dataset, recordings=spooled(recordings))


def with_class_names(dataset: Dataset, names: Mapping[str, str]) -> Dataset:
    """`names` gives the new name of some classes. Those that come to share a name are merged."""
    classes = naturally(names.get(name, name) for name in dataset.classes)
    return _holding(dataset, (with_classes(recording, classes, names) for recording in dataset.recordings))


def joined(datasets: Sequence[Dataset], model_rate_hz: float | None = None) -> Dataset:
    """As `Dataset.joined`. For scoring a trained model, each set is only brought to `model_rate_hz`."""
    if len({dataset.placements for dataset in datasets}) > 1 and not all(d.placements for d in datasets):
        datasets = [_without_placement(dataset) for dataset in datasets]
    named: dict[str, Dataset] = {}
    for number, dataset in enumerate(datasets, 1):
        name = dataset.name.replace("/", "_") or "data"
        named[f"{name}-{number}" if name in named else name] = dataset
    channels, note = joining.common_channels({name: d.recordings for name, d in named.items()})
    sets: joining.Sets = {
        name: [_as_member_of(name, recording) for recording in with_channels(dataset, channels).recordings]
        for name, dataset in named.items()
    }
    joining.check_gravity(sets)
    notes = [note] if note else []
    if model_rate_hz:
        recordings: Iterable[Recording] = (r.at_rate(model_rate_hz) for own in sets.values() for r in own)
    else:
        limits, clipping = joining.common_range(sets)
        recordings, notes = joining.levelled(sets, limits), notes + clipping
    pairs = duplicates_in([recording for own in sets.values() for recording in own])
    notes += duplicate_warnings([p for p in pairs if set_of(p.one.person) != set_of(p.other.person)])
    for note in notes:
        doubt(note)
    classes = naturally(name for dataset in datasets for name in dataset.classes)
    ledger = sum((dataset.ledger for dataset in datasets), Ledger())
    ledger.remarks += [Remark("guess", note, is_warning=True) for note in notes]
    return Dataset(spooled(with_classes(r, classes) for r in recordings), "+".join(named), ledger=ledger)


def _as_member_of(name: str, recording: Recording) -> Recording:
    is_joined = bool(set_of(recording.person)) and "+" in name
    return recording if is_joined else replace(recording, person=f"{name}/{recording.person or 'unnamed'}")


def _without_placement(dataset: Dataset) -> Dataset:
    if len(dataset.placements) != 1:
        return dataset
    names = tuple(name.rpartition(".")[2] for name in dataset.channels)
    return _holding(dataset, (replace(recording, channels=names) for recording in dataset.recordings))


def own_names(channels: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """What `channels` call those wanted. A placement may go unsaid on either side, where there is one."""
    ours, theirs = ({placement_of(name) for name in names} for names in (channels, wanted))
    if len(ours) == len(theirs) == 1 and "" in ours | theirs:
        return [".".join(filter(None, [*ours, name.rpartition(".")[2]])) for name in wanted]
    return list(wanted)


def with_channels(dataset: Dataset, names: tuple[str, ...]) -> Dataset:
    """Exactly these channels of a model, in this order."""
    own = own_names(dataset.channels, names)
    if missing := [name for name, ours in zip(names, own, strict=True) if ours not in dataset.channels]:
        raise EdgeharError(
            f"The model takes {listed(missing)}, but the data has: {listed(dataset.channels, 60)}."
        )
    if names == dataset.channels:
        return dataset
    return seen_from(dataset, [dataset.channels.index(name) for name in own], names)


def seen_from(dataset: Dataset, columns: Sequence[int], names: tuple[str, ...]) -> Dataset:
    """The same recordings with only `columns`, under these names."""
    recordings = (replace(r, samples=r.samples.take(columns, 1), channels=names) for r in dataset.recordings)
    return _holding(dataset, recordings)


def _several(names: Sequence[str]) -> Sequence[str]:
    return names.split(",") if isinstance(names, str) else names


def matches(channel: str, glob: str) -> bool:
    """Whether the glob fits the name, with or without its placement, in any case."""
    return any(fnmatchcase(form.lower(), glob.strip().lower()) for form in (channel, channel.split(".")[-1]))


def matching(channels: Sequence[str], globs: Sequence[str]) -> tuple[str, ...]:
    """The channels that fit any glob. A glob that fits none is a mistake."""
    globs = _several(globs)
    if not any(map(placement_of, channels)) and len(set(map(placement_of, globs))) == 1:
        globs = [glob.rpartition(".")[2] for glob in globs]  # a lone sensor's files seldom say where it was
    for glob in globs:
        if not any(matches(name, glob) for name in channels):
            raise EdgeharError(f"No channel matches {glob!r}. Found: {listed(channels, 60)}.")
    return tuple(name for name in channels if any(matches(name, glob) for glob in globs))
