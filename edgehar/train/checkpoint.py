"""The state of unfinished training: one safetensors file beside the run folder to be."""

import glob
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from edgehar.base.doubts import doubt
from edgehar.base.ownership import FileKind

FORMAT_VERSION = 2
_FILE = FileKind("a checkpoint", b'{"__metadata__":{"edgehar":', within=64)


def _checksum(tensors: dict[str, Tensor]) -> str:
    return hashlib.sha256(save(tensors)).hexdigest()


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    fingerprint: str  # of the data and the recipe; a checkpoint of any other is not resumed

    @classmethod
    def beside(cls, run: Path, fingerprint: str) -> "Checkpoint":
        return cls(run.resolve().with_name(f"{run.resolve().name}.checkpoint"), fingerprint)

    def of_stage(self, stage: str) -> "Checkpoint":
        """For a stage of training that comes before the last."""
        return Checkpoint(self.path.with_name(f"{self.path.name}-{stage}"), self.fingerprint)

    def remove(self) -> None:
        """With those of its stages."""
        stages = self.path.parent.glob(f"{glob.escape(self.path.name)}-*")
        for path in filter(_FILE.holds, [*stages, self.path]):
            path.unlink(missing_ok=True)

    def write(self, tensors: dict[str, Tensor], scores: list[float]) -> None:
        about = {"format_version": FORMAT_VERSION, "fingerprint": self.fingerprint, "scores": scores}
        on_host = {name: tensor.cpu().contiguous() for name, tensor in tensors.items()}
        about["sha256"] = _checksum(on_host)
        with _FILE.writing(self.path) as partial:
            partial.write_bytes(save(on_host, {"edgehar": json.dumps(about)}))

    def restore(self, tensors: dict[str, Tensor]) -> list[float]:
        """Fill `tensors`, and give the score of each round done. With nothing to resume, none."""
        _FILE.check(self.path)
        if not self.path.exists():
            return []
        try:
            with safe_open(self.path, "pt") as file:
                about = json.loads(file.metadata()["edgehar"])
                if (about["format_version"], about["fingerprint"]) != (FORMAT_VERSION, self.fingerprint):
                    return self._afresh("comes from other data or options")
                stored = {name: file.get_tensor(name).view_as(tensor) for name, tensor in tensors.items()}
                if _checksum(stored) != about["sha256"]:
                    return self._afresh("is damaged")
                scores = [float(score) for score in about["scores"]]
        except (SafetensorError, ValueError, KeyError, TypeError, RuntimeError):
            return self._afresh("is damaged")
        for name, tensor in tensors.items():
            tensor.copy_(stored[name])
        return scores

    def _afresh(self, reason: str) -> list[float]:
        doubt(f"{self.path} {reason}, so training starts afresh.")
        return []
