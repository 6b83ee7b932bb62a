"""What `--model` and `--data` name."""

import glob
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress
from edgehar.data import Dataset, ReadOptions, load_dataset
from edgehar.data.sources import Sources
from edgehar.models.spec import MODELS
from edgehar.runtime.bundle.source import EVERYDAY, is_built_in
from edgehar.train import TrainOptions, newest_run

Data = Dataset | Sources | Path | str  # or what `load_dataset` reads


def trained_model(name: Path | str, *, newest: bool = False) -> Path | None:
    """The run or bundle that is named, or None for a kind, which is yet to be trained.

    With `newest`, a kind means its newest run under ./runs, if it has one. A `Path` never names a kind.
    """
    if isinstance(name, str) and name in MODELS:
        return newest_run(name) if newest else None
    if not (Path(name).exists() or is_built_in(name)):
        raise EdgeharError(
            f"There is no model {str(name)!r}. Give a kind ({', '.join(MODELS)}), a run or a bundle. "
            f"The built-in model is called {EVERYDAY}."
        )
    return Path(name)


def dataset_of(
    data: Data,
    reading: ReadOptions | None,
    channels: Sequence[str],
    progress: Progress,
    model_rate_hz: float | None = None,
) -> Dataset:
    """`channels` are the globs to read from files. A `Dataset` is taken as it is.

    `model_rate_hz` is that of the trained model that is to be scored, if there is one.
    """
    if isinstance(data, Sources):
        return data.load(reading, channels, progress, model_rate_hz)
    if isinstance(data, Dataset):
        return data
    return load_dataset(data, reading, channels=channels, progress=progress)


def dataset_for(
    channels: Sequence[str],
    data: Data,
    reading: ReadOptions | None,
    progress: Progress,
    model_rate_hz: float | None = None,
) -> Dataset:
    """With a trained model's channels. Files that name no placement serve a model of any one placement."""
    return dataset_of(data, reading, exactly(channels), progress, model_rate_hz)


def exactly(channels: Sequence[str]) -> tuple[str, ...]:
    """Globs that match these names and no others."""
    return tuple(map(glob.escape, channels))


def changed(options: TrainOptions) -> list[str]:
    """The fields that are not at their default. One at its default does no harm where it is not used."""
    return [field.name for field in fields(options) if getattr(options, field.name) != field.default]
