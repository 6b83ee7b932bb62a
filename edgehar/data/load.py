"""From whatever a user names as data to a `Dataset`."""

import os
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from edgehar.base.doubts import doubt
from edgehar.base.progress import Progress, silent
from edgehar.data import cache, public
from edgehar.data.dataset import Dataset
from edgehar.data.files import files_at
from edgehar.data.ledger import Ledger
from edgehar.data.public import demo
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.settings import Settings
from edgehar.data.reading.study.loading import read_study
from edgehar.data.reading.study.not_data import other_kind
from edgehar.data.reading.study.sidecars import sidecars_beside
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
    return read_dataset(source, options, channels, progress)


def read_dataset(
    source: str | os.PathLike[str],
    options: ReadOptions | None,
    channels: Sequence[str] | None,
    progress: Progress,
    is_background: bool = False,
) -> Dataset:
    """Labels do not matter in a set that `is_background`, so nothing is said about them."""
    if str(source) == "demo":
        dataset, notes = demo.load(), _unused(options)
    else:
        dataset, notes = _from_files(Path(source).expanduser(), options, channels, progress, is_background)
    if len(notes) > _MOST_WARNINGS:
        notes[_MOST_WARNINGS:] = [f"`edgehar inspect` lists {len(notes) - _MOST_WARNINGS} more warnings."]
    for note in notes:
        doubt(note, stacklevel=3)
    dataset = dataset.select(channels) if channels else dataset
    return dataset.as_background() if is_background else dataset


def _unused(options: ReadOptions | None) -> list[str]:
    if options in (None, ReadOptions()):
        return []
    return ["This data set's layout settles how it is read, so the reading options were not used."]


def _from_files(
    path: Path,
    options: ReadOptions | None,
    channels: Sequence[str] | None,
    progress: Progress,
    is_background: bool,
) -> tuple[Dataset, list[str]]:
    ledger = Ledger()
    files, name = files_at(path, ledger), path.resolve().name
    if layout := public.recognise(files):
        entry = cache.entry_for(files, (str(path), ledger))
        if not (entry and (kept := cache.fetch(entry, name))):
            dataset = public.load(layout, files, name, ledger, progress)
            kept = dataset, list(filter(None, [ledger.line()]))
            cache.store(entry, *kept)
        return kept[0], kept[1] + _unused(options)
    settings = Settings(path, files, options)
    labels = settings.of(PurePosixPath()).labels
    inputs = [file for file in files if not other_kind(file)] + (files_at(Path(labels)) if labels else [])
    inputs += sidecars_beside(path)
    names = str(path), name, [file.path for file in files], ledger
    entry = cache.entry_for(inputs, (names, options, settings.rules, channels, is_background))
    if not (entry and (kept := cache.fetch(entry, name))):
        found = survey(path, files, settings, ledger, progress)
        study = read_study(path, found, settings, channels, progress, is_background)
        kept = study.dataset, study.warnings
        cache.store(entry, *kept)
    return kept
