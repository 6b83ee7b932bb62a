"""Training PhASER with the published settings."""

from dataclasses import replace
from functools import partial

import torch
from torch import Tensor

from edgehar.base.errors import EdgeharError
from edgehar.models.network import Network
from edgehar.models.whole.paper_phaser import segment_length
from edgehar.train.batches import hilbert
from edgehar.train.loop import cross_entropy
from edgehar.train.task import Task

MOST_SEGMENTS = 4096  # of all the channels of a window; a batch's spectra then take about 2 GB


def hilbert_transform(windows: Tensor) -> Tensor:
    """Equation 4, on [batch, time, channel]. As sgn(0) is 0, the mean goes, and with it gravity."""
    return hilbert(windows.mT).mT - windows.mean(1, keepdim=True)


def augmented_loss(model: Network, windows: Tensor, labels: Tensor, smoothing: float = 0.0) -> Tensor:
    """Section 2.2: the data and its transform are merged, so half of each batch is transformed."""
    half = len(windows) // 2
    merged = torch.cat([hilbert_transform(windows[:half]), windows[half:]])
    return cross_entropy(model, merged, labels, smoothing)


def check(task: Task) -> None:
    channels, window = len(task.spec.channels), task.spec.window
    frames = window // segment_length(window)
    if channels * frames > MOST_SEGMENTS:
        raise EdgeharError(
            f"With windows of {window} samples, PhASER's --preset paper has memory for at most "
            f"{MOST_SEGMENTS // frames} channels, and the data has {channels}. Choose fewer with --channels, "
            "or leave out the preset."
        )


def train(model: Network, task: Task) -> list[float]:
    task, loss = (
        task.in_exact_epochs(copies=2),
        partial(augmented_loss, smoothing=task.recipe.label_smoothing),
    )
    return task.fit(model, replace(task.fitting(model), loss=loss))
