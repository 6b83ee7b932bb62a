"""Writers of the wearables' binary formats, made from the makers' documents and not from our decoders."""

import io
import struct
import zipfile
from datetime import datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np

START = datetime(2025, 3, 1, 9, 30)
EPOCH = datetime(1970, 1, 1)


def movement(count, seed=0, axes=3):
    """Counts of 1/256 g, with gravity on z."""
    time = np.arange(count)[:, None]
    counts = 60 * np.sin(time / (9 + np.arange(axes))) + np.random.default_rng(seed).normal(
        0, 4, (count, axes)
    )
    counts[:, -1] += 250
    return counts.round().astype(int)


def cwa_header(notes=b""):
    return (b"MD\xfc\x03\0\x39\x30" + b"\xff" * 57 + notes.ljust(448)).ljust(1024, b"\xff")


def cwa_sectors(counts, *, true_hz=100.0, start=START, packed=True, fractional=True, scales=0):
    """At a nominal 100 Hz. Six columns are the rotation and then the acceleration."""
    axes = counts.shape[1]
    size, sectors = 120 if packed else 240 // axes, []
    for sequence, first in enumerate(range(0, len(counts), size)):
        part = counts[first : first + size]
        if packed:
            exponent = np.maximum(np.ceil(np.log2((abs(part).max(axis=1) + 1) / 512)), 0).astype(int)
            x, y, z = (part >> exponent[:, None] & 1023).T
            data = (x | y << 10 | z << 20 | exponent << 30).astype("<u4").tobytes()
        else:
            data = part.astype("<i2").tobytes()
        index = len(part) - 7
        when = start + timedelta(seconds=(first + index) / true_hz)
        fraction = int(when.microsecond / 1e6 * 32768)
        index -= fraction * 100 >> 15 if fractional else round(when.microsecond / 1e6 * true_hz)
        stamp = (when.year - 2000) << 26 | when.month << 22 | when.day << 17
        stamp |= when.hour << 12 | when.minute << 6 | when.second
        fields = (
            (fraction | 0x8000) * fractional,
            1,
            sequence,
            stamp,
            scales,
            0x4A,
            axes << 4 | 2 * (not packed),
        )
        head = struct.pack("<2sHHIIIH4xBBhH", b"AX", 508, *fields, index, len(part))
        sectors.append(with_cwa_checksum(head + data.ljust(482, b"\0")))
    return sectors


def with_cwa_checksum(sector):
    return sector[:510] + struct.pack("<H", -sum(struct.unpack("<255H", sector[:510])) & 0xFFFF)


def cwa(counts, **settings):
    return cwa_header() + b"".join(cwa_sectors(counts, **settings))


def _hexadecimal(values):
    return "".join(f"{value & 0xFFF:03X}" for value in np.ravel(values).tolist())


def twelve_bits(values):
    digits = _hexadecimal(values)
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def record(kind, second, payload):
    body = (
        struct.pack("<BBIH", 0x1E, kind, int((START - EPOCH).total_seconds()) + second, len(payload))
        + payload
    )
    return body + bytes([reduce(xor, body) ^ 0xFF])


def parameters(may_sleep=False):
    entries = [(0, 55, 0x09400000), (1, 10, 30), (1, 2, 4 * may_sleep)]  # 256 counts a g, at 30 Hz
    return record(21, -5, b"".join(struct.pack("<HHI", *entry) for entry in entries))


def activity(counts, first_second=0, kind=26):
    """A record for each second, at 30 Hz."""
    pack = {
        26: lambda c: c.astype("<i2").tobytes(),
        0: lambda c: twelve_bits(c[:, [1, 0, 2]]),
        27: twelve_bits,
    }
    seconds = counts.reshape(-1, 30, 3)
    return [record(kind, first_second + n, pack[kind](second)) for n, second in enumerate(seconds)]


def gt3x(members, *, serial="TAS1", info="", method=zipfile.ZIP_STORED):
    ticks = (START - datetime(1, 1, 1)) // timedelta(microseconds=1) * 10
    lines = (
        f"Serial Number: {serial}\r\nSample Rate: 30\r\nStart Date: {ticks}\r\nTimeZone: -05:00:00\r\n{info}"
    )
    held = io.BytesIO()
    with zipfile.ZipFile(held, "w", method) as archive:
        for name, contents in {**members, "info.txt": lines}.items():
            archive.writestr(zipfile.ZipInfo(name), contents, method)
    return held.getvalue()


def geneactiv(counts, *, rate="50", page_seconds=6.0, zone="GMT +05:30"):
    """The gain of x is 5% high, and y has an offset of 10 counts."""
    pages = counts.reshape(-1, 300, 3)
    lines = [
        "Device Identity",
        "Device Type:GENEActiv",
        f"Measurement Frequency:{rate} Hz",
        f"Time Zone:{zone}",
    ]
    lines += ["Subject Code:P07", "x gain:26880", "x offset:0", "y gain:25600", "y offset:1000"]
    lines += ["z gain:25600", "z offset:0", f"Number of Pages:{len(pages)}", ""]
    for number, page in enumerate(pages):
        when = START + timedelta(seconds=number * page_seconds)
        lines += ["Recorded Data", f"Sequence Number:{number}"]
        lines += [f"Page Time:{when:%Y-%m-%d %H:%M:%S}:{when.microsecond // 1000:03}", "Temperature:28.2"]
        lines += [f"Measurement Frequency:{rate}", _hexadecimal(np.pad(page, ((0, 0), (0, 1))))]
    return "\r\n".join([*lines, ""]).encode()
