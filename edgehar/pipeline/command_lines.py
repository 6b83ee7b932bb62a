"""The flags that stand for options, for messages and reports that say what to type."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from edgehar.data import Dataset, ReadOptions
from edgehar.data.reading.options import flag
from edgehar.data.sources import Sources
from edgehar.pipeline.inputs import Data, changed
from edgehar.train import TrainOptions


def reading_flags(reading: ReadOptions | None) -> dict[str, object]:
    given = vars(reading or ReadOptions())
    return {flag(name): value for name, value in given.items() if value is not None and name != "keep_nan"}


def export_line(
    model: Path | TrainOptions, data: Data | None = None, reading: ReadOptions | None = None
) -> str:
    """The command that exports this run, or that trains and exports such a model on this data."""
    if isinstance(model, Path):
        return _line([("--model", model.as_posix())])
    options = replace(model, student_width=None)  # which has no flag
    names = (name for name in changed(options) if name != "kind")
    training = [(f"--{name.replace('_', '-')}", getattr(options, name)) for name in names]
    return _line([("--model", options.kind), *_data_flags(data), *training, *reading_flags(reading).items()])


def _data_flags(data: Data | None) -> Iterator[tuple[str, object]]:
    if isinstance(data, Sources):
        yield from (("--data", source) for source in data.data)
        yield from (("--background", source) for source in data.background)
        yield from [("--rename", data.rename)] * bool(data.rename)
    else:
        yield "--data", "YOUR_DATA" if isinstance(data, Dataset) else data or "demo"


def _line(flags: list[tuple[str, object]]) -> str:
    words = ["edgehar", "export"]
    for name, value in flags:
        text = ",".join(value) if isinstance(value, tuple) else str(value)
        words += [f"{name}={text}"] if text.startswith("-") else [name, text]
    return shlex.join([*words, "--int8"])
