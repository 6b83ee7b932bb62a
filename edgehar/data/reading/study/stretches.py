"""A recording's samples between its gaps, with the people and labels that its own columns give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data.names import label_name, naturally
from edgehar.data.reading.recording.recording_file import Chunk, Reading
from edgehar.data.reading.study.grouping import RecordingTables
from edgehar.data.recording import UNLABELLED, KnownCount


@dataclass
class Stretch:
    samples: NDArray[np.float32]
    time: float
    person: str = ""
    labels: NDArray[np.int16] | None = None
    classes: tuple[str, ...] = ()
    counts: tuple[KnownCount, ...] = ()
    labels_as_read: tuple[tuple[float, str], ...] | None = None  # where it was made background


@dataclass(eq=False)
class Take:
    """A recording that has been read. Labelling fills in the rest."""

    found: RecordingTables
    reading: Reading
    parts: list[Stretch]
    rate_hz: float
    person: str = ""  # as its path has them
    activity: str = ""
    is_unlabelled: bool = False  # nothing that could label it was found
    disputed: float = 0  # seconds for which rows of a table contradict each other
    overruled: float = 0  # seconds for which a table contradicts the label column

    @property
    def classes(self) -> tuple[str, ...]:
        """Those of every part."""
        return self.parts[0].classes

    @property
    def has_label_column(self) -> bool:
        return "label" in self.reading.tags

    @property
    def seconds(self) -> float:
        return sum(len(part.samples) for part in self.parts) / self.rate_hz

    @property
    def end(self) -> float:
        """In seconds since the first row."""
        return self.parts[-1].time + len(self.parts[-1].samples) / self.rate_hz


def stretches_of(reading: Reading, rate_hz: float) -> Iterator[Stretch]:
    """Cut at every gap, and wherever a column names another person."""
    runs: list[list[Chunk]] = []
    for chunk in reading.chunks(rate_hz):
        if chunk.fresh:
            runs.append([])
        runs[-1].append(chunk)
    tags = reading.tags
    while runs:
        run = runs.pop(0)
        samples = np.concatenate([chunk.samples for chunk in run])
        times = run[0].time + (np.arange(len(samples)) + 0.5) / rate_hz
        whole = Stretch(samples, run[0].time)
        if "label" in tags:
            names = [label_name(name) for name in tags["label"].names]
            whole.classes = naturally(filter(None, names))
            numbers = [whole.classes.index(name) if name else UNLABELLED for name in names]
            whole.labels = np.array(numbers, np.int16)[tags["label"].at(times)]
        if "person" not in tags:
            yield whole
            continue
        codes, people = tags["person"].at(times), tags["person"].names
        cuts = np.flatnonzero(np.diff(codes)) + 1
        if len(cuts) > 10 + len(codes) / 8:
            raise EdgeharError(
                f"{reading.name} changes person every few rows. Sort it by person, and then by time."
            )
        for start, stop in zip([0, *cuts], [*cuts, len(codes)], strict=True):
            labels = None if whole.labels is None else whole.labels[start:stop]
            yield replace(
                whole,
                samples=samples[start:stop],
                time=whole.time + start / rate_hz,
                person=people[codes[start]],
                labels=labels,
            )
