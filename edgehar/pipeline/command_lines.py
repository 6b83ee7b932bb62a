"""The flags that stand for options, for messages and reports that say what to type."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from edgehar.data import Dataset, ReadOptions
from edgehar.data.reading.options import flag
from edgehar.data.sources import Sources
from edgehar.pipeline.inputs import Data, changed
from edgehar.train import TrainOptions
from edgehar_firmware.budget import Budget


def reading_flags(reading: ReadOptions | None) -> dict[str, object]:
    given = vars(reading or ReadOptions())
    return {flag(name): value for name, value in given.items() if value is not None and name != "keep_nan"}


def export_line(
    model: Path | TrainOptions, data: Data | None = None, reading: ReadOptions | None = None
) -> str:
    """The command that exports this run, or that trains and exports such a model on this data."""
    if isinstance(model, Path):
        return _line("export", [("--model", model.as_posix())], int8=True)
    flags = [("--model", model.kind), *_data_flags(data), *_option_flags(model, reading)]
    return _line("export", flags, int8=True)


def evaluate_line(
    model: Path | str,
    data: Data | None,
    options: TrainOptions,
    reading: ReadOptions | None,
    folds: int | None,
    int8: bool,
    budget: Budget | None = None,
) -> str:
    """The command that gives the same figures. It leaves out where the work runs and what it writes."""
    limits = {"--max-flash": budget.flash_bytes, "--max-ram": budget.ram_bytes} if budget else {}
    given = [(name, value) for name, value in {"--folds": folds, **limits}.items() if value is not None]
    flags = [("--model", model), *(_data_flags(data) if data else ()), *_option_flags(options, reading)]
    return _line("evaluate", [*flags, *given], int8)


def _option_flags(options: TrainOptions, reading: ReadOptions | None) -> list[tuple[str, object]]:
    names = (
        name for name in changed(options) if name not in ("kind", "student_width")
    )  # the last has no flag
    training = [(f"--{name.replace('_', '-')}", getattr(options, name)) for name in names]
    return [*training, *reading_flags(reading).items()]


def _data_flags(data: Data | None) -> Iterator[tuple[str, object]]:
    if isinstance(data, Sources):
        yield from (("--data", source) for source in data.data)
        yield from (("--background", source) for source in data.background)
        yield from [("--rename", data.rename)] * bool(data.rename)
    else:
        yield "--data", "YOUR_DATA" if isinstance(data, Dataset) else data or "demo"


def _line(command: str, flags: list[tuple[str, object]], int8: bool) -> str:
    words = ["edgehar", command]
    for name, value in flags:
        text = ",".join(value) if isinstance(value, tuple) else str(value)
        words += [f"{name}={text}"] if text.startswith("-") else [name, text]
    return shlex.join([*words, "--int8"] if int8 else words)
