"""ASAM's losses. Each squared norm is taken within a window, then averaged over the batch."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import normalize

SIGMA = 1.0  # Table 5, for activities


def _squared_norm(matrices: Tensor) -> Tensor:
    return matrices.square().sum((1, 2)).mean()


def generalisation_loss(original: Tensor, aligned: Tensor) -> Tensor:
    """Equation 3: L_dg, from Z_ori and Z_dg [batch, channel, time]."""
    return _squared_norm(original - aligned)


def decorrelation_loss(hidden: Tensor) -> Tensor:
    """Equations 4 and 5: L_spa, from Z [batch, channel, time]."""
    return _squared_norm(hidden @ hidden.mT - torch.eye(hidden.shape[1], device=hidden.device))


def gaussian_kernel_loss(states: Tensor, sigma: float = SIGMA) -> Tensor:
    """Algorithm 1: L_temp, from C [batch, time, state]."""
    times = torch.arange(states.shape[1], device=states.device) / states.shape[1]
    kernel = torch.exp(-(times[:, None] - times).square() / (2 * sigma**2))
    return _squared_norm(states @ states.mT - kernel)


@dataclass(frozen=True)
class Penalties:
    """What each phase adds to the class loss. The weights are those of Table 5 for UCI-HAR."""

    temporal: float = 1e-3  # λ1
    spatial: float = 1e-3  # λ2
    generalisation: float = 0.5  # λ3
    # As printed, the norms grow with the window and start at hundreds of times the class loss. Normalised,
    # the two products are correlations, as the paper's text calls them, and L_dg is a mean.
    normalised: bool = True

    def _rows(self, matrices: Tensor) -> Tensor:
        return normalize(matrices.float(), dim=-1, eps=1e-3) if self.normalised else matrices.float()

    def first_phase(self, hidden: Tensor, states: Tensor) -> Tensor:
        """Equation 7, less its class loss."""
        temporal, spatial = gaussian_kernel_loss(self._rows(states)), decorrelation_loss(self._rows(hidden))
        return self.temporal * temporal + self.spatial * spatial

    def second_phase(self, original: Tensor, aligned: Tensor) -> Tensor:
        """Equation 9, less its class loss."""
        distance = generalisation_loss(original.float(), aligned.float())
        if self.normalised:
            distance = distance / aligned[0].numel()
        return self.spatial * decorrelation_loss(self._rows(aligned)) + self.generalisation * distance
