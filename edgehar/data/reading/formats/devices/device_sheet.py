"""What the formats of wearables share: timed samples become typed rows, and damage is counted."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data.reading.formats.sheet import Header, Metadata, Rows, Sheet

ACCELERATION = "acc_x", "acc_y", "acc_z"
ROTATION = "gyro_x", "gyro_y", "gyro_z"
DAMAGED = "that part of the file is damaged"
CUT_OFF = "the file is cut off there, and whatever followed is lost too"
RATES_HZ = 1, 3200  # the slowest and the fastest of any of these devices


@dataclass(frozen=True)
class Samples:
    times: NDArray[np.float64]  # seconds since 1970 on the device's clock, which was set to local time
    values: NDArray[np.float32]  # [channel, row], in g and deg/s


@dataclass(frozen=True)
class Loss:
    reason: str  # as for `Log.leave_out`
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Device:
    rate_hz: float
    expected_rows: float
    channels: tuple[str, ...] = ACCELERATION
    zone: int | None = None  # seconds ahead of UTC when the clock was set
    serial: str = ""
    subject: str = ""


class DeviceSheet(Sheet):
    @property
    @abstractmethod
    def device(self) -> Device:
        """Raises `EdgeharError` if the file does not say enough to be read."""

    @abstractmethod
    def decoded(self) -> Iterator[Samples | Loss]:
        """The whole file from its start, a few minutes of signal at a time."""

    def header(self) -> Header:
        device = self.device
        stated = Metadata(
            rate_hz=device.rate_hz,
            zone=device.zone,
            units={"acc": "g", "gyro": "deg/s"},
            fields={"serial": device.serial, "subject": device.subject},
        )
        kinds = "datetime", *["number"] * len(device.channels)
        return Header(("time", *device.channels), kinds, device.expected_rows, stated)

    def blocks(self, numbers: Collection[int], texts: Collection[int]) -> Iterator[Rows]:
        if texts:
            raise EdgeharError(f"{self.shown} is a device's file, and has no column of labels or people.")
        count = 0
        lost: dict[str, float] = defaultdict(float)
        for part in self.decoded():
            if isinstance(part, Loss):
                lost[part.reason] += part.seconds
            elif len(part.times):
                yield _rows(part, numbers, count, lost)
                count, lost = count + len(part.times), defaultdict(float)
        if not count:
            raise self.no_samples()
        if lost:
            nothing = Samples(np.empty(0), np.empty((len(self.device.channels), 0), np.float32))
            yield _rows(nothing, numbers, count, lost)

    def no_samples(self) -> EdgeharError:
        return EdgeharError(
            f"{self.shown} holds no sound samples. The device recorded nothing, or the file is damaged; "
            "download it from the device again."
        )


def _rows(samples: Samples, numbers: Collection[int], before: int, lost: dict[str, float]) -> Rows:
    columns, count = [samples.times, *samples.values], len(samples.times)
    lines = np.arange(before + 1, before + 1 + count)
    return Rows(lines, {c: columns[c] for c in numbers}, {}, np.zeros(count, bool), left_out=dict(lost))


def twelve_bit_values(packed: NDArray[np.uint8]) -> NDArray[np.int16]:
    """Signed values from [..., byte], with the highest bit first. Each three bytes hold two of them."""
    count = packed.shape[-1] * 2 // 3
    wide = np.zeros((*packed.shape[:-1], (count + 1) // 2 * 3), np.int16)
    wide[..., : packed.shape[-1]] = packed[..., : wide.shape[-1]]
    values = np.empty((*packed.shape[:-1], wide.shape[-1] // 3 * 2), np.int16)
    values[..., 0::2] = (wide[..., 0::3] << 8 | wide[..., 1::3]) >> 4
    values[..., 1::2] = (wide[..., 1::3] << 12 | wide[..., 2::3] << 4) >> 4
    return values[..., :count]
