"""Style-fused sampling: section 5.3 and appendix C.2."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.data.windows import Indices
from edgehar.train.generator_settings import SamplingSettings
from edgehar.train.methods.di2sdiff import diffusion
from edgehar.train.methods.di2sdiff.unet import UNet


def style_combinations(labels: Indices, count: int, most: int, random: np.random.Generator) -> list[Indices]:
    """Equation 7: about `count` sets of rows of `labels`, each of one class, with the classes in turn.

    Every size from 1 to `most` is as likely, as far as the class has rows.
    """
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return [
        random.choice(rows, random.integers(1, min(most, len(rows)) + 1), replace=False)
        for _ in range(max(1, round(count / len(members))))
        for rows in members
    ]


@torch.no_grad()
def style_fused_sampling(
    unet: UNet,
    noisy: Tensor,
    styles: Sequence[Tensor],
    labels: Tensor,
    bounds: tuple[Tensor, Tensor],
    settings: SamplingSettings,
) -> Tensor:
    """Denoise `noisy` [window, frame, feature], each window guided by its own `styles` [style, H].

    Every guess at the signal is kept within `bounds` [feature].
    """
    count, device = len(noisy), noisy.device
    sizes = torch.tensor([len(combination) for combination in styles])
    owners = torch.arange(count).repeat_interleave(sizes)
    weights = (settings.guidance / (sizes if settings.shared else torch.ones(count)))[owners].to(device)
    rows, owners = torch.cat([torch.arange(count), owners]).to(device), owners.to(device)
    conditions = torch.cat([noisy.new_zeros(count, styles[0].shape[1]), *styles])
    visited = np.linspace(diffusion.STEPS, 0, settings.steps + 1).round().astype(int).tolist()
    for step, earlier in pairwise(visited):
        stop_if_cancelled()
        steps = torch.full((len(rows),), step, device=device)
        free, styled = unet(noisy[rows], steps, conditions, labels[rows]).tensor_split([count])
        noise = diffusion.fused_guidance(free, styled, owners, weights)
        if settings.rescaling:
            noise = diffusion.rescaled(noise, styled, owners, settings.rescaling)
        signal = diffusion.implied_signal(noisy, steps[:count], noise).clamp(*bounds)
        mean, deviation = diffusion.reverse_process(noisy, signal, step, earlier)
        noisy = mean + deviation * torch.randn_like(mean)
    return noisy
