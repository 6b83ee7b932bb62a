"""The equations of diffusion. Steps run from 1 to T, and step 0 is the signal itself."""

import math

import torch
from torch import Tensor

STEPS = 100  # T
MOST_WEIGHT = 5.0


def cosine_schedule(steps: int = STEPS) -> Tensor:
    """β for steps 1 to T (Nichol and Dhariwal, 2021)."""
    left = torch.cos((torch.arange(steps + 1).double() / steps + 0.008) / 1.008 * math.pi / 2) ** 2
    return (1 - left[1:] / left[:-1]).clamp(max=0.999)


KEPT = torch.cat([torch.ones(1), (1 - cosine_schedule()).cumprod(0)])
"""ᾱ for steps 0 to T: the share of the variance that is still signal."""


def _sizes(steps: Tensor, like: Tensor) -> tuple[Tensor, Tensor]:
    """Of the signal and of the noise, [batch, 1, 1]."""
    kept = KEPT[steps.cpu()].view(-1, 1, 1)
    return kept.sqrt().float().to(like.device), (1 - kept).sqrt().float().to(like.device)


def forward_process(signal: Tensor, steps: Tensor, noise: Tensor) -> Tensor:
    """Equation 2, taken `steps` [batch] times at once."""
    of_signal, of_noise = _sizes(steps, signal)
    return of_signal * signal + of_noise * noise


def implied_signal(noisy: Tensor, steps: Tensor, noise: Tensor) -> Tensor:
    of_signal, of_noise = _sizes(steps, noisy)
    return (noisy - of_noise * noise) / of_signal


def implied_noise(noisy: Tensor, steps: Tensor, signal: Tensor) -> Tensor:
    of_signal, of_noise = _sizes(steps, noisy)
    return (noisy - of_signal * signal) / of_noise


def reverse_process(noisy: Tensor, signal: Tensor, step: int, earlier: int) -> tuple[Tensor, float]:
    """Equations 1 and 4: the mean and deviation at an `earlier` step, given a guess at the signal."""
    now, before = float(KEPT[step]), float(KEPT[earlier])
    beta = 1 - now / before
    mean = (before**0.5 * beta * signal + (1 - beta) ** 0.5 * (1 - before) * noisy) / (1 - now)
    return mean, (beta * (1 - before) / (1 - now)) ** 0.5


def noise_loss(noise: Tensor, predicted: Tensor, weights: Tensor | float = 1.0) -> Tensor:
    """Equation 3, and equation 5 where the prediction had a style. It is a mean over values, not a sum."""
    return (weights * (noise - predicted).square().mean((1, 2))).mean()


def signal_weights(steps: Tensor) -> Tensor:
    """For `noise_loss`: the error in the signal then counts 1 + SNR times, up to a limit.

    Unweighted, the noisy steps that settle posture and rhythm count for almost nothing.
    """
    kept = KEPT[steps.cpu()]
    ratio = kept / (1 - kept)
    return ((1 + ratio).clamp(max=MOST_WEIGHT) / ratio).float()


def fused_guidance(free: Tensor, styled: Tensor, owners: Tensor, weights: Tensor) -> Tensor:
    """Equation 8, which appendix B derives from equation 9. With one style each it is equation 6.

    `free` [window, ...] is the noise predicted without a style. `styled` [style, ...] is that with each
    style, of the window `owners` [style], and `weights` [style] is ω.
    """
    return free.index_add(0, owners, weights.view(-1, 1, 1) * (styled - free[owners]))


def rescaled(guided: Tensor, styled: Tensor, owners: Tensor, share: float) -> Tensor:
    """Strong guidance inflates the noise. This takes it part of the way back to its styles' mean size."""
    sizes = styled.std((1, 2))
    wanted = sizes.new_zeros(len(guided)).index_add(0, owners, sizes) / owners.bincount()
    return guided * (1 - share + share * wanted / guided.std((1, 2))).view(-1, 1, 1)
