"""What the readers of public data sets share."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data.files import File
from edgehar.data.recording import Recording

IMU = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")

Found = tuple[File, re.Match[str]]


@dataclass(frozen=True)
class Layout:
    pattern: str  # how the path of each recording's file ends
    read: Callable[[Found, Sequence[File]], Recording]  # also given the files that are not recordings
    confirm: Callable[[File], bool] = lambda _: True  # for names that a user's own files could have

    def find(self, files: Sequence[File]) -> Iterator[Found]:
        pattern = re.compile(f"(?:^|/){self.pattern}$")
        return ((file, match) for file in files if (match := pattern.search(str(file.path))))


def numbers(file: File, columns: int, separator: str | None = None, skip: int = 0) -> NDArray[np.float64]:
    """[row, column] of a plain table. A torn last line is left out."""
    text = file.read().rstrip()
    body, _, last = text.rpartition(b"\n")
    if body and len(last.split((separator and separator.encode()) or None)) < columns:
        text = body
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table = np.loadtxt(io.BytesIO(text), delimiter=separator, skiprows=skip, ndmin=2)
    except ValueError as error:
        raise EdgeharError(f"{file.shown} is not as its publisher wrote it: {error}") from None
    if table.shape[1] != columns or not len(table) or not np.isfinite(table).all():
        raise EdgeharError(f"{file.shown} should hold rows of {columns} numbers. Unpack the data set again.")
    return table


def companion(files: Sequence[File], name: str, of: File) -> File:
    for file in files:
        if file.path.name == name:
            return file
    raise EdgeharError(f"{of.shown} needs {name}, which is missing. Name the data set's top folder or zip.")


def one_label(file: File, number: int, classes: Sequence[str], length: int) -> NDArray[np.int16]:
    """For a recording that is all of the class with this 1-based number."""
    if not 1 <= number <= len(classes):
        raise EdgeharError(f"{file.shown} names activity {number}, but the data set has {len(classes)}.")
    return np.full(length, number - 1, np.int16)
