"""How transfer shares its steps between the sources and the target, and the loss of every stage."""

import math
from dataclasses import dataclass, replace
from functools import partial

from torch import Tensor, nn

from edgehar.models.network import Network
from edgehar.train.loop import Fitting
from edgehar.train.task import Task

EPOCHS = 5, 20  # at each source and at the target, where the stages share the steps


@dataclass(frozen=True)
class Stage:
    steps: int
    epochs: int


def stages(task: Task, sources: int) -> tuple[Stage, Stage]:
    """What each source gets, and what the target gets.

    Pretraining takes half the steps of training from scratch. In the paper it comes on top of them.
    """
    steps = task.steps
    if not task.recipe.shares_steps:
        epochs = task.recipe.epochs or EPOCHS[1]
        half = math.ceil(epochs / 2)
        return Stage(steps // epochs * half, half), Stage(steps, epochs)
    each = max(1, steps // 2 // sources)
    rest = max(1, steps - each * sources)
    return Stage(each, min(EPOCHS[0], each)), Stage(rest, min(EPOCHS[1], rest))


def embedding_loss(task: Task, model: Network, embedding: Tensor, labels: Tensor) -> Tensor:
    logits = model.taught(embedding, labels).float()
    return nn.functional.cross_entropy(logits, labels, label_smoothing=task.recipe.label_smoothing)


def window_loss(task: Task, model: Network, windows: Tensor, labels: Tensor) -> Tensor:
    """Equation 4."""
    return embedding_loss(task, model, model.embed(model.features(windows)), labels)


def transfer_fitting(model: Network, task: Task) -> Fitting:
    return replace(task.fitting(model), loss=partial(window_loss, task))


def in_epochs(model: Network, task: Task, stage: Stage) -> Fitting:
    """A round for each epoch. The last is kept, as the paper has no validation people."""
    starts = [stage.steps * epoch // stage.epochs for epoch in range(stage.epochs)]
    return replace(transfer_fitting(model, task), steps=stage.steps, starts=starts, validation=None)
