"""ActiGraph: `.gt3x`, as the maker's GT3X-File-Format and NHANES-GT3X-File-Format describe it.

It is a zip with the settings in `info.txt`. The samples are in `log.bin`, or up to firmware 2.5 in
`activity.bin`.
"""

import json
import math
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby, islice

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data.files import File
from edgehar.data.reading.formats.devices import actigraph_log as log
from edgehar.data.reading.formats.devices.actigraph_log import Parameters, Record, Sleep
from edgehar.data.reading.formats.devices.device_sheet import (
    CUT_OFF,
    DAMAGED,
    RATES_HZ,
    Device,
    DeviceSheet,
    Loss,
    Samples,
    twelve_bit_values,
)
from edgehar.data.reading.formats.devices.settings_text import SettingsText
from edgehar.data.reading.formats.devices.zip_members import ZipMembers
from edgehar.data.reading.formats.sheet import Sheet

ENDINGS = (".gt3x",)

_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}  # by serial number
_TURNED_BACK = (0, 1, 0), (-1, 0, 0), (0, 0, 1)  # one firmware of the wGT3X-BT turned its axes about z
_TICKS_AT_1970 = 621_355_968_000_000_000  # .NET counts tenths of a microsecond from the year 1
_YEAR = 365 * 86400  # seconds
_CHUNK_ROWS = 1 << 17
_LEADING_RECORDS = 100  # among which the parameters are


def sheets_in(file: File) -> list[Sheet]:
    return [ActigraphSheet(file)] if file.plain_name.suffix.lower() in ENDINGS else []


