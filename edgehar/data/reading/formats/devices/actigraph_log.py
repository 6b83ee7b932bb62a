"""ActiGraph's `log.bin`: records with a time and a checksum, of which some hold a second of samples."""

import struct
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.formats.devices.device_sheet import twelve_bit_values

ACTIVITY, EVENT, PARAMETERS, ACTIVITY2, ACTIVITY3 = 0, 3, 21, 26, 27  # kinds of record
UNREADABLE = -1  # stands for the bytes between two sound records
SAMPLE_BITS = {ACTIVITY: 36, ACTIVITY2: 48, ACTIVITY3: 36}

_SEPARATOR = b"\x1e"
_HEADING = struct.Struct("<xBIH")  # after the separator: the kind, the time, and the size of the payload
_LONGEST = _HEADING.size + 0xFFFF + 1
_NEARBY = 30 * 86400  # seconds
_REMEMBERED = 600  # records, among which a repeat is looked for
_FALLS_ASLEEP = b"\x08"  # the payload of an event
_LONGEST_SILENCE = 2 * 3600  # seconds; a sleeping device still logs its battery
_ACCEL_SCALE, _FEATURE_ENABLE, _SAMPLE_RATE = (0, 55), (1, 2), (1, 10)  # keys of parameters
_SLEEP_MODE = 1 << 2  # among the features


class Record(NamedTuple):
    kind: int
    time: int  # seconds since 1970, on the local clock
    payload: bytes

    @property
    def sample_count(self) -> int:
        """A payload of one byte marks that the device was plugged in, and so has none."""
        return 8 * len(self.payload) // SAMPLE_BITS[self.kind] if self.kind in SAMPLE_BITS else 0


def records_in(chunks: Iterable[bytes]) -> Iterator[Record]:
    """The sound records, and an `UNREADABLE` one for the bytes that are skipped, unless those are zeros."""
    data, latest, is_lost = b"", 0, False
    for chunk in chain(chunks, [b""]):
        data += chunk
        # With this running exclusive-or, a record of any length is checked in one step.
        running = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
        at, stop = 0, len(data) - (_LONGEST if chunk else 0)
        while at < stop:
            if data[at] == _SEPARATOR[0] and at + _HEADING.size < len(data):
                kind, time, size = _HEADING.unpack_from(data, at)
                end = at + _HEADING.size + size + 1
                is_sound = end <= len(data) and running[at] ^ running[end] == 0xFF
                if is_sound and is_lost:  # one false start in 256 passes the checksum
                    is_followed = data[end : end + 1] in (_SEPARATOR, b"\0", b"")
                    is_sound = is_followed and (not latest or abs(time - latest) < _NEARBY)
                if is_sound:
                    yield Record(kind, time, data[at + _HEADING.size : end - 1])
                    at, latest, is_lost = end, time, False
                    continue
            end = data.find(_SEPARATOR, at + 1)
            skipped = data[at:end] if end >= 0 else data[at:]
            if skipped.strip(b"\0"):
                is_lost = True
                yield Record(UNREADABLE, latest, skipped)
            at += len(skipped)
        data = data[at:]


def without_repeats(records: Iterable[Record]) -> Iterator[Record]:
    """Some logs hold a second of samples twice, which would read as a clock that jumps back."""
    recent: deque[Record] = deque(maxlen=_REMEMBERED)
    for record in records:
        if record.kind in SAMPLE_BITS:
            if recent and record.time <= recent[-1].time and record in recent:
                continue
            recent.append(record)
        yield record


@dataclass(frozen=True)
class Parameters:
    """Zero stands for what the device did not log."""

    counts_per_g: float = 0.0
    rate_hz: int = 0
    may_sleep: bool = False

    @classmethod
    def of(cls, payload: bytes) -> "Parameters":
        entries = struct.iter_unpack("<HHi", payload[: len(payload) // 8 * 8])
        values = {(space, key): value for space, key, value in entries}
        scale = values.get(_ACCEL_SCALE, 0)  # a byte of exponent above 24 bits of fraction
        return cls(
            (scale & 0x7FFFFF) * 2.0 ** ((scale >> 24) - 23),
            values.get(_SAMPLE_RATE, 0),
            bool(values.get(_FEATURE_ENABLE, 0) & _SLEEP_MODE),
        )


class Sleep(NamedTuple):
    start: int
    end: int


def with_sleep(records: Iterable[Record], may_sleep: bool, stated_end: float) -> Iterator[Record | Sleep]:
    """The records of samples and the unreadable ones, with the seconds of idle sleep between them.

    In idle sleep a still device writes no samples. Newer firmware logs its start; with older firmware, any
    pause that nothing else explains is sleep, if the device `may_sleep`.
    """
    due: int | None = None  # the second whose samples come next, while nothing has broken the recording
    latest, fell_asleep = 0, False
    for record in records:
        if not -_LONGEST_SILENCE <= record.time - latest <= _LONGEST_SILENCE:
            due = None
        latest = record.time
        if record.sample_count:
            if due is not None and record.time > due and (fell_asleep or may_sleep):
                yield Sleep(due, record.time)
            due, fell_asleep = record.time + 1, False
            yield record
        elif record.kind == UNREADABLE or record.kind in SAMPLE_BITS:
            if due is not None and fell_asleep and record.time > due:
                yield Sleep(due, record.time)
            due = None
            yield record
        elif record.kind == EVENT and record.payload == _FALLS_ASLEEP:
            fell_asleep = True
    end = int(stated_end) if stated_end < latest + _LONGEST_SILENCE else latest
    if due is not None and fell_asleep and end > due:
        yield Sleep(due, end)


def counts_in(records: list[Record]) -> NDArray[np.int16]:
    """[axis, row], from records of one kind and size."""
    kind, count = records[0].kind, records[0].sample_count
    payloads = np.frombuffer(b"".join(record.payload for record in records), np.uint8)
    payloads = payloads.reshape(len(records), -1)
    values = payloads[:, : 6 * count].copy().view("<i2") if kind == ACTIVITY2 else twelve_bit_values(payloads)
    counts = values[:, : 3 * count].reshape(-1, 3).T
    return counts[[1, 0, 2]] if kind == ACTIVITY else counts
