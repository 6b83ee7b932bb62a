"""CoDATS (Wilson, Doppa and Cook, 2020): all placements at once, with features that hide which one it is."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from edgehar.models.network import Network
from edgehar.train.loop import Round
from edgehar.train.methods.transfer.sources import labelled_at, sources_of, target_columns
from edgehar.train.methods.transfer.stages import Stage, embedding_loss, in_epochs, stages
from edgehar.train.task import Task

CRITIC_WIDTH = 500


def reversed_gradient(values: Tensor, strength: float) -> Tensor:
    return values.detach() + strength * (values.detach() - values)


def codats(model: Network, task: Task) -> None:
    """The target's labels are used too, as they are by every method that this is compared with."""
    sources = sources_of(task)
    placements = [target_columns(task), *sources.values()]
    everywhere = labelled_at(task, placements)
    class_and_placement = np.stack([everywhere.labels, np.arange(len(everywhere)) // len(task.training)], 1)
    batches = replace(task.batches(model, everywhere), targets=class_and_placement)
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(task.recipe.seed)
        embedding, width = model.classifier.weight.shape[1], model.spec.widened(CRITIC_WIDTH)
        critic = nn.Sequential(nn.Linear(embedding, width), nn.ReLU(), nn.Linear(width, len(placements)))
    source, target = stages(task, len(sources))
    strength = 0.0

    def plan(scores: list[float]) -> Round:
        nonlocal strength
        strength = float(np.tanh(5 * len(scores) / target.epochs))  # Ganin and Lempitsky's ramp
        return Round(batches)

    def loss(model: Network, windows: Tensor, labels: Tensor) -> Tensor:
        features = model.embed(model.features(windows))
        guesses = critic(reversed_gradient(features[0], strength)).float()
        told_apart = nn.functional.cross_entropy(guesses, labels[:, 1])
        return embedding_loss(task, model, features, labels[:, 0]) + told_apart

    whole = Stage(source.steps * len(sources) + target.steps, target.epochs)
    task.fit(model, replace(in_epochs(model, task, whole), plan=plan, loss=loss, aids=critic))
