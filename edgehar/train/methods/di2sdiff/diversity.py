"""Diversity learning (appendix D): the classifier learns a window's origin as well as its class."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from edgehar.models.grouped import Grouped
from edgehar.models.layers import Conv
from edgehar.models.network import Network
from edgehar.train.batches import Batches
from edgehar.train.generator_settings import Settings
from edgehar.train.loop import Diversity, Loss


def _cross_entropy(logits: Tensor, labels: Tensor) -> Tensor:
    """Of logits [batch, member, label]: a sum over an ensemble's members, as its own loss is."""
    wanted = labels[:, None].expand(-1, logits.shape[1])
    return nn.functional.cross_entropy(logits.float().mT, wanted, reduction="sum") / len(labels)


def class_origin_loss(logits: Tensor, classes: Tensor, origins: Tensor) -> Tensor:
    """Equation 10, over 2C labels. An origin is 1 for a real window, and 0 for a generated one."""
    return _cross_entropy(logits, classes + origins * (logits.shape[2] // 2))


def origin_specific_loss(logits: Tensor, origins: Tensor) -> Tensor:
    """Equation 11, over 2 labels."""
    return _cross_entropy(logits, origins)


def class_specific_loss(loss: Loss, model: Network, windows: Tensor, labels: Tensor) -> Tensor:
    """Equation 12, with the kind's own loss in the place of ℓ."""
    return loss(model, windows, labels)


def _classes(labels: Tensor) -> Tensor:
    """[batch], whether the labels are classes, probabilities, or pairs of a class and a placement."""
    if labels.ndim == 1:
        return labels
    return labels.argmax(1) if labels.is_floating_point() else labels[:, 0]


@contextmanager
def _features(model: Network) -> Iterator[list[Tensor]]:
    """Collects G_f's output [batch, feature], from whoever runs the model."""
    found: list[Tensor] = []
    reader = getattr(model, "class_projection", model.classifier)
    hook = reader.register_forward_pre_hook(lambda _, inputs: found.append(inputs[0].flatten(0, -2)))
    try:
        yield found
    finally:
        hook.remove()


class _Head(nn.Module):
    """G_proj and G_y, sized as the model's own. An ensemble's members share none, and so stay apart."""

    def __init__(self, features: int, labels: int, like: Conv) -> None:
        super().__init__()
        self.members, projected = like.groups, like.groups * like.weight.shape[1]
        layer = partial(Grouped, groups=self.members, norm=False, relu=False)
        self.layers = nn.Sequential(layer(features, projected), layer(projected, self.members * labels))

    def forward(self, features: Tensor) -> Tensor:
        return self.layers(features[None]).reshape(len(features), self.members, -1)


class Padding(Batches):
    """Generated windows, which get the same ordinary augmentation as the real ones."""

    def of_classes(self, classes: Tensor, random: np.random.Generator) -> Tensor:
        """[batch, time, channel]: a window of each of the `classes`. The stretches are sorted by label."""
        wanted = classes.numpy(force=True)
        first, after = (np.searchsorted(self.stretches.labels, wanted, side) for side in ("left", "right"))
        return self._altered(self._warped(random.integers(first, after), random), random).mT


class DiversityLearning(Diversity):
    """Algorithm 1. Generated windows replace real ones of their class, so a step costs as many windows."""

    def __init__(self, model: Network, padding: Padding, settings: Settings) -> None:
        super().__init__()
        self.padding, self.settings = padding, settings
        with _features(model) as found:
            model.logits(padding.stretches[:1].cut().samples)
        width, classes = found[0].shape[1], len(model.spec.classes)
        self.class_origin = _Head(width, 2 * classes, model.classifier)
        self.origin = _Head(width, 2, model.classifier)

    def mixed(self, windows: Tensor, labels: Tensor, random: np.random.Generator) -> tuple[Tensor, Tensor]:
        """The batch with its share of generated windows, and each window's origin."""
        classes = _classes(labels)
        able = np.isin(classes.numpy(force=True), self.padding.stretches.labels)
        if labels.ndim == 2 and not labels.is_floating_point():  # generated windows are of placement 0
            able &= labels[:, 1].numpy(force=True) == 0
        order = random.permutation(np.flatnonzero(able))
        if not len(order):
            return windows, torch.ones_like(classes)
        rows = torch.as_tensor(order[: math.ceil(len(order) * self.settings.generated_share)]).to(
            windows.device
        )
        generated = self.padding.of_classes(classes[rows], random)
        mixed, origins = windows.clone(), torch.ones_like(classes)
        mixed[rows], origins[rows] = generated, 0  # MPS lacks `index_copy` in older releases of torch
        return mixed, origins

    def updates(
        self, loss: Loss, model: Network, windows: Tensor, labels: Tensor, random: np.random.Generator
    ) -> list[Callable[[], Tensor]]:
        classes, weight = _classes(labels), self.settings.origin_weight
        windows, origins = self.mixed(windows, labels, random)

        def features() -> Tensor:
            with _features(model) as found:
                model(windows)
            return found[0]

        def first(features: Tensor) -> Tensor:
            return class_origin_loss(self.class_origin(features), classes, origins)

        def second(features: Tensor) -> Tensor:
            return origin_specific_loss(self.origin(features), origins)

        third = partial(class_specific_loss, loss, model, windows, labels)
        if weight is None:
            return [lambda: first(features()), lambda: second(features()), third]

        def together() -> Tensor:
            with _features(model) as found:
                total = third()
            seen = found[0] if found else features()
            return total + weight * (first(seen) + second(seen))

        return [together]
