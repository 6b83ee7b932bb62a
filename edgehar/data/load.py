"""From whatever a user names as data to a `Dataset`."""

import os
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from edgehar.base.doubts import doubt
from edgehar.base.progress import Progress, silent
from edgehar.data import cache, public, reading
from edgehar.data.dataset import Dataset
from edgehar.data.files import files_at
from edgehar.data.public import demo
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.settings import Settings
from edgehar.data.reading.study.loading import read_study
from edgehar.data.reading.study.survey import survey

_MOST_WARNINGS = 12


def load_dataset(
    source: str | os.PathLike[str],
    options: ReadOptions | None = None,
    *,
    channels: Sequence[str] | None = None,
    progress: Progress = silent,
) -> Dataset:
    """Read `demo`, a public data set, or your own recordings, from a folder, a zip or one file.

    `channels` are globs. Without them, your own files give their acceleration and rotation, or every numeric
    column where they have neither. Doubts are raised as `InputWarning`.
    """
    if str(source) == "demo":
        dataset, notes = demo.load(), _unused(options)
    else:
        dataset, notes = _from_files(Path(source).expanduser(), options, channels, progress)
    if len(notes) > _MOST_WARNINGS:
        notes[_MOST_WARNINGS:] = [f"`edgehar inspect` lists {len(notes) - _MOST_WARNINGS} more warnings."]
    for note in notes:
        doubt(note, stacklevel=2)
    return dataset.select(channels) if channels else dataset


def _unused(options: ReadOptions | None) -> list[str]:
    if options in (None, ReadOptions()):
        return []
    return ["This data set's layout settles how it is read, so the reading options were not used."]


def _from_files(
    path: Path, options: ReadOptions | None, channels: Sequence[str] | None, progress: Progress
) -> tuple[Dataset, list[str]]:
    files, name = files_at(path), path.resolve().name
    if layout := public.recognise(files):
        entry = cache.entry_for(files, Path(public.__file__).parent, None)
        if not (entry and (kept := cache.fetch(entry, name))):
            kept = public.load(layout, files, name, progress), []
            cache.store(entry, *kept)
        return kept[0], _unused(options)
    settings = Settings(path, files, options)
    labels = settings.of(PurePosixPath()).labels
    inputs = files + (files_at(Path(labels)) if labels else [])
    entry = cache.entry_for(
        inputs, Path(reading.__file__).parent, (str(path), options, settings.rules, channels)
    )
    if not (entry and (kept := cache.fetch(entry, name))):
        study = read_study(path, survey(path, files, settings, progress), settings, channels, progress)
        kept = study.dataset, study.warnings
        cache.store(entry, *kept)
    return kept
