"""One take on disk: a CSV file that is whole after every block, so that a kill loses nothing."""

import csv
import io
import itertools
import os
import time
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgehar.base.atomic import blaming, sync
from edgehar.data.reading.apps import RECORDING_FORMAT, RECORDING_MARK
from edgehar.sources.base import Block

SYNC_SECONDS = 1.0  # what a power cut can lose
FEWEST_ROWS = 2  # a file with one has no rate


class Take:
    """Begins at `block`, under a name that no earlier take has."""

    def __init__(self, folder: Path, block: Block) -> None:
        self.channels, self.rate_hz, self._origin = block.channels, block.rate_hz, block.times[0]
        folder.mkdir(parents=True, exist_ok=True)
        stamp = f"{datetime.now():%Y-%m-%d_%H-%M-%S}"
        for number in itertools.count(1):
            self.path = folder / (f"{stamp}.csv" if number == 1 else f"{stamp}_{number}.csv")
            try:
                self._file = self.path.open("xb", buffering=0)
                break
            except FileExistsError:
                continue
        header = io.StringIO()
        header.write(f"{RECORDING_MARK}{RECORDING_FORMAT}\n")
        csv.writer(header, lineterminator="\n").writerow(["time_s", *self.channels])
        self._held, self._rows = header.getvalue(), 0
        self._synced = time.monotonic()

    def write(self, samples: NDArray[np.float32], times: NDArray[np.float64]) -> None:
        rows = zip((times - self._origin).tolist(), samples.astype(str).tolist(), strict=True)
        self._held += "".join(f"{second:.6f},{','.join(values)}\n" for second, values in rows)
        self._rows += len(samples)
        if self._rows >= FEWEST_ROWS:
            with blaming(self.path):
                self._append(self._held.encode())
            self._held = ""

    def _append(self, rows: bytes) -> None:
        whole, rest = self._file.tell(), memoryview(rows)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            self._file.truncate(whole)  # a full disk must not leave half a row
            raise
        if not whole:
            sync(self.path.parent)
        if time.monotonic() - self._synced > SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        with blaming(self.path), self._file:
            os.fsync(self._file.fileno())
        if not self.path.stat().st_size:
            self.path.unlink()
