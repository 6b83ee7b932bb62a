"""GENEActiv: `.bin`, which is text. After the settings come pages of 300 samples, each with its time.

A sample is twelve hexadecimal digits: three for each axis, and three for the light and the button.
"""

import re
from binascii import a2b_hex
from collections.abc import Iterator
from datetime import datetime, timezone
from functools import cached_property
from statistics import mode

import numpy as np
from numpy.typing import NDArray

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.errors import EdgeharError
from edgehar.data.files import File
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
from edgehar.data.reading.formats.sheet import Sheet

ENDINGS = (".bin",)

_PAGE_MARK = b"Recorded Data"
_PAGE_SAMPLES = 300
_SAMPLE_DIGITS = 12
_PAGE_DIGITS = _PAGE_SAMPLES * _SAMPLE_DIGITS
_PAGE_BYTES = 3800  # roughly, with the lines above its samples
_SPARE_BYTES = 1000  # by which a page may be longer
_PADDING = b"\0 \x1a\xff"
_HEAD_BYTES = 1 << 16
_CHUNK_BYTES = 1 << 20
_PAGE_TIME = re.compile(rb"Page Time:(\d{4})-(\d\d?)-(\d\d?) (\d\d?)[:.](\d\d)[:.](\d\d)[:.,](\d{3})")
_LAST_LINE_ABOVE = re.compile(rb"Measurement Frequency:[^\n]*\n")


def sheets_in(file: File) -> list[Sheet]:
    if file.plain_name.suffix.lower() not in ENDINGS:
        return []
    with file.open() as stream:
        head, *pages = stream.read(_HEAD_BYTES).split(_PAGE_MARK)
    is_ours = b"Device Identity" in head or b"GENEActiv" in head
    return [GeneactivSheet(file, SettingsText(head), list(map(SettingsText, pages)))] if is_ours else []


class GeneactivSheet(DeviceSheet):
    def __init__(self, file: File, settings: SettingsText, first_pages: list[SettingsText]) -> None:
        super().__init__(file)
        self._settings, self._first_pages = settings, first_pages

    @cached_property
    def device(self) -> Device:
        stated = (part.number("measurement frequency") for part in (self._settings, *self._first_pages))
        if not (rates := [rate for rate in stated if RATES_HZ[0] <= rate <= RATES_HZ[1]]):
            raise self._damaged_header("measurement frequency")
        rate = mode(rates)  # the pages state it too, and outvote a header that is wrong
        halves = round(2 * _PAGE_SAMPLES / rate)  # of a second in a page: 85.7 Hz stands for 300 in 3.5 s
        is_rounded = halves and abs(2 * _PAGE_SAMPLES / halves - rate) < 0.05
        return Device(
            rate_hz=2 * _PAGE_SAMPLES / halves if is_rounded else rate,
            expected_rows=self.file.size / _PAGE_BYTES * _PAGE_SAMPLES,
            zone=self._settings.zone("time zone"),
            serial=self._settings.text("device unique serial code"),
            subject=self._settings.text("subject code"),
        )

    @cached_property
    def _calibration(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The gains and the offsets, each [axis, 1] and in hundredths of a count."""
        gains, offsets = (
            np.array([[self._settings.number(f"{axis} {name}")] for axis in "xyz"], np.float32)
            for name in ("gain", "offset")
        )
        if not ((gains > 0).all() and np.isfinite(offsets).all()):
            raise self._damaged_header("calibration")
        return gains, offsets

    def _damaged_header(self, lacking: str) -> EdgeharError:
        return EdgeharError(
            f"{self.shown} has no {lacking} in its header, so its samples cannot be read. "
            "Extract it from the device again."
        )

    def decoded(self) -> Iterator[Samples | Loss]:
        page_seconds, last, count = _PAGE_SAMPLES / self.device.rate_hz, b"", 0
        is_in_header = True
        with self.file.open() as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                stop_if_cancelled()
                *pages, last = (last + chunk).split(_PAGE_MARK)
                if pages and is_in_header:
                    pages, is_in_header = pages[1:], False
                count += sum(map(_pages_spanned, pages))
                yield from self._pages(pages, is_last=False)
                if len(last) > _CHUNK_BYTES:
                    skipped, last = _pages_spanned(last[_PAGE_BYTES:]), last[: _PAGE_BYTES + _SPARE_BYTES]
                    count += skipped
                    yield Loss(DAMAGED, skipped * page_seconds)
        if not is_in_header:
            last = last.rstrip(_PADDING)
            count += _pages_spanned(last)
            yield from self._pages([last], is_last=True)
        if (absent := self._settings.number("number of pages") - count) > 0:
            yield Loss("the file has fewer pages than its header states", absent * page_seconds)

    def _pages(self, pages: list[bytes], is_last: bool) -> Iterator[Samples | Loss]:
        """The last page comes alone, as it may be shorter than the others."""
        rate, (gains, offsets) = self.device.rate_hz, self._calibration
        sound = [parsed for page in pages if (parsed := _parsed(page, is_last))]
        kept = 0
        if sound:
            starts, contents = zip(*sound, strict=True)
            counts = twelve_bit_values(np.frombuffer(b"".join(contents), np.uint8)).reshape(-1, 4).T[:3]
            kept = counts.shape[1]
            times = np.array(starts)[:, None] + np.arange(kept // len(sound)) / rate
            yield Samples(times.ravel(), (counts.astype(np.float32, order="C") * 100 - offsets) / gains)
        if lost := sum(map(_pages_spanned, pages)) * _PAGE_SAMPLES - kept:
            yield Loss(CUT_OFF if is_last else DAMAGED, lost / rate)


def _pages_spanned(page: bytes) -> int:
    """More than one where the mark between pages is damaged."""
    return max(1, round(len(page) / _PAGE_BYTES))


def _parsed(page: bytes, is_last: bool) -> tuple[float, bytes] | None:
    """A page's time and samples. It has no checksum, and a lost digit would shift all that follow it."""
    stamp, above = _PAGE_TIME.search(page), _LAST_LINE_ABOVE.search(page)
    if not stamp or not above:
        return None
    digits, line_end, _ = page[above.end() :].partition(b"\n")
    digits = digits.strip().rstrip(_PADDING)
    if is_last and not line_end and _SAMPLE_DIGITS <= len(digits) < _PAGE_DIGITS:
        digits = digits[: len(digits) // _SAMPLE_DIGITS * _SAMPLE_DIGITS]  # the file ends within this line
    elif len(digits) != _PAGE_DIGITS:
        return None
    year, month, day, hour, minute, second, milliseconds = map(int, stamp.groups())
    try:
        start = datetime(year, month, day, hour, minute, second, 1000 * milliseconds, timezone.utc)
        return start.timestamp(), a2b_hex(digits)
    except ValueError:
        return None
