"""Axivity AX3 and AX6: `.cwa`, as Open Movement's `cwa.h` describes it.

After the header come sectors of 512 bytes, each with a checksum. The sensor runs a few percent off its
nominal rate, so each sector also says when one of its samples was taken, by the device's far steadier clock.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any
from urllib.parse import parse_qs

import numpy as np
from numpy.typing import NDArray

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.data.files import File
from edgehar.data.reading.formats.devices.device_sheet import (
    ACCELERATION,
    CUT_OFF,
    DAMAGED,
    RATES_HZ,
    ROTATION,
    Device,
    DeviceSheet,
    Loss,
    Samples,
)
from edgehar.data.reading.formats.sheet import Sheet

ENDINGS = (".cwa",)

SECTOR = np.dtype(
    [
        ("mark", "S2"),
        ("length", "<u2"),
        ("fraction", "<u2"),  # of a second, in the low 15 bits if the top one is set
        ("session", "<u4"),
        ("sequence", "<u4"),
        ("stamp", "<u4"),
        ("scales", "<u2"),  # three bits for the acceleration, three for the rotation, then the light
        ("unused", "V4"),
        ("rate", "u1"),
        ("layout", "u1"),  # the number of axes, then the packing
        ("stamped", "<i2"),  # the sample at the stamp's whole second, counted from this sector's first
        ("count", "<u2"),
        ("samples", "u1", 480),
        ("checksum", "<u2"),
    ]
)
Sectors = NDArray[Any]

_PACKED = 0x30  # three axes of 10 bits and an exponent
_CAPACITY = {_PACKED: 120, 0x32: 80, 0x62: 40, 0x92: 26}  # samples in a sector, by layout
_NOT_SAMPLES = b"MD", b"UB", b"SI"  # the marks of other sectors
_HEADER_BYTES = 1024
_CHUNK = 1024  # sectors
_CONTEXT = 32  # sectors on either side of a chunk, which hold the stamps around it


def sheets_in(file: File) -> list[Sheet]:
    return [AxivitySheet(file)] if file.plain_name.suffix.lower() in ENDINGS else []


class AxivitySheet(DeviceSheet):
    @cached_property
    def _first(self) -> Sectors:
        """The first sound sector. The header's own settings may have been changed since the recording."""
        for sectors, _ in self._chunks():
            if len(sound := sectors[_is_sound(sectors)]):
                return sound[:1]
        raise self.no_samples()

    @cached_property
    def device(self) -> Device:
        with self.file.open() as stream:
            head = stream.read(512)
        layout = int(self._first["layout"][0])
        serial = head[5:7] + head[11:13].replace(b"\xff\xff", b"")
        notes = parse_qs(head[64:].strip(b" \0\xff").decode(errors="replace"))
        return Device(
            rate_hz=float(_rates(self._first)[0]),
            expected_rows=self.file.size / SECTOR.itemsize * _CAPACITY[layout],
            channels=ACCELERATION + ROTATION * (layout >> 4 > 3),
            serial=str(int.from_bytes(serial, "little")),
            subject=notes.get("_sc", [""])[0].strip(),
        )

    def _chunks(self) -> Iterator[tuple[Sectors, int]]:
        """Whole sectors, and the bytes that are left over at the end of the file."""
        with self.file.open() as stream:
            if stream.read(_HEADER_BYTES)[SECTOR.itemsize :].startswith(b"AX\xfc\x01"):
                stream.seek(SECTOR.itemsize)  # the first devices had half as long a header
            while chunk := stream.read(_CHUNK * SECTOR.itemsize):
                stop_if_cancelled()
                count, rest = divmod(len(chunk), SECTOR.itemsize)
                yield np.frombuffer(chunk, SECTOR, count), rest

    def decoded(self) -> Iterator[Samples | Loss]:
        layout = int(self._first["layout"][0])
        seconds = _CAPACITY[layout] / self.device.rate_hz  # in a sector
        held, given = self._first[:0], 0
        for sectors, rest in self._chunks():
            is_sound = _is_sound(sectors) & (sectors["layout"] == layout)
            if damaged := np.count_nonzero(_held_samples(sectors[~is_sound])):
                yield Loss(DAMAGED, damaged * seconds)
            if rest:
                yield Loss(CUT_OFF, rest / SECTOR.itemsize * seconds)
            held = np.concatenate([held, sectors[is_sound]])
            if len(held) > 2 * _CONTEXT:
                yield _samples(held, slice(given, -_CONTEXT))
                held, given = held[-2 * _CONTEXT :], _CONTEXT
        yield _samples(held, slice(given, None))


