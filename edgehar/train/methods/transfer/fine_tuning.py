"""Fine-tuning at the target: the paper's appendix A."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch
from torch import nn

from edgehar.models.network import Network
from edgehar.train.loop import Round
from edgehar.train.methods.transfer.stages import Stage, in_epochs
from edgehar.train.task import Task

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


def fine_tune(model: Network, task: Task, stage: Stage) -> None:
    windows = task.training.windows(task.spec.window)
    partitions = np.random.default_rng(task.recipe.seed).permutation(len(windows)) % PARTITIONS

    def plan(losses: list[float]) -> Round | None:
        left_out = partitions == np.random.default_rng([task.recipe.seed, len(losses)]).choice(partitions)
        scored = windows[left_out].thinned(MOST_SCORED).cut()
        logits = torch.tensor(model.logits(scored.samples))
        loss = nn.functional.cross_entropy(logits, torch.tensor(scored.labels)).item()
        if has_degenerated([*losses, loss]):
            return None
        return Round(task.batches(model, windows[~left_out]), adaptive_rate(loss), loss)

    task.fit(model, replace(in_epochs(model, task, stage), plan=plan, stage="Fine-tuning"))
