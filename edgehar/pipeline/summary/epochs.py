"""A recording as sums over epochs, which is some thousand times smaller than its samples."""

import base64
import zlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.pipeline.summary.calibration import Calibration
from edgehar.pipeline.summary.columns import recorded_seconds

_PAGE = 256  # epochs
_SLIVER = 0.1  # seconds; an epoch with less is only the last sample's overhang


@dataclass(frozen=True, eq=False)
class Measured:
    """Times are seconds since 1970 at `start`, or else from 0, and run on whatever the file's clock does."""

    start: datetime | None
    rate_hz: float
    times: NDArray[np.int64]  # [epoch]: its beginning. Epochs without samples are absent
    sums: NDArray[np.float32]  # [epoch, column]
    set_backs: list[tuple[float, float]]  # when the file's clock was put back, and by how many seconds
    calibration: Calibration

    def stored(self) -> dict[str, Any]:
        return {
            "start": self.start and self.start.isoformat(),
            "rate_hz": self.rate_hz,
            "times": _packed(self.times.astype("<i8")),
            "sums": _packed(self.sums.T.astype("<f4")),
            "set_backs": self.set_backs,
            "calibration": asdict(self.calibration),
        }

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Measured":
        times = _unpacked(stored["times"], "<i8")
        return cls(
            stored["start"] and datetime.fromisoformat(stored["start"]),
            stored["rate_hz"],
            times,
            _unpacked(stored["sums"], "<f4").reshape(-1, len(times)).T,
            [(time, seconds) for time, seconds in stored["set_backs"]],
            Calibration(**stored["calibration"]),
        )


def _packed(array: NDArray[Any]) -> str:
    return base64.b64encode(zlib.compress(array.tobytes(), 1)).decode()


def _unpacked(text: str, kind: str) -> NDArray[Any]:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), kind)


class EpochTable:
    """Sums in the making. It is kept in pages, so a clock that leaps by years costs nothing."""

    def __init__(self, epoch_seconds: int, columns: int) -> None:
        self._seconds, self._columns = epoch_seconds, columns
        self._pages: dict[int, NDArray[np.float32]] = defaultdict(
            lambda: np.zeros((_PAGE, columns), np.float32)
        )

    def add(self, times: NDArray[np.float64], columns: NDArray[np.intp] | int, amounts: Any) -> None:
        """Add to the epochs in which the times lie. Columns and amounts are one for all, or one for each."""
        pages, rows = np.divmod(np.floor(times).astype(np.int64) // self._seconds, _PAGE)
        cells, amounts = rows * self._columns + columns, np.broadcast_to(amounts, times.shape)
        is_turned = np.diff(pages, prepend=pages[:1] - 1) != 0
        for page in set(pages[is_turned].tolist()):
            within = pages == page
            totals = np.bincount(cells[within], amounts[within], _PAGE * self._columns)
            self._pages[page] += totals.reshape(_PAGE, -1).astype(np.float32)

    def finish(self) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        """The times and the sums of the epochs that have samples."""
        times, sums = [np.empty(0, np.int64)], [np.empty((0, self._columns), np.float32)]
        for number in sorted(self._pages):
            page = self._pages.pop(number)
            rows = np.flatnonzero(recorded_seconds(page) >= _SLIVER)
            times.append((number * _PAGE + rows) * self._seconds)
            sums.append(page[rows])
        return np.concatenate(times), np.concatenate(sums)
