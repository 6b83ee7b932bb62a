"""Files wherever they lie: alone, in a folder or in an archive, gzipped or not. They are only ever read."""

import gzip
import io
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from edgehar.base.errors import EdgeharError, system_message
from edgehar.base.ownership import is_litter
from edgehar.data import limits
from edgehar.data.ledger import Fate, Ledger
from edgehar.data.names import naturally

try:
    from lzma import LZMAError
except ImportError:  # Python on a phone lacks it
    LZMAError = zlib.error  # type: ignore[assignment,misc]

_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, LZMAError, EOFError, NotImplementedError)
_DEFLATE_AT_MOST = 1033  # times
_UTF8_NAME = 1 << 11  # among the flags of a zip's member
_ARCHIVE = re.compile(r"(?i)\.(zip|tar|tgz|tar\.(gz|bz2|xz))$")
_FIRMWARE_MARK = ".edgehar-firmware.json"
_CLUTTER = {"__macosx", "__pycache__"}
EMPTY_FOLDER = "an empty folder"

# Of an archive: the path, the size as stored, the CRC if it is stated, and for a real file how to open it.
_Member = tuple[PurePosixPath, int, int | None, Callable[[], IO[bytes]] | None]


@dataclass(frozen=True, eq=False)
class File:
    path: PurePosixPath  # below the folder or zip that the user named
    shown: str  # for messages
    size: int  # bytes as stored
    crc: int | None  # of the stored contents, where an archive states it
    opener: Callable[[], IO[bytes]]

    @classmethod
    def holding(cls, contents: bytes, shown: str) -> "File":
        return cls(PurePosixPath("contents"), shown, len(contents), None, partial(io.BytesIO, contents))

    @property
    def plain_name(self) -> PurePosixPath:
        """The name without `.gz`."""
        return PurePosixPath(self.path.stem if self.path.suffix.lower() == ".gz" else self.path.name)

    def checksum(self) -> int:
        """The CRC-32 of the contents, as a zip that held the file would state it."""
        if self.crc is not None:
            return self.crc
        crc = 0
        with self.opener() as stream:
            while piece := stream.read(1 << 18):
                crc = zlib.crc32(piece, crc)
        return crc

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


def files_at(source: Path, ledger: Ledger | None = None, *, despite_damage: bool = False) -> list[File]:
    """The file itself, or all that a folder or archive holds, in natural order.

    An archive within counts as a folder. Everything that is met is counted in `ledger`, and what is not
    returned, such as a hidden file, gets its entry there. So does, `despite_damage`, an archive or a folder
    within that cannot be opened.
    """
    if not source.exists():
        raise EdgeharError(f"There is no file or folder {source}.")
    listing = _Listing(Ledger() if ledger is None else ledger, despite_damage)
    if source.is_dir():
        listing.add_folder(source, PurePosixPath(), {source.resolve()})
    elif source.is_file():
        file = _on_disk(source, PurePosixPath(source.name))
        with source.open("rb") as stream:
            is_zip = stream.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
        is_zip &= source.suffix.lower() not in (".xlsx", ".xlsm", ".ods", ".docx", ".npz", ".gt3x")
        if is_zip or _is_tar(source.name):
            listing.add_archive(file, PurePosixPath(), is_zip)
        else:
            listing.keep(file)
    else:
        raise EdgeharError(f"{source} is a pipe or a device, not a file. Save its contents to a file first.")
    return [listing.files[name] for name in naturally(listing.files)]


def without_archive_ending(name: str) -> str:
    return _ARCHIVE.sub("", name)


def _is_tar(name: str) -> bool:
    return bool(_ARCHIVE.search(name)) and not name.lower().endswith(".zip")


def _hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _CLUTTER or is_litter(name)


def _on_disk(path: Path, below: PurePosixPath) -> File:
    return File(below, str(path), path.stat().st_size, None, lambda: path.open("rb"))


