"""The kinds that have a way of training of their own, and the generators of `--augment`."""

import importlib

from edgehar.models.network import Network
from edgehar.models.spec import AUGMENTATIONS, architecture
from edgehar.train.loop import fit
from edgehar.train.task import Task


def augmented(model: Network, task: Task) -> Task:
    """Refuse a task that its method or generator cannot do, then give it with the generated windows."""
    method = architecture(task.spec).method
    if method:
        importlib.import_module(method).check(task)
    if not task.options.augment:
        return task
    generator = importlib.import_module(AUGMENTATIONS[task.options.augment])
    generator.check(task)
    return generator.augment(model, task)


def train_model(model: Network, task: Task) -> list[float]:
    """Train `model` in place, and give each round's validation score."""
    method = architecture(task.spec).method
    if method:
        return importlib.import_module(method).train(model, task)
    return fit(model, task.fitting, task.checkpoint, task.progress)
