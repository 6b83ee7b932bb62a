"""CoDATS (Wilson, Doppa and Cook, 2020): all placements at once, with features that hide which one it is."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from edgehar.data.windows import Indices
from edgehar.models.network import Network
from edgehar.train.batches import Batches
from edgehar.train.methods.transfer.epochs import Epoch, stages, train_epochs
from edgehar.train.methods.transfer.lesson import Lesson

CRITIC_WIDTH = 500


class _WithPlacements(Batches):
    """Its labels are [batch, 2]: the class and the placement."""

    each = 1  # stretches of one placement

    def _labels(self, chosen: Indices) -> Tensor:
        labels = np.stack([self.stretches.labels[chosen], chosen // self.each], axis=1)
        return torch.as_tensor(labels, device=self.device)


def reversed_gradient(values: Tensor, strength: float) -> Tensor:
    return values.detach() + strength * (values.detach() - values)


def codats(model: Network, lesson: Lesson) -> None:
    """The target's labels are used too, as they are by every method that this is compared with."""
    placements, like = [lesson.target, *lesson.sources.values()], lesson.scratch.batches
    batches = _WithPlacements(
        lesson.labelled_at(*placements), like.window, like.size, like.augmentation, like.device
    )
    batches.each = len(lesson.labelled)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(lesson.options.seed)
        embedding, width = model.classifier.weight.shape[1], model.spec.widened(CRITIC_WIDTH)
        critic = nn.Sequential(nn.Linear(embedding, width), nn.ReLU(), nn.Linear(width, len(placements)))
    source, target = stages(lesson, len(lesson.sources))
    strength = 0.0

    def plan(marks: list[float]) -> Epoch:
        nonlocal strength
        strength = float(np.tanh(5 * len(marks) / target.epochs))  # Ganin and Lempitsky's ramp
        return Epoch(batches, target.rate)

    def loss(model: Network, windows: Tensor, labels: Tensor) -> Tensor:
        features = model.embed(model.features(windows))
        guesses = critic(reversed_gradient(features[0], strength)).float()
        told_apart = nn.functional.cross_entropy(guesses, labels[:, 1])
        return lesson.class_loss(model, features, labels[:, 0]) + told_apart

    steps = source.steps * len(lesson.sources) + target.steps
    fitting = replace(lesson.scratch, steps=steps, loss=loss, aids=critic)
    train_epochs(model, lesson, fitting, target.epochs, plan, lesson.checkpoint, last=True)
