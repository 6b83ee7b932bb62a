"""Generators and their windows, kept between runs. One that cannot be read or written only costs time."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from edgehar import __version__
from edgehar.base.atomic import new_file
from edgehar.data.spool import cache_folder

FORMAT = 2
MOST_BYTES = 2 << 30  # of all entries; the least recently used go


def _checksum(tensors: dict[str, Tensor]) -> str:
    digest = hashlib.sha256()
    for name, tensor in sorted(tensors.items()):
        digest.update(repr((name, tensor.dtype, tensor.shape)).encode() + tensor.numpy().tobytes())
    return digest.hexdigest()


class Entry:
    """One file, named by a hash of `terms`: everything that its tensors depend on."""

    def __init__(self, *terms: object) -> None:
        folder = cache_folder()
        name = hashlib.sha256(repr((FORMAT, __version__, terms)).encode()).hexdigest()[:32]
        self.path = folder / "generators" / f"{name}.safetensors" if folder else None

    def read(self) -> dict[str, Tensor] | None:
        """None where the entry is absent or damaged."""
        if self.path is None:
            return None
        try:
            with safe_open(self.path, "pt") as file:
                tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
                if file.metadata()["sha256"] != _checksum(tensors):
                    return None
        except (OSError, SafetensorError, ValueError, KeyError, TypeError, RuntimeError):
            return None
        with suppress(OSError):
            os.utime(self.path)
        return tensors

    def restore(self, tensors: dict[str, Tensor]) -> list[float]:
        """As a checkpoint does."""
        if not (stored := self.read()):
            return []
        for name, tensor in tensors.items():
            tensor.copy_(stored[name])
        return stored["scores"].tolist()

    def write(self, tensors: dict[str, Tensor], scores: Sequence[float] = ()) -> None:
        if self.path is None:
            return
        on_host = {name: tensor.detach().cpu().contiguous() for name, tensor in tensors.items()}
        on_host["scores"] = torch.tensor(scores)
        with suppress(OSError):
            with new_file(self.path) as partial:
                partial.write_bytes(save(on_host, {"sha256": _checksum(on_host)}))
            entries = {path: path.stat() for path in self.path.parent.glob("[0-9a-f]" * 32 + ".safetensors")}
            total = 0
            for path in sorted(entries, key=lambda path: -entries[path].st_mtime):
                total += entries[path].st_size
                if total > MOST_BYTES and path != self.path:
                    path.unlink()
