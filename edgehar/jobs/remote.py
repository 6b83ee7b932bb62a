"""What runs inside a Dask worker."""

import ctypes
import os
import platform
import shutil
import tempfile
import threading
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from edgehar.base.errors import EdgeharError
from edgehar.base.ownership import is_litter
from edgehar.base.progress import silent
from edgehar.data import Dataset, cache
from edgehar.jobs.gpus import use_gpu
from edgehar.jobs.job import Job, Outcome, attempt

Files = dict[str, bytes]

_KEPT = 2  # data sets on a worker's disk, besides the one arriving
_COMPLETE = "complete"
_MALLOC = {-1: 64 << 20, -3: 32 << 20}  # the trim and mmap thresholds, as high as glibc itself takes them
# Torch has one random generator for a process, so two jobs at once would take each other's numbers.
_one_job = threading.Lock()


def place_for(digest: str, dask_worker: Any) -> tuple[str, bool]:
    """The folder for a data set in the worker's own scratch space, and whether it is all there already."""
    folder = Path(dask_worker.local_directory, "edgehar", digest)
    folder.mkdir(parents=True, exist_ok=True)
    folder.touch()
    for old in sorted(folder.parent.iterdir(), key=lambda path: path.stat().st_mtime)[: -_KEPT - 1]:
        shutil.rmtree(old, ignore_errors=True)
    return str(folder), (folder / _COMPLETE).exists()


def receive(folder: str, name: str, offset: int, piece: bytes) -> None:
    path = Path(folder, name)
    path.touch()
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(piece)


def received(folder: str) -> None:
    Path(folder, _COMPLETE).touch()


def files_in(folder: Path | None) -> Files:
    paths = folder.glob("[!.]*") if folder else ()
    return {path.name: path.read_bytes() for path in paths if path.is_file() and not is_litter(path.name)}


def write_files(folder: Path, files: Files) -> None:
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / Path(name).name).write_bytes(content)


@lru_cache(maxsize=1)
def _dataset(folder: str, name: str) -> Dataset:
    if not (kept := cache.fetch(Path(folder), name)):
        raise EdgeharError(f"The worker's copy of the data, in {folder}, is gone or damaged. Restart it.")
    return kept[0]


def keep_freed_memory() -> None:
    """Dask has glibc hand freed memory back at once, and then each step of training pays to get it again."""
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        for setting, size in _MALLOC.items():
            ctypes.CDLL(None).mallopt(setting, size)


def work(job: Job, data: str, name: str, gpu: str | None, files: Files | None) -> tuple[Outcome, Files]:
    """`files` stand for the job's folder where the worker cannot reach that, and come back if changed."""
    with _one_job:
        keep_freed_memory()
        dataset = _dataset(data, name) if job.takes_data else None
        if gpu:
            use_gpu(gpu)
        if files is None:
            return attempt(job, dataset, silent), {}
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "job")
            write_files(folder, files)
            outcome = attempt(replace(job, folder=folder), dataset, silent)
            made = files_in(folder)
            return outcome, {} if made == files else made
