"""From what a caller holds to [time, channel]: arrays by position, and tables by their columns' names."""

import os
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.runtime.channels import placement_of

_SENSORS = {"acc": "a|acc|accel|acceleration|accelerometer", "gyro": "g|gyr|gyro|gyroscope"}
_CLOCKS = re.compile(
    r"(t|time|timestamp)(s|ms|us|ns)?|seconds(elapsed)?|datetime|millis"
)  # as `_plain` gives them


def column_names(given: Any) -> tuple[Any, ...] | None:
    """Those of a DataFrame, one of its rows, an Arrow table, a dict or a record array. Else None."""
    if isinstance(given, (np.ndarray, np.void)):
        return given.dtype.names
    if hasattr(given, "column_names"):
        names = tuple(given.column_names)
    elif hasattr(given, "columns"):
        names = tuple(given.columns)
    elif hasattr(given, "keys"):
        names = tuple(given.keys())
    else:
        return None
    is_named = isinstance(given, Mapping) or any(isinstance(name, str) for name in names)
    return names if is_named else None  # numbered columns say no more than an array's


def is_recording(given: Any) -> bool:
    return hasattr(given, "samples") and hasattr(given, "channels") and hasattr(given, "rate_hz")


def is_clock(name: Any) -> bool:
    return _CLOCKS.fullmatch(_plain(name)) is not None


def clock_of(given: Any) -> Any:
    """A table's column of times, or None."""
    return next((given[name] for name in column_names(given) or () if is_clock(name)), None)


def as_samples(given: Any, channels: Sequence[str], what: str = "Samples") -> NDArray[np.float32]:
    """Numbers whose last axis is in the order of `channels`, where `given` has names. Masked ones are NaN."""
    if isinstance(given, (str, os.PathLike)):
        raise EdgeharError(f"{what} must be numbers, not a path. edgehar.pipeline.predict reads a file.")
    if is_recording(given):
        return _floats(given.samples, what)[:, _positions(given.channels, channels, what)]
    names = column_names(given)
    if names is None:
        return _floats(given, what)
    columns = [_floats(given[names[at]], what) for at in _positions(names, channels, what)]
    if len({column.shape for column in columns}) > 1:
        raise EdgeharError(f"{what} have columns of different lengths.")
    return np.stack(columns, axis=-1)


def _floats(given: Any, what: str) -> NDArray[np.float32]:
    try:
        with np.errstate(over="ignore"):
            values = np.asarray(given, np.float32, order="C")
    except (TypeError, ValueError) as error:
        raise EdgeharError(f"{what} must be numbers, as [time, channel]: {error}") from error
    if isinstance(given, np.ndarray) and hasattr(given, "mask"):
        return np.where(given.mask, np.float32(np.nan), values)
    return values


def _positions(names: Sequence[Any], channels: Sequence[str], what: str) -> list[int]:
    """[channel]: its column. Names that say nothing are taken in order, if those that do agree with that."""
    found = _found(tuple(names), tuple(channels))
    if all(len(columns) == 1 for columns in found) and len(set(found)) == len(found):
        return [columns[0] for columns in found]
    titles = ", ".join(map(str, names))
    is_in_order = all(not columns or at in columns for at, columns in enumerate(found))
    has_clock = any(map(is_clock, names))
    if len(set(names)) == len(names) == len(channels) and is_in_order and not has_clock:
        doubt(f"The columns {titles} were taken, in that order, for {', '.join(channels)}.", stacklevel=5)
        return list(range(len(channels)))
    unclear = [channel for channel, columns in zip(channels, found, strict=True) if len(columns) != 1]
    raise EdgeharError(
        f"{what} need exactly one column for each of {', '.join(unclear or channels)}, but their columns are "
        f"{titles}. Rename them, or give an array in the order {', '.join(channels)}."
    )


@lru_cache(maxsize=16)
def _found(names: tuple[Any, ...], channels: tuple[str, ...]) -> tuple[tuple[int, ...], ...]:
    """[channel]: the columns that have its very name, or else another spelling of it."""
    found = []
    for channel in channels:
        bare = _plain(channel.rpartition(".")[2])
        exact = [at for at, name in enumerate(names) if name == channel]
        spelt = [at for at, name in enumerate(names) if _plain(name) == _plain(channel)]
        if placement_of(channel):  # a placement may go unsaid on either side
            unplaced = [at for at, name in enumerate(names) if _plain(name) == bare]
        else:
            unplaced = [at for at, name in enumerate(names) if _plain(str(name).rpartition(".")[2]) == bare]
        found.append(tuple(exact or spelt or unplaced))
    return tuple(found)


@lru_cache(maxsize=256)
def _plain(name: Any) -> str:
    """`accx` for `acc_x`, `Accel X (g)`, `ax` and `x_acc`."""
    letters = re.sub(r"[(\[].*|[\W_]", "", str(name).casefold())
    for sensor, spellings in _SENSORS.items():
        if found := re.fullmatch(f"(?:{spellings})([xyz])|([xyz])(?:{spellings})", letters):
            return sensor + (found[1] or found[2])
    return letters
