"""The plain training that the ASAM and PhASER papers share."""

import math
from dataclasses import replace
from functools import partial

import torch
from torch import Tensor

from edgehar.data.windows import Stretches
from edgehar.models.network import Network
from edgehar.train.batches import Batches
from edgehar.train.loop import Fitting
from edgehar.train.optimiser import Adam
from edgehar.train.task import Task

RATE = 1e-3


def class_loss(model: Network, windows: Tensor, labels: Tensor) -> Tensor:
    """L_CE, with no label smoothing."""
    return torch.nn.functional.cross_entropy(model(windows).float(), labels)


def published_fitting(task: Task, stretches: Stretches, batch: int, epochs: int, copies: int = 1) -> Fitting:
    """Adam at a steady rate, keeping the best checkpoint. An epoch has `copies` of each window."""
    usual = task.fitting.batches
    windows = copies * len(stretches.windows(usual.window))
    return replace(
        task.fitting,
        batches=Batches(stretches, usual.window, min(batch, windows), usual.augmentation, usual.device),
        steps=(task.options.epochs or epochs) * math.ceil(windows / batch),
        loss=class_loss,
        optimiser=partial(Adam, rate=RATE),
        margin=0.0,
    )
