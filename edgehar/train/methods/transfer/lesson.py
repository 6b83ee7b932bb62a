"""What every method of transfer is given."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.base.progress import Progress
from edgehar.data import Dataset
from edgehar.data.dataset import seen_from
from edgehar.data.names import listed
from edgehar.data.placements import placements_of
from edgehar.data.windows import Stretches
from edgehar.models.network import Network
from edgehar.train.batches import Batches
from edgehar.train.checkpoint import Checkpoint
from edgehar.train.loop import LABEL_SMOOTHING, Fitting
from edgehar.train.options import TrainOptions


@dataclass(frozen=True, eq=False)
class Lesson:
    """All stretches are of the target's channels. `paired` has the same recordings with every placement."""

    options: TrainOptions
    scratch: Fitting  # how the same network would be trained with no transfer
    window: int  # samples
    validation: Stretches
    signal: Stretches  # all that may be read without labels
    paired: Dataset
    checkpoint: Checkpoint | None
    teachers: Path | None  # a folder in which teachers are kept for other runs
    progress: Progress

    @property
    def labelled(self) -> Stretches:
        return self.scratch.batches.stretches

    def batches(self, stretches: Stretches) -> Batches:
        like = self.scratch.batches
        return Batches(stretches, like.window, like.size, like.augmentation, like.device)

    def checkpoint_of(self, stage: str) -> Checkpoint | None:
        return self.checkpoint.of_stage(stage) if self.checkpoint else None

    @property
    def target(self) -> list[int]:
        """The target's columns in `paired`."""
        return [self.paired.channels.index(name) for name in self.labelled.dataset.channels]

    @cached_property
    def sources(self) -> dict[str, list[int]]:
        """The columns that stand for the target's at each other placement that has them all."""
        others = placements_of(self.paired.channels)
        own = others.pop(next(name for name, columns in others.items() if self.target[0] in columns.values()))
        lacking = [name for name, columns in others.items() if not own.keys() <= columns.keys()]
        problem = f"Pretraining needs the target's channels ({listed(own)}), and some are missing at"
        if len(lacking) == len(others):
            raise EdgeharError(
                f"{problem} {listed(lacking)}. Choose shared ones with --channels, or use --transfer distil."
            )
        if lacking:
            warnings.warn(f"{problem} {listed(lacking)}, which it leaves out.", InputWarning, stacklevel=2)
        return {name: [others[name][channel] for channel in own] for name in others if name not in lacking}

    def labelled_at(self, *placements: list[int]) -> Stretches:
        """The labelled stretches at each of the placements in turn, under the target's channel names."""
        labelled, count = self.labelled, len(self.paired.recordings)
        views = [seen_from(self.paired, columns, labelled.dataset.channels) for columns in placements]
        dataset = Dataset(tuple(recording for view in views for recording in view.recordings))
        numbers = np.concatenate([labelled.recordings + count * place for place in range(len(views))])
        return replace(
            labelled[np.tile(np.arange(len(labelled)), len(views))], dataset=dataset, recordings=numbers
        )

    def class_loss(self, model: Network, embedding: Tensor, labels: Tensor) -> Tensor:
        smoothing = 0 if self.options.preset == "paper" else LABEL_SMOOTHING
        logits = model.taught(embedding, labels).float()
        return torch.nn.functional.cross_entropy(logits, labels, label_smoothing=smoothing)

    def loss(self, model: Network, windows: Tensor, labels: Tensor) -> Tensor:
        """Equation 4."""
        return self.class_loss(model, model.embed(model.features(windows)), labels)