class _Listing:
    """Every way out of it is `keep` or `pass_over`, which both count."""

    def __init__(self, ledger: Ledger, despite_damage: bool) -> None:
        self.files: dict[str, File] = {}
        self._ledger, self._despite_damage = ledger, despite_damage
        self._outermost: File | None = None  # the archive on disk that is being listed
        self._unpacked = 0  # bytes of all that it holds, at any depth
        self._tarred_bytes = 0

    def keep(self, file: File) -> None:
        if earlier := self.files.get(str(file.path)):
            why = f"{earlier.shown} is in its archive twice, and only the later one was read."
            self.pass_over(earlier.path, "left_out", why)
        else:
            self._ledger.find("files")
        self.files[str(file.path)] = file

    def pass_over(self, path: PurePosixPath, fate: Fate, reason: str) -> None:
        self._ledger.find("files")
        self._ledger.add("files", fate, str(path), reason)

    def add_folder(self, folder: Path, below: PurePosixPath, above: set[Path]) -> None:
        limits.check_depth(str(folder), len(below.parts))
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
        if below.parts and not entries:
            self.pass_over(below, "aside", EMPTY_FOLDER)
        elif below.parts and any(entry.name == _FIRMWARE_MARK for entry in entries):
            self.pass_over(below, "aside", "a project that edgehar wrote")
        else:
            for entry in entries:
                try:
                    self._add_entry(entry, below / entry.name, above)
                except (EdgeharError, OSError) as error:
                    if not self._despite_damage:
                        raise
                    self._outermost = None
                    why = system_message(error) if isinstance(error, OSError) else str(error)
                    self.pass_over(below / entry.name, "left_out", why)

    def _add_entry(self, entry: os.DirEntry[str], inner: PurePosixPath, above: set[Path]) -> None:
        path = Path(entry.path)
        if entry.name.startswith(".") and entry.name.endswith(".icloud"):
            name = path.with_name(entry.name[1:].removesuffix(".icloud"))
            self.pass_over(inner, "left_out", f"{name} is in iCloud and not on this disk. Download it.")
        elif _hidden(entry.name):
            self.pass_over(inner, "aside", "hidden")
        elif entry.is_symlink() and not path.exists():
            self.pass_over(inner, "left_out", f"{path} is a link to {path.readlink()}, which is not there.")
        elif entry.is_dir() and path.resolve() in above:
            self.pass_over(inner, "aside", "a link back to a folder above it")
        elif entry.is_dir():
            self.add_folder(path, inner, above | {path.resolve()})
        elif entry.is_file():
            self._add_file(_on_disk(path, inner))
        else:
            self.pass_over(inner, "left_out", f"{path} is a pipe or a device, not a file.")

    def _add_file(self, file: File) -> None:
        if _ARCHIVE.search(file.path.name):
            self.add_archive(file, file.path, is_zip=not _is_tar(file.path.name))
        else:
            self.keep(file)

    def add_archive(self, file: File, below: PurePosixPath, is_zip: bool) -> None:
        around = self._outermost
        if around is None:
            self._outermost, self._unpacked = file, 0
        members = self._zipped(file, in_memory=around is not None) if is_zip else self._tarred(file)
        is_empty = True
        for path, size, crc, opener in members:
            is_empty = False
            limits.check_depth(file.shown, len((below / path).parts))
            if any(map(_hidden, path.parts)):
                self.pass_over(below / path, "aside", "hidden")
            elif opener is None:
                self.pass_over(below / path, "left_out", f"{file.shown}/{path} is a link, not a file.")
            else:
                self._add_file(File(below / path, f"{file.shown}/{path}", size, crc, opener))
        if is_empty and below.parts:
            self.pass_over(below, "left_out", f"{file.shown} holds no file.")
        self._outermost = around

    def _unpack(self, size: int) -> None:
        assert self._outermost
        self._unpacked += size
        limits.check_unpacked(self._outermost.shown, self._unpacked, self._outermost.size)

    def _zipped(self, file: File, in_memory: bool) -> Iterator[_Member]:
        members = _archive(file, in_memory).infolist()
        self._unpack(sum(member.file_size for member in members))
        for member in members:
            if member.flag_bits & 1:
                raise EdgeharError(f"{file.shown} has a password. Unpack it, and name the folder.")
            path = _inner_path(_name_of(member))
            if path.parts and not member.is_dir():
                yield path, member.compress_size, member.CRC, partial(_open_member, file, in_memory, member)

    def _tarred(self, file: File) -> list[_Member]:
        """A packed tar can only be read from its start, so its files are held in memory."""
        members: list[_Member] = []
        try:
            with file.opener() as stream, tarfile.open(fileobj=stream, mode="r:*") as archive:
                for member in archive:
                    self._unpack(member.size + tarfile.BLOCKSIZE)
                    self._tarred_bytes += member.size
                    if self._tarred_bytes > limits.WHOLE_FILE_BYTES:
                        raise EdgeharError(
                            f"With {file.shown}, the tar archives hold over {limits.WHOLE_FILE_BYTES >> 20} "
                            "MB, which is the limit. Unpack them."
                        )
                    if member.isfile() and (inner := archive.extractfile(member)):
                        opener = partial(io.BytesIO, inner.read())
                        members.append((_inner_path(member.name), member.size, None, opener))
                    elif not member.isdir():
                        members.append((_inner_path(member.name), 0, None, None))
        except (tarfile.TarError, *_DAMAGE) as error:
            why = str(error).partition(":")[0]
            raise EdgeharError(
                f"{file.shown} is a damaged or unfinished tar ({why}). Copy it again."
            ) from None
        return members


def _inner_path(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/").lstrip("/"))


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
