"""Muon for the weight matrices, and Adam for the rest.

Muon steps along the orthogonalised momentum, so that weak directions learn as fast as strong ones.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from edgehar.models.layers import Conv
from edgehar.train.recipe import OptimiserSettings

MATRIX_RATE = 0.02
DECAY = 0.05
MOMENTUM = 0.9
WARM_UP = 0.08  # of the steps


def orthogonalised(matrix: Tensor) -> Tensor:
    """The matrix with its singular values pushed to about 1, by a quintic Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = torch.addmm(
            matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445
        )
    return matrix


class Optimiser:
    """All its state is the tensors of `state`."""

    def __init__(
        self,
        model: nn.Module,
        steps: int,
        settings: OptimiserSettings,
        matrices: Sequence[Tensor] | None = None,
    ) -> None:
        """Muon takes `matrices`, or else the weights of the hidden streamable layers."""
        self.steps, self.settings = steps, settings
        self.round_rate = 1.0  # the share of the rate that the present round takes
        layers = [m for m in model.modules() if isinstance(m, Conv)]
        self._groups = {id(layer.weight): layer.groups for layer in layers}
        if matrices is None:
            matrices = [layer.weight for layer in layers if layer.norm is not None and not layer.depthwise]
        self._matrices = [matrix for matrix in matrices if settings.muon and matrix.requires_grad]
        self._others: list[Tensor] = [
            p for p in model.parameters() if p.requires_grad and all(p is not m for m in self._matrices)
        ]
        self._momenta = [torch.zeros_like(matrix) for matrix in self._matrices]
        sizes = [parameter.numel() for parameter in self._others]
        # Adam's parameters are many and small, so their moments are kept end to end.
        self._first, self._second = (self._others[0].new_zeros(sum(sizes)) for _ in range(2))
        self._sizes = sizes
        self.state = {"first": self._first, "second": self._second}
        self.state |= {f"momentum.{number}": momentum for number, momentum in enumerate(self._momenta)}

    def share(self, done: int) -> float:
        """Of the full rate."""
        scheduled = min((done + 1) / (WARM_UP * self.steps), (1 - done / self.steps) / (1 - WARM_UP), 1)
        return self.round_rate * (scheduled if self.settings.scheduled else 1)

    @torch.no_grad()
    def step(self, loss: Tensor, done: int) -> None:
        """Descend on `loss`, after `done` earlier steps."""
        gradients = torch.autograd.grad(loss, self._matrices + self._others, materialize_grads=True)
        settings, share = self.settings, self.share(done)
        rate = MATRIX_RATE * share
        for matrix, gradient, momentum in zip(self._matrices, gradients, self._momenta, strict=False):
            groups = self._groups.get(id(matrix), 1)
            update = gradient.lerp(momentum.lerp_(gradient, 1 - MOMENTUM), MOMENTUM)
            if groups == 1:
                direction = orthogonalised(update)
            else:  # each group on its own, or independent networks would be coupled
                direction = torch.vmap(orthogonalised)(update.unflatten(0, (groups, -1))).flatten(0, 1)
            tallness = max(1, len(matrix) / groups / matrix.shape[1])
            matrix.mul_(1 - rate * DECAY).add_(direction, alpha=-rate * tallness**0.5)
        gradient = torch.cat([gradient.flatten() for gradient in gradients[len(self._matrices) :]])
        if settings.penalty:
            gradient.add_(
                torch.cat([parameter.flatten() for parameter in self._others]), alpha=settings.penalty
            )
        first = self._first.lerp_(gradient, 1 - MOMENTUM) / (1 - MOMENTUM ** (done + 1))
        second = self._second.lerp_(gradient.square(), 1 - settings.second_momentum) / (
            1 - settings.second_momentum ** (done + 1)
        )
        changes = (first / (second.sqrt() + 1e-8)).split(self._sizes)
        for parameter, change in zip(self._others, changes, strict=True):
            parameter.sub_(change.view_as(parameter), alpha=settings.rate * share)
