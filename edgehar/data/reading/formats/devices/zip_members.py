"""The members of a zip that may be damaged or cut off. `zipfile` gives nothing of such a one."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.data import limits
from edgehar.data.files import File

# The mark, the flags, the method, the CRC, the packed size, and the lengths of the name and the extras.
_LOCAL_HEADER = struct.Struct("<4s2xHH4xII4xHH")
_LOCAL_MARK = b"PK\x03\x04"
_SIZE_COMES_LATER = 1 << 3  # among the flags
_CHUNK_BYTES = 1 << 19
_MOST_MEMBERS = 100


@dataclass(frozen=True)
class Member:
    offset: int  # of its local header
    packed_bytes: int
    crc: int | None  # None where the zip is cut off before it is stated


class ZipMembers:
    def __init__(self, file: File) -> None:
        self._file = file
        with file.open() as stream:
            try:
                listed = zipfile.ZipFile(stream).infolist()
                self.members = {m.filename: Member(m.header_offset, m.compress_size, m.CRC) for m in listed}
                self.is_cut_off = False
            except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
                self.members, self.is_cut_off = dict(_walked(stream)), True

    def chunks(self, name: str) -> Iterator[bytes]:
        """As much of a member as can be unpacked. The caller has to check it."""
        member, given = self.members[name], 0
        with self._file.open() as stream:
            header = _local_header(stream, member.offset)
            if header is None:
                return
            chunks = _stored(stream, member.packed_bytes)
            for chunk in _inflated(chunks) if header.method == zipfile.ZIP_DEFLATED else chunks:
                stop_if_cancelled()
                given += len(chunk)
                limits.check_unpacked(self._file.shown, given, self._file.size)
                yield chunk

    def is_whole(self, name: str) -> bool:
        crc = 0
        for chunk in self.chunks(name):
            crc = zlib.crc32(chunk, crc)
        return crc == self.members[name].crc

    def small(self, name: str) -> bytes:
        """A member of settings; empty if it is absent or damaged."""
        return next(self.chunks(name), b"") if name in self.members and self.is_whole(name) else b""


@dataclass(frozen=True)
class _LocalHeader:
    name: str
    method: int
    crc: int | None
    packed_bytes: int | None


def _local_header(stream: IO[bytes], offset: int) -> _LocalHeader | None:
    """Leaves the stream at the member's contents."""
    if not 0 <= offset < 1 << 48:
        return None
    stream.seek(offset)
    fixed = stream.read(_LOCAL_HEADER.size)
    if len(fixed) < _LOCAL_HEADER.size or not fixed.startswith(_LOCAL_MARK):
        return None
    _, flags, method, crc, packed, name_length, extras_length = _LOCAL_HEADER.unpack(fixed)
    name = stream.read(name_length + extras_length)[:name_length].decode(errors="replace")
    is_known = not flags & _SIZE_COMES_LATER and 0 < packed < 0xFFFFFFFF
    return _LocalHeader(name, method, crc if is_known else None, packed if is_known else None)


def _walked(stream: IO[bytes]) -> Iterator[tuple[str, Member]]:
    """From one local header to the next. A member of unknown size is taken to reach the end."""
    offset = 0
    for _ in range(_MOST_MEMBERS):
        if (header := _local_header(stream, offset)) is None:
            return
        yield header.name, Member(offset, header.packed_bytes or 1 << 62, header.crc)
        offset = stream.tell() + (header.packed_bytes or 0)


def _stored(stream: IO[bytes], size: int) -> Iterator[bytes]:
    while size > 0 and (chunk := stream.read(min(size, _CHUNK_BYTES))):
        size -= len(chunk)
        yield chunk


def _inflated(chunks: Iterator[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    try:
        for chunk in chunks:
            while not inflater.eof and (piece := inflater.decompress(chunk, _CHUNK_BYTES)):
                yield piece
                chunk = inflater.unconsumed_tail
    except zlib.error:
        return
