"""Large data sets are parsed once, and from then on memory-mapped."""

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar import __version__
from edgehar.base import atomic
from edgehar.data.dataset import Dataset
from edgehar.data.files import File
from edgehar.data.ledger import Ledger
from edgehar.data.origin import Origin
from edgehar.data.recording import UNLABELLED, Recording
from edgehar.data.spool import cache_folder

FORMAT = 1
WORTH_CACHING = 16 << 20  # bytes of source files
_KEPT = 8  # data sets; the least recently used go


def entry_for(files: Sequence[File], settings: object) -> Path | None:
    """Where the data set in these files is kept; None if they are too small.

    Files are known by their contents, as loggers without a clock give theirs all one name, size and date.
    """
    folder = cache_folder()
    if not folder or sum(file.size for file in files) < WORTH_CACHING:
        return None
    digest = hashlib.sha256(
        repr((FORMAT, __version__, settings, [(str(f.path), f.size, f.checksum()) for f in files])).encode()
    )
    for code in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(code.read_bytes())
    return folder / "datasets" / digest.hexdigest()[:32]


def fetch(entry: Path, name: str) -> tuple[Dataset, list[str]] | None:
    """The data set and the warnings that reading it gave; None where the entry is absent or damaged."""
    try:
        index = json.loads((entry / "index.json").read_text())
        channels, classes = tuple(index["channels"]), tuple(index["classes"])
        total = sum(row["length"] for row in index["recordings"])
        sizes = (entry / "samples.f32").stat().st_size, (entry / "labels.i16").stat().st_size
        if sizes != (4 * total * len(channels), 2 * total):
            return None
        samples = _mapped(entry / "samples.f32", np.float32).reshape(total, len(channels))
        labels = _mapped(entry / "labels.i16", np.int16)
        recordings, first = [], 0
        for row in index["recordings"]:
            span = slice(first, first := first + row["length"])
            start = row["start"] and datetime.fromisoformat(row["start"])
            marks = labels[span] if row["labelled"] else None
            recordings.append(
                Recording(
                    samples[span],
                    channels,
                    index["rate_hz"],
                    row["person"],
                    marks,
                    classes,
                    start=start,
                    name=row["name"],
                    origin=Origin(**row["origin"]),
                    counts=row.get("counts", ()),
                )
            )
        with suppress(OSError):
            os.utime(entry)
        return Dataset(tuple(recordings), name, ledger=Ledger.from_stored(index["ledger"])), index["warnings"]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _mapped(file: Path, kind: type[np.generic]) -> NDArray[Any]:
    """A plain array, as the slices of a `np.memmap` each take several times the memory."""
    try:
        return np.asarray(np.memmap(file, kind, "c"))
    except OSError:  # Linux refuses a copy-on-write map that is larger than the memory
        return np.asarray(np.memmap(file, kind, "r"))


def write(folder: Path, dataset: Dataset, warnings: Sequence[str] = ()) -> None:
    """Fill an empty folder with what `fetch` reads."""
    index = {
        "channels": dataset.channels,
        "classes": dataset.classes,
        "rate_hz": dataset.rate_hz,
        "ledger": dataset.ledger.stored(),
        "warnings": list(warnings),
        "recordings": [
            {
                "length": len(r.samples),
                "person": r.person,
                "name": r.name,
                "origin": vars(r.origin),
                "counts": r.counts,
                "start": r.start and r.start.isoformat(),
                "labelled": r.labels is not None,
            }
            for r in dataset.recordings
        ],
    }
    with (folder / "samples.f32").open("wb") as samples, (folder / "labels.i16").open("wb") as labels:
        for r in dataset.recordings:
            marks = np.full(len(r.samples), UNLABELLED, np.int16) if r.labels is None else r.labels
            samples.write(np.ascontiguousarray(r.samples).data)
            labels.write(np.ascontiguousarray(marks).data)
    (folder / "index.json").write_text(json.dumps(index))


def store(entry: Path | None, dataset: Dataset, warnings: Sequence[str]) -> None:
    """Keep a data set if there is room. A cache that cannot be written only costs time."""
    if entry is None:
        return
    with suppress(OSError):
        with atomic.replacing_folder(entry) as folder:
            write(folder, dataset, warnings)
        for old in sorted(entry.parent.glob("[0-9a-f]" * 32), key=lambda path: path.stat().st_mtime)[:-_KEPT]:
            shutil.rmtree(old, ignore_errors=True)
