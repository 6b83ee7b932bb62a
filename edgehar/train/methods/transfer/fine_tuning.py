"""Fine-tuning at the target: the paper's appendix A."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch
from torch import nn

from edgehar.models.network import Network
from edgehar.train.methods.transfer.epochs import Epoch, Stage, train_epochs
from edgehar.train.methods.transfer.lesson import Lesson

PARTITIONS = 10  # k
PATIENCE = 5  # R
MOST_SCORED = 256  # windows of the partition that is left out


def adaptive_rate(loss: float) -> float:
    """Equation 9 has 1 - loss, which turns negative. This agrees for a small loss, and stays positive.

    The floor lets a model that starts out confidently wrong still learn.
    """
    return max(math.exp(-loss), 0.1)


def has_degenerated(losses: list[float]) -> bool:
    """The stop rule: the loss has risen R times in a row."""
    return len(losses) > PATIENCE and all(a < b for a, b in pairwise(losses[-PATIENCE - 1 :]))


def fine_tune(model: Network, lesson: Lesson, stage: Stage, trained: nn.Module | None = None) -> None:
    windows = lesson.labelled.windows(lesson.window)
    partitions = np.random.default_rng(lesson.options.seed).permutation(len(windows)) % PARTITIONS

    def plan(losses: list[float]) -> Epoch | None:
        left_out = partitions == np.random.default_rng([lesson.options.seed, len(losses)]).choice(partitions)
        scored = windows[left_out].thinned(MOST_SCORED).cut()
        logits = torch.tensor(model.logits(scored.samples))
        loss = nn.functional.cross_entropy(logits, torch.tensor(scored.labels)).item()
        if has_degenerated([*losses, loss]):
            return None
        return Epoch(lesson.batches(windows[~left_out]), stage.rate * adaptive_rate(loss), loss)

    fitting = replace(lesson.scratch, steps=stage.steps, loss=lesson.loss, stage="Fine-tuning")
    train_epochs(model, lesson, fitting, stage.epochs, plan, lesson.checkpoint, trained=trained, last=True)
