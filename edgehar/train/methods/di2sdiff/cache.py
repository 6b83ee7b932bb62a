"""Generators and their windows, kept between runs. One that cannot be read or written only costs time."""

import os
from contextlib import suppress

from torch import Tensor

from edgehar.base.errors import EdgeharError
from edgehar.data.spool import cache_folder
from edgehar.train.checkpoint import Checkpoint
from edgehar.train.fingerprints import fingerprint_of

MOST_BYTES = 2 << 30  # of all entries; the least recently used go


def entry_for(*terms: object) -> Checkpoint | None:
    """The `terms` are everything that its tensors depend on."""
    folder, fingerprint = cache_folder(), fingerprint_of(*terms)
    return _Entry(folder / "generators" / f"{fingerprint[:32]}.safetensors", fingerprint) if folder else None


class _Entry(Checkpoint):
    def restore(self, tensors: dict[str, Tensor]) -> list[float]:
        with suppress(OSError):
            os.utime(self.path)
        try:
            return super().restore(tensors)
        except (OSError, EdgeharError):
            return self._afresh("cannot be read")

    def _afresh(self, reason: str) -> list[float]:
        with suppress(OSError):
            self.path.unlink()
        return []

    def write(self, tensors: dict[str, Tensor], scores: list[float]) -> None:
        with suppress(OSError, EdgeharError):
            super().write(tensors, scores)
            entries = {path: path.stat() for path in self.path.parent.glob("[0-9a-f]" * 32 + ".safetensors")}
            total = 0
            for path in sorted(entries, key=lambda path: -entries[path].st_mtime):
                total += entries[path].st_size
                if total > MOST_BYTES and path != self.path:
                    path.unlink()
