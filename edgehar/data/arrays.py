"""Data sets from arrays and data frames, with no files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import silent
from edgehar.data import limits
from edgehar.data.accounting import enter_whole
from edgehar.data.dataset import Dataset
from edgehar.data.names import label_name, naturally, person_name
from edgehar.data.reading.formats.data_frame import frame_sheet
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.table import Table
from edgehar.data.reading.settings import Settings
from edgehar.data.reading.study.grouping import RecordingTables
from edgehar.data.reading.study.loading import read_study
from edgehar.data.reading.study.survey import Survey
from edgehar.data.recording import UNLABELLED, Recording, with_classes
from edgehar.runtime.input.units import Units, unit_factors


def from_arrays(
    samples: Any,
    labels: Any = None,
    people: Any = None,
    *,
    rate_hz: float,
    channels: Sequence[str],
    units: Units | None = None,
) -> Dataset:
    """A data set from recordings [time, channel]: a list of them, an array of them, or just one.

    `labels` has an entry for each recording: its class, or a class for each sample. None, NaN and the empty
    string are no class. `people` has a name for each recording. `units` is as for `Recognizer`.
    """
    if len(samples) and np.ndim(next(iter(samples))) < 2:
        samples, labels, people = [samples], [labels], [people]
    entries = {"labels": labels, "people": people}
    for name, values in entries.items():
        entries[name] = [values] * len(samples) if values is None or np.isscalar(values) else list(values)
        if len(entries[name]) != len(samples):
            raise EdgeharError(
                f"There are {len(samples)} recordings, but {name} has {len(entries[name])} entries."
            )
    factors = np.array(unit_factors(channels, units), np.float32)
    recordings = []
    for number, (values, label, person) in enumerate(zip(samples, *entries.values(), strict=True), 1):
        name = f"recording {number}"
        try:
            array = np.asarray(values, np.float32)
        except (TypeError, ValueError) as error:
            raise EdgeharError(f"The samples of {name} are not all numbers: {error}") from None
        if np.ndim(person):
            raise EdgeharError(
                "people takes one name for each recording. For a column of names, use from_frame."
            )
        bare = Recording(array, tuple(channels), rate_hz, name=name)
        if not np.isfinite(array).all():
            row = int(np.argmin(np.isfinite(array).all(axis=1)))
            raise EdgeharError(
                f"Row {row} of {name} has NaN or infinity. Fill or cut it, or use from_frame, which does."
            )
        marks, classes = _label_numbers(label, len(array))
        who = "" if person is None else person_name(person)
        recordings.append(Recording(array * factors, bare.channels, rate_hz, who, marks, classes, name=name))
    classes = naturally(name for recording in recordings for name in recording.classes)
    dataset = Dataset(tuple(with_classes(recording, classes) for recording in recordings), "arrays")
    enter_whole(dataset.recordings, dataset.name, dataset.ledger)
    return dataset


def _label_numbers(label: Any, length: int) -> tuple[NDArray[np.int16] | None, tuple[str, ...]]:
    if label is None:
        return None, ()
    spellings, codes = np.unique(np.atleast_1d(np.asarray(label).astype(str)), return_inverse=True)
    if len(spellings) > limits.CLASSES:
        raise EdgeharError(f"There are over {limits.CLASSES} different labels, which is the limit.")
    names = list(map(label_name, spellings))
    classes = naturally(filter(None, names))
    numbers = np.array([classes.index(name) if name else UNLABELLED for name in names], np.int16)[codes]
    return (numbers if np.ndim(label) else np.repeat(numbers, length)), classes


def from_frame(
    frame: Any, options: ReadOptions | None = None, *, channels: Sequence[str] | None = None
) -> Dataset:
    """A data set from a pandas DataFrame, understood exactly as the same table in a file would be.

    The index counts as a column where it has a name or holds times.
    """
    table = Table(frame_sheet(frame), options or ReadOptions())
    study = read_study(
        Path("frame"),
        Survey([RecordingTables((), "", [(table, "")])]),
        Settings(None, [], options),
        channels,
        silent,
    )
    for message in study.warnings:
        doubt(message, stacklevel=2)
    return study.dataset
