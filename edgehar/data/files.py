"""Files wherever they lie: alone, in a folder or in a zip, gzipped or not. They are only ever read."""

import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from edgehar.base.errors import EdgeharError
from edgehar.base.ownership import is_litter
from edgehar.data import limits
from edgehar.data.names import naturally

_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)
_DEFLATE_AT_MOST = 1033  # times
_UTF8_NAME = 1 << 11  # among the flags of a zip's member
_CLUTTER = {"__macosx", "__pycache__"}


@dataclass(frozen=True, eq=False)
class File:
    path: PurePosixPath  # below the folder or zip that the user named
    shown: str  # for messages
    size: int  # bytes as stored
    stamp: int  # changes when the contents do
    opener: Callable[[], IO[bytes]]

    @classmethod
    def holding(cls, contents: bytes, shown: str) -> "File":
        return cls(PurePosixPath("contents"), shown, len(contents), 0, partial(io.BytesIO, contents))

    @property
    def plain_name(self) -> PurePosixPath:
        """The name without `.gz`."""
        return PurePosixPath(self.path.stem if self.path.suffix.lower() == ".gz" else self.path.name)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The contents, unpacked."""
        try:
            with ExitStack() as stack:
                stream = stack.enter_context(self.opener())
                packed = stream.read(2) == b"\x1f\x8b"
                if packed and isinstance(stream, io.BufferedReader) and self.size > 18:
                    stream.seek(-4, os.SEEK_END)
                    stated = int.from_bytes(stream.read(4), "little")
                    if stated < _DEFLATE_AT_MOST * self.size:  # else the end is missing, and this is no size
                        limits.check_unpacked(self.shown, stated, self.size)
                stream.seek(0)
                yield (
                    cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream))) if packed else stream
                )
        except (*_DAMAGE, OSError) as error:
            if getattr(error, "errno", None):  # the system's, not bzip2's
                raise
            raise EdgeharError(f"{self.shown} cannot be unpacked ({error}). Copy or pack it again.") from None

    def read(self, most: int = limits.WHOLE_FILE_BYTES) -> bytes:
        """All of a file that cannot be read in pieces."""
        with self.open() as stream:
            pieces, size = [], 0
            while piece := stream.read(1 << 22):
                size += len(piece)
                limits.check_unpacked(self.shown, size, self.size)
                if size > most:
                    raise EdgeharError(
                        f"{self.shown} is over {most >> 20} MB, the limit for its kind. Save it as CSV."
                    )
                pieces.append(piece)
        return b"".join(pieces)


def files_at(source: Path) -> list[File]:
    """The file itself, or all that a folder or zip holds, in natural order. Hidden files are left out.

    A zip within the folder or zip counts as a folder.
    """
    if not source.exists():
        raise EdgeharError(f"There is no file or folder {source}.")
    if source.is_dir():
        found = list(_walk(source, PurePosixPath(), {source.resolve()}))
    elif source.is_file():
        file = _on_disk(source, PurePosixPath(source.name))
        with source.open("rb") as stream:
            is_zip = stream.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
        if not is_zip or source.suffix.lower() in (".xlsx", ".xlsm", ".ods", ".docx", ".npz", ".gt3x"):
            return [file]
        found = list(_members(file, PurePosixPath(), in_memory=False))
    else:
        raise EdgeharError(f"{source} is a pipe or a device, not a file. Save its contents to a file first.")
    by_name = {}
    for file in found:
        is_zip = file.path.suffix.lower() == ".zip"
        for member in _members(file, file.path, in_memory=source.is_file()) if is_zip else [file]:
            by_name[str(member.path)] = member
    return [by_name[name] for name in naturally(by_name)]


def _hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _CLUTTER or is_litter(name)


def _on_disk(path: Path, below: PurePosixPath) -> File:
    status = path.stat()
    return File(below, str(path), status.st_size, status.st_mtime_ns, lambda: path.open("rb"))


def _walk(folder: Path, below: PurePosixPath, above: set[Path]) -> Iterator[File]:
    limits.check_depth(str(folder), len(below.parts))
    with os.scandir(folder) as listing:
        entries = [entry for entry in listing if not _hidden(entry.name)]
    for entry in entries:
        path = Path(entry.path)
        if entry.is_dir():
            if path.resolve() not in above:  # a link may lead back up
                yield from _walk(path, below / entry.name, above | {path.resolve()})
        elif entry.is_file():
            yield _on_disk(path, below / entry.name)


@lru_cache(maxsize=4)  # a study may have more zips than a process may have open files
def _archive(file: File, in_memory: bool) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(file.read()) if in_memory else file.shown)
    except EdgeharError:
        raise
    except (*_DAMAGE, ValueError) as error:
        raise EdgeharError(f"{file.shown} is a damaged or unfinished zip ({error}). Copy it again.") from None


def _open_member(file: File, in_memory: bool, member: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return _archive(file, in_memory).open(member)
    except (ValueError, OSError) as error:
        raise zipfile.BadZipFile(error) from None


def _name_of(member: zipfile.ZipInfo) -> str:
    """macOS writes names in UTF-8 without saying so, and `zipfile` then takes them for cp437."""
    if not member.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode()
    return member.filename


def _members(file: File, below: PurePosixPath, in_memory: bool) -> Iterator[File]:
    members = _archive(file, in_memory).infolist()
    limits.check_unpacked(file.shown, sum(member.file_size for member in members), file.size)
    for member in members:
        path = PurePosixPath(_name_of(member).replace("\\", "/").lstrip("/"))
        limits.check_depth(file.shown, len(path.parts))
        if member.flag_bits & 1:
            raise EdgeharError(f"{file.shown} has a password. Unpack it, and name the folder.")
        if path.parts and not member.is_dir() and not any(map(_hidden, path.parts)):
            opener = partial(_open_member, file, in_memory, member)
            yield File(below / path, f"{file.shown}/{path}", member.compress_size, member.CRC, opener)
