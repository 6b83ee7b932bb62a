"""The container of model.edgehar: a header, then tagged sections. c/loader/edgehar_load.c reads it too."""

import struct
import zlib
from collections.abc import Mapping

MAGIC = b"\x89EDGEHAR"
VERSION = 1

_HEADER = struct.Struct("<8sIII")  # the magic, the version, the checksum of all after it, the file's bytes
_HEADING = struct.Struct("<4sI")  # a section's tag and bytes
_CHECKED_FROM = 16


class NewerFile(ValueError):
    """The file may be sound, but this edgehar cannot run it."""


def join_sections(sections: Mapping[bytes, bytes]) -> bytes:
    body = b"".join(
        _HEADING.pack(tag, len(content)) + content + bytes(-len(content) % 4)
        for tag, content in sections.items()
    )
    size = _HEADER.size + len(body)
    checksum = zlib.crc32(body, zlib.crc32(struct.pack("<I", size)))
    return _HEADER.pack(MAGIC, VERSION, checksum, size) + body


def split_sections(file: bytes) -> dict[bytes, bytes]:
    """Each section by its tag, from bytes that start as a model file does. Damage raises a ValueError."""
    if len(file) < _HEADER.size:
        raise ValueError("it was cut short")
    _, version, checksum, size = _HEADER.unpack_from(file)
    if version > VERSION:
        raise NewerFile(f"it has format version {version}, and this edgehar reads up to {VERSION}")
    if len(file) < size:
        raise ValueError(f"it was cut short, to {len(file):,} of its {size:,} bytes")
    if not version or len(file) > size or zlib.crc32(file[_CHECKED_FROM:]) != checksum:
        raise ValueError("it was altered, as its checksum shows")
    sections, at = {}, _HEADER.size
    while at + _HEADING.size <= size:
        tag, length = _HEADING.unpack_from(file, at)
        at += _HEADING.size
        if tag in sections:
            raise ValueError("it has a section twice")
        sections[tag] = file[at : at + length]
        at += length + -length % 4
    if at != size:
        raise ValueError("its sections do not add up to its size")
    return sections


def is_optional(tag: bytes) -> bool:
    """A tag that starts with a small letter may be skipped by a reader that does not know it."""
    return bool(tag[0] & 0x20)