def _words(sectors: Sectors) -> NDArray[np.uint16]:
    return sectors.view("<u2").reshape(len(sectors), SECTOR.itemsize // 2)


def _is_intact(sectors: Sectors) -> NDArray[np.bool_]:
    return np.asarray((sectors["mark"] == b"AX") & (_words(sectors).sum(axis=1, dtype=np.uint16) == 0))


def _is_sound(sectors: Sectors) -> NDArray[np.bool_]:
    capacity = sum(size * (sectors["layout"] == layout) for layout, size in _CAPACITY.items())
    return np.asarray(
        _is_intact(sectors)
        & (sectors["count"] > 0)
        & (sectors["count"] <= capacity)
        & (_rates(sectors) >= RATES_HZ[0])
        & np.isfinite(_whole_seconds(sectors["stamp"]))
    )


def _held_samples(unsound: Sectors) -> NDArray[np.bool_]:
    """Erased memory is all ones, and is no loss. Nor is an intact sector that counts no samples."""
    is_erased = (_words(unsound) == 0xFFFF).all(axis=1)
    is_empty = _is_intact(unsound) & (unsound["count"] == 0)
    return np.asarray(~(np.isin(unsound["mark"], _NOT_SAMPLES) | is_erased | is_empty))


def _rates(sectors: Sectors) -> NDArray[np.float64]:
    return 3200 / 2.0 ** (15 - (sectors["rate"] & 15))


def _whole_seconds(stamps: NDArray[np.uint32]) -> NDArray[np.float64]:
    """From the bits YYYYYYMM MMDDDDDh hhhhmmmm mmssssss; NaN where they are no date."""
    bits = stamps.astype(np.int64)
    year, month, day = bits >> 26, bits >> 22 & 15, bits >> 17 & 31
    hour, minute, second = bits >> 12 & 31, bits >> 6 & 63, bits & 63
    first_day = ((year + 30) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]")
    seconds = (first_day.astype(np.int64) + day - 1) * 86400 + hour * 3600 + minute * 60 + second
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(is_date, seconds, np.nan)


def _spans(sectors: Sectors) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """When each sector begins and ends. Within an unbroken run of them, that follows from its stamps."""
    rates, counts = _rates(sectors), sectors["count"].astype(np.int64)
    fractions = np.where(sectors["fraction"] >> 15, sectors["fraction"] & 0x7FFF, 0) / (1 << 15)
    moments = _whole_seconds(sectors["stamp"]) + fractions
    # The device moved the index back to the whole second at the nominal rate, which is undone here.
    stamped = sectors["stamped"] + np.floor(fractions * np.floor(rates))
    starts, lengths = moments - stamped / rates, counts / rates
    ends = starts + lengths
    is_break = abs(starts[1:] - ends[:-1]) > 0.15 + 0.1 * lengths[:-1]
    is_break |= (np.diff(sectors["sequence"]) != 1) | (np.diff(rates) != 0)
    for first, stop in pairwise([0, *np.flatnonzero(is_break) + 1, len(sectors)]):
        if stop - first > 1:
            run = slice(first, stop)
            borders = np.append(0, np.cumsum(counts[run]))
            times = _times_at(borders, borders[:-1] + stamped[run], moments[run], rates[first])
            starts[run], ends[run] = times[:-1], times[1:]
    return starts, ends


def _times_at(
    wanted: NDArray[np.int64], known: NDArray[np.float64], moments: NDArray[np.float64], rate_hz: float
) -> NDArray[np.float64]:
    """The samples `known` were taken at `moments`. Beyond them, the nominal rate is followed."""
    is_new = np.append(True, known[1:] > np.maximum.accumulate(known)[:-1])
    lateness = moments - known / rate_hz
    return np.interp(wanted, known[is_new], lateness[is_new]) + wanted / rate_hz


def _samples(sectors: Sectors, part: slice) -> Samples:
    starts, ends = (times[part, None] for times in _spans(sectors))
    sectors = sectors[part]
    values, counts = _values(sectors), sectors["count"][:, None]
    places = np.arange(values.shape[2])
    times = starts + places * ((ends - starts) / counts)
    if (counts == len(places)).all():
        return Samples(times.ravel(), values.reshape(len(values), -1))
    return Samples(times[places < counts], values[:, places < counts])


def _values(sectors: Sectors) -> NDArray[np.float32]:
    """[channel, sector, sample], for sectors of one layout."""
    layout, raw = int(sectors["layout"][0]), np.ascontiguousarray(sectors["samples"])
    scales = sectors["scales"][:, None].astype(np.int32)
    if layout == _PACKED:
        words = raw.view("<i4")
        counts = np.array([words << (22 - 10 * axis) >> 22 for axis in range(3)]) << (words >> 30 & 3)
        return counts.astype(np.float32) / np.float32(256)
    axes, capacity = layout >> 4, _CAPACITY[layout]
    shorts = raw.view("<i2")[:, : axes * capacity].reshape(-1, capacity, axes).transpose(2, 0, 1)
    g_per_count = (2.0 ** -(8 + (scales >> 13))).astype(np.float32)
    if axes == 3:
        return shorts * g_per_count
    halvings = scales >> 10 & 7
    full_scale = np.where(halvings, 8000 / 2.0**halvings, 2000)  # deg/s
    return np.concatenate([shorts[3:6] * g_per_count, shorts[:3] * (full_scale / 32768).astype(np.float32)])
