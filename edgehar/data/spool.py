"""Arrays that move to disk once there are many of them, so that a data set need not fit in memory."""

import mmap
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data.recording import Recording

IN_MEMORY = 32 << 20  # bytes that a spool leaves where they are
_ALIGNMENT = 64

Array = TypeVar("Array", bound=NDArray[Any])


def cache_folder() -> Path | None:
    """None where the cache is switched off."""
    home = os.environ.get("EDGEHAR_CACHE")
    if home == "off":
        return None
    return Path(home or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "edgehar")


def scratch_folder() -> Path:
    """In the cache if it can be written, because the system's temporary folder may itself be in memory."""
    if cache := cache_folder():
        with suppress(OSError):
            (cache / "scratch").mkdir(parents=True, exist_ok=True)
            if os.access(cache / "scratch", os.W_OK):
                return cache / "scratch"
    return Path(tempfile.gettempdir())


class Spool:
    """Its files have no name, so they go with their last array, even if the process is killed."""

    def __init__(self) -> None:
        self._total = self._used = self._size = 0
        self._file: IO[bytes] | None = None

    def __enter__(self) -> "Spool":
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()

    def keep(self, array: Array) -> Array:
        """An equal array, which is memory-mapped from the first `IN_MEMORY` bytes onwards."""
        self._total += array.nbytes
        if self._total <= IN_MEMORY or not array.nbytes:
            return array
        try:
            if self._used + array.nbytes > self._size:
                self._start_file()
            assert self._file
            # Writing through the map would turn a full disk into a crash.
            self._file.seek(self._used)
            self._file.write(np.ascontiguousarray(array).data)
            self._file.flush()
        except OSError as error:
            raise EdgeharError(
                f"The data cannot be kept in {scratch_folder()} ({error}). "
                "Set EDGEHAR_CACHE to a folder with more room."
            ) from error
        kept: Any = np.ndarray(array.shape, array.dtype, self._map, self._used)
        self._used += -(-array.nbytes // _ALIGNMENT) * _ALIGNMENT
        return kept

    def _start_file(self) -> None:
        """As large as everything so far, so that the files stay few."""
        self.__exit__()
        self._file = tempfile.TemporaryFile(dir=scratch_folder())  # noqa: SIM115
        self._file.truncate(self._total)
        self._map = mmap.mmap(self._file.fileno(), self._total)
        self._used, self._size = 0, self._total


def spooled(recordings: Iterable[Recording]) -> tuple[Recording, ...]:
    """The recordings, taken one at a time. Arrays that are memory-mapped already stay as they are."""
    kept = []
    with Spool() as spool:
        for recording in recordings:
            arrays = {"samples": recording.samples, "labels": recording.labels}
            fresh = {
                name: array for name, array in arrays.items() if array is not None and not is_mapped(array)
            }
            moved: dict[str, Any] = {name: spool.keep(array) for name, array in fresh.items()}
            unmoved = all(moved[name] is array for name, array in fresh.items())
            kept.append(recording if unmoved else replace(recording, **moved))
    return tuple(kept)


def is_mapped(array: object) -> bool:
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(array, mmap.mmap)