class ActigraphSheet(DeviceSheet):
    def __init__(self, file: File) -> None:
        super().__init__(file)
        self._zip = ZipMembers(file)
        self._has_log = "log.bin" in self._zip.members
        if not self._has_log and "activity.bin" not in self._zip.members:
            raise self.no_samples()
        self._info = SettingsText(self._zip.small("info.txt"))

    @cached_property
    def _parameters(self) -> Parameters:
        """The log repeats the settings, which saves a file that was cut off before its `info.txt`."""
        records = (
            islice(log.records_in(self._zip.chunks("log.bin")), _LEADING_RECORDS) if self._has_log else ()
        )
        return Parameters.of(next((r.payload for r in records if r.kind == log.PARAMETERS), b""))

    @cached_property
    def device(self) -> Device:
        rates = self._info.number("sample rate"), self._parameters.rate_hz
        rate = next((rate for rate in rates if RATES_HZ[0] <= rate <= RATES_HZ[1]), None)
        if rate is None:
            raise self._lacks("sample rate")
        serial, subject = self._info.text("serial number"), self._info.text("subject name")
        ends = self._moment("last sample time"), self._moment("stop date"), self._moment("download date")
        lengths = (end - self._moment("start date") for end in ends)
        seconds = next((length for length in lengths if 0 < length < _YEAR), self.file.size / 6 / rate)
        return Device(
            rate_hz=rate,
            expected_rows=seconds * rate,
            zone=self._info.zone("timezone"),
            serial=serial,
            subject="" if subject == serial else subject,
        )

    def _lacks(self, setting: str) -> EdgeharError:
        return EdgeharError(
            f"{self.shown} is damaged or cut off, and does not state its {setting}. Download it again."
        )

    def _moment(self, name: str) -> float:
        return (self._info.number(name) - _TICKS_AT_1970) / 1e7

    @cached_property
    def _conversion(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The counts at 0 g as [axis, 1], and the matrix that takes the rest to g."""
        if "calibration.json" in self._zip.members:
            try:
                stated = json.loads(self._zip.small("calibration.json"))
                if not stated["isCalibrated"]:
                    return _factory_calibration(stated, round(self.device.rate_hz))
            except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
                raise self._lacks("calibration in a known form") from None
        serial = self.device.serial
        scales = self._info.number("acceleration scale"), self._parameters.counts_per_g
        scale = next((s for s in (*scales, _COUNTS_PER_G.get(serial[:3], 0)) if 1 <= s < 1 << 16), None)
        if scale is None:
            raise self._lacks("acceleration scale")
        is_turned = serial.startswith("MOS") and self._info.text("firmware") == "1.6.0"
        matrix = np.array(_TURNED_BACK if is_turned else np.eye(3), np.float32)
        return np.zeros((3, 1), np.float32), matrix / np.float32(scale)

    def _in_g(self, counts: NDArray[np.int16]) -> NDArray[np.float32]:
        """Three zeros stay zeros: they mark a sample that was not taken."""
        offsets, matrix = self._conversion
        return matrix @ (
            counts - offsets * counts.any(axis=0) if offsets.any() else counts.astype(np.float32)
        )

    def decoded(self) -> Iterator[Samples | Loss]:
        return self._logged() if self._has_log else self._unlogged()

    def _unlogged(self) -> Iterator[Samples | Loss]:
        """`activity.bin` is one run of samples from the start, with the axes in the order y, x, z."""
        start, count, rest = self._moment("start date"), 0, b""
        if not 0 < start < 1 << 32:
            raise self._lacks("start")
        if not self._is_activity_whole:
            raise EdgeharError(
                f"{self.shown} is damaged, and its old layout cannot show where. Download it again."
            )
        for chunk in self._zip.chunks("activity.bin"):
            data = rest + chunk
            whole = len(data) // 9 * 9  # two samples
            yield self._run_of(data[:whole], start, count)
            count, rest = count + whole // 9 * 2, data[whole:]
        yield self._run_of(rest[:5] if len(rest) >= 5 else b"", start, count)

    @cached_property
    def _is_activity_whole(self) -> bool:
        return self._zip.is_whole("activity.bin")

    def _run_of(self, packed: bytes, start: float, before: int) -> Samples:
        counts = twelve_bit_values(np.frombuffer(packed, np.uint8)).reshape(-1, 3).T[[1, 0, 2]]
        times = start + np.arange(before, before + counts.shape[1]) / self.device.rate_hz
        return Samples(times, self._in_g(counts))

    def _logged(self) -> Iterator[Samples | Loss]:
        rate, last = self.device.rate_hz, np.zeros((3, 1), np.float32)
        seconds_at_once, bytes_a_second = math.ceil(_CHUNK_ROWS / rate), 6 * rate
        records = log.without_repeats(log.records_in(self._zip.chunks("log.bin")))
        parts = log.with_sleep(records, self._parameters.may_sleep, self._moment("last sample time"))
        for _, alike in groupby(parts, _form_of):
            while some := list(islice(alike, seconds_at_once)):
                first = some[0]
                if isinstance(first, Sleep):
                    yield from self._held(first, last)
                    continue
                run = [part for part in some if isinstance(part, Record)]
                if first.kind == log.UNREADABLE:
                    yield Loss(DAMAGED, sum(len(record.payload) for record in run) / bytes_a_second)
                elif first.sample_count > math.ceil(rate):
                    yield Loss("they hold more samples than the stated rate allows", len(run))
                elif first.sample_count:
                    starts = np.array([record.time for record in run], np.float64)
                    times = starts[:, None] + np.arange(first.sample_count) / rate
                    values = self._in_g(log.counts_in(run))
                    last, bytes_a_second = values[:, -1:], len(first.payload)
                    yield Samples(times.ravel(), values)
        if self._zip.is_cut_off:
            yield Loss(CUT_OFF, 1.0)  # the second that was being written

    def _held(self, sleep: Sleep, last: NDArray[np.float32]) -> Iterator[Samples]:
        """The last sample stands for the stillness, as it does in the maker's own export."""
        rate = self.device.rate_hz
        count = round((sleep.end - sleep.start) * rate)
        for first in range(0, count, _CHUNK_ROWS):
            times = sleep.start + np.arange(first, min(first + _CHUNK_ROWS, count)) / rate
            yield Samples(times, np.repeat(last, len(times), axis=1))


def _form_of(part: Record | Sleep) -> object:
    """Equal for the records that can be decoded together."""
    return part if isinstance(part, Sleep) else (part.kind, len(part.payload))


def _factory_calibration(
    stated: dict[str, float], rate: int
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """CentrePoint devices store raw counts, beside sensitivities in hundredths of a count for each rate."""
    if stated["calibrationMethod"] != 2:
        raise ValueError
    matrix = np.empty((3, 3), np.float32)
    for row, column in np.ndindex(3, 3):
        axes = "".join(sorted("XYZ"[row] + "XYZ"[column]))
        counts = stated[f"sensitivity{axes}_{rate}"] / 100
        matrix[row, column] = 1 / counts if row == column else 1 / (250 + counts) - 1 / 250
    return np.array([[stated[f"offset{axis}_{rate}"]] for axis in "XYZ"], np.float32), matrix
