"""Every method of training, by the name that a recipe gives it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch

from edgehar.models.building import build_seeded
from edgehar.models.network import Network
from edgehar.train.loop import balanced_accuracy
from edgehar.train.methods import asam, ci, di2sdiff, events, paper_phaser
from edgehar.train.methods.transfer.methods import TRANSFER_METHODS
from edgehar.train.task import Task


@dataclass(frozen=True)
class Method:
    # Trains the model in place, and gives the validation scores if it chose a checkpoint by them.
    train: Callable[[Any, Task], list[float] | None]
    check: Callable[[Task], None] = lambda task: None  # refuses data that it cannot use, before any training


METHODS = {
    "plain": Method(lambda model, task: task.fit(model, task.fitting(model))),
    "paper-phaser": Method(paper_phaser.train, paper_phaser.check),
    "events": Method(events.train),
    "ci": Method(ci.train, ci.check),
    "paper-ci": Method(ci.train_as_published, ci.check),
    "asam": Method(asam.train, asam.check),
    **{name: Method(train) for name, train in TRANSFER_METHODS.items()},
}


def starting_model(task: Task) -> Network:
    model = build_seeded(task.spec, task.recipe.seed)
    given = task.recipe.start.arrays if task.recipe.start else {}
    for name, tensor in model.state_dict().items():
        if name in given and given[name].shape == tensor.shape:
            tensor.copy_(torch.tensor(given[name]))
    return model


def train_model(task: Task) -> tuple[Network, list[float]]:
    """The model of the task's recipe, and its validation scores."""
    method = METHODS[task.recipe.method]
    method.check(task)
    model = starting_model(task)
    if task.recipe.generator:
        task = di2sdiff.augment(model, task, task.recipe.generator)
    scores = method.train(model, task)
    return model, scores or [balanced_accuracy(model, task.validation.cut())]
