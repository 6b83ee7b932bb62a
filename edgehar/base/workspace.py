"""Hidden folders in which a result is prepared, and clearing away those of writers that were killed.

A writer holds a lock in its folder, which the system drops when the process ends, however it ends.
"""

import os
import platform
import shutil
import stat
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

NEW, EARLIER = "new", "earlier"  # EARLIER/NAME is what NEW is about to replace
_LOCK = "lock"
_PATTERN = f".edgehar-{'[0-9a-f]' * 16}.partial"
_ELSEWHERE_SECONDS = 24 * 3600  # a network drive may not show us the locks of another computer
_LOCKED_BYTE = 1 << 40  # Windows bars readers from what is locked, so this lies beyond any content


def try_lock(file: IO[Any]) -> bool | None:
    """Whether we now hold the lock, until the file is closed. None where the file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            position = file.tell()
            file.seek(_LOCKED_BYTE)
            try:
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            finally:
                file.seek(position)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # Its last holder may have moved or removed it since we opened it.
        return os.path.samestat(os.fstat(file.fileno()), Path(file.name).stat())
    except (BlockingIOError, PermissionError, FileNotFoundError):
        return False
    except OSError:
        return None


@contextmanager
def workspace(parent: Path) -> Iterator[Path]:
    """A folder in `parent` that no sweep touches while the block runs, and that is gone afterwards."""
    sweep(parent)
    while True:  # a sweep can take the folder in the moment before it is locked
        folder = parent / f"{_prefix()}{os.urandom(4).hex()}.partial"
        with _occupied(folder) as is_ours:
            if is_ours:
                yield folder
                return


@contextmanager
def reserved(path: Path) -> Iterator[bool]:
    """Whether no other process has reserved this name. If so, none can while the block runs."""
    had_parent = path.parent.exists()
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with _occupied(
            path.with_name(f"{_prefix()}{zlib.crc32(os.fsencode(path.name)):08x}.partial")
        ) as free:
            yield free
    finally:
        if not had_parent:
            with suppress(OSError):
                path.parent.rmdir()


def sweep(parent: Path) -> None:
    """Put back what a killed writer in `parent` had moved aside, and remove what it had begun."""
    with suppress(OSError):
        for folder in list(parent.glob(_PATTERN)):
            with suppress(OSError):
                status = folder.lstat()
                is_old = time.time() - status.st_mtime > _ELSEWHERE_SECONDS
                if stat.S_ISDIR(status.st_mode) and (is_old or folder.name.startswith(_prefix())):
                    with (folder / _LOCK).open("ab") as lock:
                        held = try_lock(lock)
                        if not (held or (held is None and is_old)):
                            continue
                        _clear(folder)
                    _finish(folder)


def _prefix() -> str:
    return f".edgehar-{zlib.crc32(os.fsencode(platform.node())):08x}"


@contextmanager
def _occupied(folder: Path) -> Iterator[bool]:
    with suppress(FileExistsError):
        folder.mkdir()
    try:
        try:
            lock = (folder / _LOCK).open("ab")
        except FileNotFoundError:
            lock = None
        if lock is None:
            yield False
            return
        with lock:
            is_ours = try_lock(lock) is not False
            try:
                yield is_ours
            finally:
                if is_ours:
                    with suppress(OSError):
                        _clear(folder)
    finally:
        _finish(folder)


def _clear(folder: Path) -> None:
    """Empty a workspace whose lock we hold. In this order it is safe to be killed at any point."""
    if (folder / NEW).exists() and (folder / EARLIER).exists():  # the replacement stopped halfway
        for earlier in (folder / EARLIER).iterdir():
            if not os.path.lexists(folder.parent / earlier.name):
                earlier.rename(folder.parent / earlier.name)
    _remove(folder / NEW)
    _remove(folder / EARLIER)
    if sys.platform != "win32":
        (folder / _LOCK).unlink()


def _finish(folder: Path) -> None:
    with suppress(OSError):
        if sys.platform == "win32":  # which removes no file that anyone has open
            (folder / _LOCK).unlink(missing_ok=True)
        folder.rmdir()


def _remove(path: Path) -> None:
    if not path.is_dir():
        path.unlink(missing_ok=True)
        return
    try:
        shutil.rmtree(path)
    except PermissionError:  # a part is read-only, as the files in .git are
        for part in path.rglob("*"):
            if not part.is_symlink():
                part.chmod(stat.S_IRWXU)
        shutil.rmtree(path)
