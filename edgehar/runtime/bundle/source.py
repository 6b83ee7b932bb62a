"""Getting a bundle's files, from a folder, a zip file or the bytes of a zip file."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from edgehar.base import atomic
from edgehar.base.errors import EdgeharError

MANIFEST = "manifest.json"
MAX_BYTES = 256 << 20  # of all files together, unpacked

Source = str | os.PathLike[str] | bytes
Read = Callable[[str], bytes | None]
"""Gives the bytes of one file of the bundle, or None where it is absent."""


def describe(source: Source) -> str:
    return "the bundle" if isinstance(source, bytes) else os.fspath(source)


def read_steadily(source: Source, read: Callable[[], atomic.Result]) -> atomic.Result:
    return read() if isinstance(source, bytes) else atomic.read_folder(Path(source), read)


@contextmanager
def open_source(source: Source) -> Iterator[Read]:
    name, room = describe(source), MAX_BYTES

    def take(size: int) -> None:
        nonlocal room
        room -= size
        if room < 0:
            raise EdgeharError(f"{name} holds over {MAX_BYTES >> 20} MiB, the limit for a bundle.")

    if not isinstance(source, bytes) and not Path(source).is_file():
        folder = Path(source)
        if not folder.is_dir():
            raise EdgeharError(
                f"There is no bundle at {name}. Make one with: edgehar export --model phaser --int8"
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
            f"{name} is neither a bundle's folder nor a whole zip of one ({error})."
        ) from error
