"""Recordings that share their channels, rate and classes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property

from edgehar.base.errors import EdgeharError
from edgehar.data.names import class_name, listed, naturally
from edgehar.data.recording import Recording, with_classes
from edgehar.data.spool import spooled
from edgehar.runtime.channels import placement_of


@dataclass(frozen=True, eq=False)
class Dataset:
    """Every recording has the same `channels`, `rate_hz` and `classes`."""

    recordings: tuple[Recording, ...]
    name: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "recordings", tuple(self.recordings))
        if not self.recordings:
            raise EdgeharError(f"{self.name or 'The data set'} has no recordings.")
        first = self.recordings[0]
        for number, other in enumerate(self.recordings, 1):
            for field in "channels", "rate_hz", "classes":
                if getattr(other, field) != getattr(first, field):
                    raise EdgeharError(
                        f"The recordings of a data set share their {field}, but {first.name or 'the first'} "
                        f"has {getattr(first, field)} and {other.name or f'number {number}'} has "
                        f"{getattr(other, field)}."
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
    ) -> "Dataset":
        """Keep the channels that match a glob and lie at the placement `target`, and the named classes.

        `acc_*` also matches `right_arm.acc_x`. Channels and classes keep their names and their order.
        Samples of other classes stay, unlabelled.
        """
        names = self._at(target) if target else self.channels
        if channels:
            names = matching(names, channels)
        kept = self._named(classes) if classes else self.classes
        chosen = with_channels(self, names)
        if kept == self.classes:
            return chosen
        return Dataset(spooled(with_classes(recording, kept) for recording in chosen.recordings), self.name)

    def at_rate(self, rate_hz: float) -> "Dataset":
        """Resampled as the device resamples."""
        if rate_hz == self.rate_hz:
            return self
        return Dataset(spooled(recording.at_rate(rate_hz) for recording in self.recordings), self.name)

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


def with_channels(dataset: Dataset, names: tuple[str, ...]) -> Dataset:
    """Exactly these channels of a model, in this order."""
    if missing := [name for name in names if name not in dataset.channels]:
        raise EdgeharError(
            f"The model takes {listed(missing)}, but the data has: {listed(dataset.channels, 60)}."
        )
    if names == dataset.channels:
        return dataset
    return seen_from(dataset, [dataset.channels.index(name) for name in names], names)


def seen_from(dataset: Dataset, columns: Sequence[int], names: tuple[str, ...]) -> Dataset:
    """The same recordings with only `columns`, under these names."""
    recordings = (replace(r, samples=r.samples.take(columns, 1), channels=names) for r in dataset.recordings)
    return Dataset(spooled(recordings), dataset.name)


def _several(names: Sequence[str]) -> Sequence[str]:
    return names.split(",") if isinstance(names, str) else names


def matches(channel: str, glob: str) -> bool:
    """Whether the glob fits the name, with or without its placement, in any case."""
    return any(fnmatchcase(form.lower(), glob.strip().lower()) for form in (channel, channel.split(".")[-1]))


def matching(channels: Sequence[str], globs: Sequence[str]) -> tuple[str, ...]:
    """The channels that fit any glob. A glob that fits none is a mistake."""
    globs = _several(globs)
    for glob in globs:
        if not any(matches(name, glob) for name in channels):
            raise EdgeharError(f"No channel matches {glob!r}. Found: {listed(channels, 60)}.")
    return tuple(name for name in channels if any(matches(name, glob) for glob in globs))
