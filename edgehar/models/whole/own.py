"""A user's own torch module, as a network."""

import copy

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from edgehar.base.errors import EdgeharError
from edgehar.models.network import Network
from edgehar.models.spec import Spec
from edgehar.runtime.graph.frontend import LIMIT, UNIT, Branch

LEAST_PROBABILITY = 1e-30


class Own(Network):
    """Holds a copy of the module, which it has tried on the windows of `probe`."""

    limits: Tensor

    def __init__(self, spec: Spec, module: nn.Module, probe: NDArray[np.float32]) -> None:
        super().__init__(spec, [Branch("raw", spec.step)], 1)
        self.classifier.requires_grad_(False)  # the module has its own
        self.register_buffer("limits", torch.tensor(spec.scales) * (LIMIT / UNIT), persistent=False)
        self.module = _copied(module)
        scores = _tried(self.module, torch.tensor(probe), spec)
        totals = scores.sum(dim=1)
        self.gives_probabilities = bool((scores >= 0).all()) and torch.allclose(totals, totals.new_ones(1))

    def forward(self, windows: Tensor) -> Tensor:
        scores = self.module(torch.minimum(torch.maximum(windows, -self.limits), self.limits).contiguous())
        return scores.clamp(min=LEAST_PROBABILITY).log() if self.gives_probabilities else scores


def _copied(module: nn.Module) -> nn.Module:
    if not isinstance(module, nn.Module) or isinstance(module, torch.jit.ScriptModule):
        raise EdgeharError(
            f"adopt takes an instance of torch.nn.Module that is not TorchScript, not {module!r:.80}."
        )
    # Weight normalisation keeps a computed tensor, which deepcopy refuses.
    held = (
        value for layer in module.modules() for value in vars(layer).values() if isinstance(value, Tensor)
    )
    computed = {id(tensor): tensor.detach().clone() for tensor in held if not tensor.is_leaf}
    try:
        uncompiled = getattr(module, "_orig_mod", module)
        return copy.deepcopy(uncompiled, computed).cpu().float().eval()
    except Exception as error:  # whatever the user's class raises
        raise EdgeharError(
            f"edgehar works on a copy of your module, but copy.deepcopy failed: {error}"
        ) from error


@torch.no_grad()
def _tried(module: nn.Module, probe: Tensor, spec: Spec) -> Tensor:
    """Its scores for the probe. One window is tried too, as that is what a device gives it."""
    for windows in probe[:1], probe:
        given = f"[batch, time, channel] = {list(windows.shape)}"
        try:
            scores = module(windows.clone())
        except Exception as error:
            raise EdgeharError(
                f"Your module failed on windows of {given}: {type(error).__name__}: {error}. If it takes "
                "[batch, channel, time], as Conv1d does, begin its forward with x.transpose(1, 2)."
            ) from error
        wanted = [len(windows), len(spec.classes)]
        if not isinstance(scores, Tensor) or not scores.is_floating_point() or list(scores.shape) != wanted:
            is_tensor = isinstance(scores, Tensor)
            gave = f"{scores.dtype} {list(scores.shape)}" if is_tensor else f"a {type(scores).__name__}"
            raise EdgeharError(
                f"For windows of {given}, your module must give one float tensor [batch, class] = {wanted}, "
                f"but it gave {gave}. The classes are: {', '.join(spec.classes)}."
            )
        if not scores.isfinite().all():
            raise EdgeharError("Your module gave NaN or infinite scores for windows of the training people.")
    return scores
