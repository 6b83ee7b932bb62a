"""The one rule for what may be replaced: that which edgehar wrote, if it holds no work of the user's."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from edgehar.base import atomic
from edgehar.base.errors import EdgeharError

_LITTER = {".ds_store", ".localized", "icon\r", "thumbs.db", "ehthumbs.db", "desktop.ini", ".directory"}


def is_litter(name: str) -> bool:
    """Whether a file manager made this file. `._NAME` is how macOS keeps attributes on other file systems."""
    return name.lower() in _LITTER or name.startswith("._")


def text_digest(content: bytes) -> str:
    """Git on Windows changes line ends, which is no edit."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def left_alone(path: Path, reason: str) -> EdgeharError:
    return EdgeharError(f"{path} was left alone: {reason}. Choose another name, or move it away.")


@dataclass(frozen=True)
class FileKind:
    """A kind of file that we write, known by a mark in it."""

    name: str  # as in "a report"
    mark: bytes
    within: int  # bytes from the start

    def holds(self, path: Path) -> bool:
        """Whether the file is of this kind, or empty."""
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(self.within)
        return not start or self.mark in start

    def check(self, path: Path) -> None:
        """Refuse, before any long work, a `path` that we may not or cannot write."""
        if atomic.steadily(path, lambda: path.exists() and not self.holds(path)):
            raise left_alone(path, f"it is not {self.name} that edgehar wrote")
        atomic.check_writable(path)

    def writing(self, path: Path) -> AbstractContextManager[Path]:
        """Yield a temporary name to write to, which becomes `path` if the block finishes."""
        return atomic.new_file(path, self.check)


@dataclass(frozen=True)
class FolderKind:
    """A kind of folder that we write.

    `listing` reads from a folder which files we put there, each with its `text_digest` if a user may have
    worked on it, and else with None. For a folder of another kind it gives nothing, or fails to read it.
    """

    name: str
    listing: Callable[[Path], Mapping[str, str | None]]
    kept: tuple[str, ...] = ()  # folders that other tools make in it, which the writer carries over

    def holds(self, path: Path) -> bool:
        """Whether the folder is of this kind, whatever else is in it."""
        return bool(self._listed(path))

    def check(self, path: Path) -> None:
        """Refuse, before any long work, a `path` that we may not or cannot replace."""
        if reason := atomic.steadily(path, lambda: self._objection(path)):
            raise left_alone(path, reason)
        atomic.check_writable(path)

    def writing(self, path: Path) -> AbstractContextManager[Path]:
        """Yield a temporary folder to fill, which takes the place of `path` if the block finishes."""
        return atomic.replacing_folder(path, self.check)

    def _listed(self, path: Path) -> dict[str, str | None]:
        try:
            return dict(self.listing(path))
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return {}

    def _objection(self, path: Path) -> str:
        if not path.exists():
            return ""
        ours, foreign = self._listed(path), f"it is not {self.name} that edgehar wrote"
        if not path.is_dir():
            return foreign
        folders = {str(parent) for name in ours for parent in PurePosixPath(name).parents}
        for name, entry in _entries(path, "", self.kept if ours else ()):
            is_file = entry.is_file(follow_symlinks=False)
            if (is_file and is_litter(entry.name)) or (
                entry.is_dir(follow_symlinks=False) and name in folders
            ):
                continue
            if not ours:
                return foreign
            if name not in ours or not is_file:
                return f"{name} was added to it"
            if ours[name] and text_digest(Path(entry).read_bytes()) != ours[name]:
                return f"{name} has been edited"
        return ""


def _entries(folder: Path, prefix: str, skipped: tuple[str, ...]) -> Iterator[tuple[str, os.DirEntry[str]]]:
    """Each folder comes before its contents. Unlike `rglob`, it fails at one that it cannot read."""
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        if not entry.is_dir(follow_symlinks=False):
            yield prefix + entry.name, entry
        elif entry.name not in skipped:
            yield prefix + entry.name, entry
            yield from _entries(Path(entry), f"{prefix}{entry.name}/", ())
