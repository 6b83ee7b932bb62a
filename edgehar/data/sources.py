"""What `--data`, `--background` and `--rename` say together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress
from edgehar.data.dataset import Dataset, joined, with_class_names
from edgehar.data.load import read_dataset
from edgehar.data.names import new_class_names, renaming_rules, set_of
from edgehar.data.reading.options import ReadOptions


@dataclass(frozen=True)
class Sources:
    """Data sets that are to be read as one. Each is what `load_dataset` takes."""

    data: tuple[str, ...] = ()
    background: tuple[str, ...] = ()
    rename: str = ""  # of the classes of `data`

    def __post_init__(self) -> None:
        renaming_rules(self.rename)  # so that a slip is found before anything is read
        if not self.data and (self.rename or not self.background):
            raise EdgeharError("--rename renames the classes of recordings, so name them with --data.")
        places = [Path(source).expanduser().resolve() for source in self.data + self.background]
        for number, place in enumerate(places):
            for other in places[:number]:
                if place.is_relative_to(other) or other.is_relative_to(place):
                    raise EdgeharError(
                        f"{other} and {place} hold the same files, which would count twice. Give each "
                        "data set once, and keep none inside another."
                    )

    def __str__(self) -> str:
        return "+".join(Path(source).name or source for source in self.data + self.background)

    def background_people(self, loaded: Dataset) -> tuple[str, ...]:
        """Of what `load` gave, whose sets are in the order in which they were named."""
        if len(self.data + self.background) == 1:
            return loaded.people if self.background else ()
        sets = list(dict.fromkeys(set_of(recording.person) for recording in loaded.recordings))
        return tuple(person for person in loaded.people if set_of(person) in sets[len(self.data) :])

    def load(
        self,
        reading: ReadOptions | None,
        channels: Sequence[str],
        progress: Progress,
        model_rate_hz: float | None = None,
    ) -> Dataset:
        """With the rate of a trained model, each set reaches it as its sensor gave it, and not levelled."""
        if not self.data and not model_rate_hz:
            raise EdgeharError("--background is only the everyday movement. Name the activities with --data.")

        def read(source: str, is_background: bool = False) -> Dataset:
            options = replace(reading, labels=None, layout=None) if reading and is_background else reading
            try:
                return read_dataset(source, options, channels, progress, is_background)
            except EdgeharError as error:
                if source in str(error):
                    raise
                raise EdgeharError(f"{source}: {error}") from error

        sets = [read(source) for source in self.data]
        if self.rename:
            classes = [name for dataset in sets for name in dataset.classes]
            sets = [with_class_names(dataset, new_class_names(classes, self.rename)) for dataset in sets]
        sets += [read(source, is_background=True) for source in self.background]
        return sets[0] if len(sets) == 1 else joined(sets, model_rate_hz)
