"""Getting a bundle's files from a folder or a zip, or its model file alone. Either file may come as bytes."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from edgehar.base import atomic
from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle.sections import MAGIC

MANIFEST = "manifest.json"
MAX_BYTES = 256 << 20  # of all files together, unpacked
EVERYDAY = "everyday"  # the built-in model
EVERYDAY_FOLDER = Path(__file__).with_name(EVERYDAY)

Source = str | os.PathLike[str] | bytes
Read = Callable[[str], bytes | None]
"""Gives the bytes of one file of the bundle, or None where it is absent."""


def is_built_in(source: Source) -> bool:
    """Whether it names the built-in model. A path of that name comes first."""
    return not isinstance(source, bytes) and os.fspath(source) == EVERYDAY and not os.path.lexists(EVERYDAY)


def describe(source: Source) -> str:
    return "the bundle" if isinstance(source, bytes) else os.fspath(source)


def read_steadily(source: Source, read: Callable[[], atomic.Result]) -> atomic.Result:
    return read() if isinstance(source, bytes) else atomic.read_folder(Path(source), read)


def lone_model_file(source: Source) -> bytes | None:
    """The bytes of a source that starts as a model file does, whatever its name. Otherwise None."""
    if isinstance(source, bytes):
        start, size = source[: len(MAGIC)], len(source)
    elif Path(source).is_file():
        with Path(source).open("rb") as file:
            start, size = file.read(len(MAGIC)), Path(source).stat().st_size
    else:
        return None
    if not start or not MAGIC.startswith(start):
        return None
    if size > MAX_BYTES:
        raise _too_large(source)
    return source if isinstance(source, bytes) else Path(source).read_bytes()


def _too_large(source: Source) -> EdgeharError:
    return EdgeharError(f"{describe(source)} holds over {MAX_BYTES >> 20} MiB, the limit for a bundle.")


@contextmanager
def open_source(source: Source) -> Iterator[Read]:
    name, room = describe(source), MAX_BYTES

    def take(size: int) -> None:
        nonlocal room
        room -= size
        if room < 0:
            raise _too_large(source)

    if not isinstance(source, bytes) and not Path(source).is_file():
        folder = Path(source)
        if not folder.is_dir():
            raise EdgeharError(
                f"There is no bundle at {name}. The built-in one is called {EVERYDAY}. "
                "Make one with: edgehar export --model phaser --int8"
            )

        def from_folder(file: str) -> bytes | None:
            if not (folder / file).is_file():
                return None
            take((folder / file).stat().st_size)
            return (folder / file).read_bytes()

        yield from_folder
        return

    import zipfile
    import zlib

    try:
        with zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source) as archive:
            entries = {PurePosixPath(entry.filename): entry for entry in archive.infolist()}
            roots = [path.parent for path in entries if path.name == MANIFEST]
            if len(roots) > 1:
                raise EdgeharError(f"{name} holds {len(roots)} bundles. Zip only one.")

            def from_zip(file: str) -> bytes | None:
                entry = entries.get(roots[0] / file) if roots else None
                if entry is None:
                    return None
                take(entry.file_size)
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise EdgeharError(
                        f"{name} is packed by an unusual method. Unpack it, and name the folder."
                    )
                with archive.open(entry) as member:
                    return member.read(entry.file_size + 1)

            yield from_zip
    except EdgeharError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise EdgeharError(
            f"{name} is not a bundle's folder, a whole zip of one, or a model.edgehar ({error})."
        ) from error
