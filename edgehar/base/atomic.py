"""Writing that either finishes or leaves what was there."""

import errno
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TypeVar

from edgehar.base.cancelling import Cancelled
from edgehar.base.errors import EdgeharError
from edgehar.base.workspace import EARLIER, NEW, sweep, try_lock, workspace

Check = Callable[[Path], None]
"""Raises if what is at the path must stay."""
Result = TypeVar("Result")

_ATTEMPTS = 20
_PAUSE_SECONDS = 0.05
_AT_FDCWD, _EXCHANGE = -100, 2  # RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS are both 2


@contextmanager
def new_file(path: Path, check: Check = lambda _: None) -> Iterator[Path]:
    """Yield a temporary name to write to, which becomes `path` if the block finishes."""
    with _preparing(path, check) as (target, new):
        yield new
        sync(new)
        check(path)
        _keep_mode(target, new)
        _patiently(lambda: new.replace(target))


@contextmanager
def replacing_folder(path: Path, check: Check = lambda _: None) -> Iterator[Path]:
    """Yield a temporary folder to fill, which takes the place of `path` if the block finishes."""

    def put_in_place() -> None:
        check(path)
        if target.exists():
            _keep_mode(target, new)
            if _exchange(new, target):
                return
            # From here until `new` has moved, clearing the workspace puts the earlier folder back.
            aside = new.with_name(EARLIER) / target.name
            aside.parent.mkdir(exist_ok=True)
            shutil.rmtree(aside, ignore_errors=True)  # of an attempt that another writer overtook
            target.rename(aside)
        new.rename(target)

    with _preparing(path, check) as (target, new):
        new.mkdir()
        yield new
        for part in *new.rglob("*"), new:
            if not part.is_symlink():
                sync(part)
        _patiently(put_in_place)


@contextmanager
def growing_file(path: Path, check: Check) -> Iterator[IO[str]]:
    """Yield NAME.partial for text, which becomes `path` if the block finishes, and stays after Ctrl-C."""
    check(path)
    target = Path(os.path.realpath(path))
    partial = target.with_name(f"{target.name}.partial")
    check(partial)
    target.parent.mkdir(parents=True, exist_ok=True)
    with blaming(path), partial.open("ab") as lock:
        if try_lock(lock) is False:
            raise EdgeharError(f"Another command is writing {path}. Wait for it, or choose another name.")
        try:
            with partial.open("w", encoding="utf-8", errors="replace", newline="") as file:
                yield file
            sync(partial)
            check(path)
            _keep_mode(target, partial)
            _release_on_windows(lock)
            _patiently(lambda: partial.replace(target))
        except (Exception, Cancelled):
            _release_on_windows(lock)
            partial.unlink(missing_ok=True)
            raise
        sync(target.parent)


def check_writable(path: Path) -> None:
    """Refuse a place that the system would refuse once the work is done, or that was made read-only."""
    target = Path(os.path.realpath(path))
    sweep(target.parent)
    nearest = next((folder for folder in target.parents if folder.exists()), target)
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise EdgeharError(f"Cannot write {path}: {nearest} is no folder that can be written to.")
    if steadily(target, lambda: target.exists() and not os.access(target, os.W_OK)):
        raise EdgeharError(f"{path} is read-only, so it was left alone. Choose another name, or unlock it.")
    if target.is_dir() and (os.path.ismount(target) or Path(os.path.realpath(".")).is_relative_to(target)):
        what = "is a mount point" if os.path.ismount(target) else "holds the working folder"
        raise EdgeharError(
            f"{path} {what}, so it cannot be replaced as a whole. Name a new folder, such as {path / 'out'}."
        )


def read_folder(folder: Path, read: Callable[[], Result]) -> Result:
    """`steadily`, after putting the folder back if a writer was killed while it had it moved aside."""
    if not folder.exists():
        sweep(Path(os.path.realpath(folder)).parent)
    return steadily(folder, read)


def steadily(folder: Path, read: Callable[[], Result]) -> Result:
    """What `read` gives or raises, from a time in which no other process replaced the folder."""

    def identity() -> tuple[int, int] | None:
        with suppress(OSError, ValueError):
            status = folder.stat()
            return status.st_ino, status.st_ctime_ns
        return None

    for _ in range(_ATTEMPTS):
        before = identity()
        try:
            result = read()
        except (OSError, EdgeharError):
            if identity() == before:
                raise
        else:
            if identity() == before:
                return result
    return read()


def sync(path: Path) -> None:
    """Wait until a file, or the names in a folder, would outlast a power cut."""
    try:
        descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    except PermissionError:  # Windows opens neither a folder nor a read-only file in this way
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot
            raise
    finally:
        os.close(descriptor)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Have the system's errors name `path`, and not a temporary file or none at all."""
    try:
        yield
    except OSError as error:
        named = error.filename
        if error.errno is None or not (named is None or ".partial" in str(named)):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


@contextmanager
def _preparing(path: Path, check: Check) -> Iterator[tuple[Path, Path]]:
    """Where `path` leads, and the name to prepare its replacement under."""
    target = Path(os.path.realpath(path))
    with blaming(path):
        check(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        with workspace(target.parent) as folder:
            yield target, folder / NEW
            sync(target.parent)


def _release_on_windows(lock: IO[bytes]) -> None:
    """It neither moves nor removes an open file."""
    if sys.platform == "win32":
        lock.close()


def _keep_mode(earlier: Path, new: Path) -> None:
    """What was private stays private."""
    with suppress(OSError):
        shutil.copymode(earlier, new)


def _patiently(move: Callable[[], object]) -> None:
    """Another writer may get there first, and on Windows a virus scanner may have a file open."""
    for _ in range(_ATTEMPTS):
        try:
            move()
            return
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.EEXIST, errno.ENOTEMPTY, errno.EACCES):
                raise
        time.sleep(_PAUSE_SECONDS)
    move()


def _exchange(one: Path, other: Path) -> bool:
    """Swap two names in one step, if the system and the file system can."""
    if sys.platform == "win32":
        return False
    try:
        import ctypes

        system, first, second = ctypes.CDLL(None), os.fsencode(one), os.fsencode(other)
        if sys.platform == "darwin":
            return bool(system.renamex_np(first, second, _EXCHANGE) == 0)
        return bool(system.renameat2(_AT_FDCWD, first, _AT_FDCWD, second, _EXCHANGE) == 0)
    except (ImportError, AttributeError, OSError):
        return False
