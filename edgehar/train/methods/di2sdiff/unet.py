"""The noise predictor ε_θ of section 5.4 and appendix C.1: a 1-D U-Net."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from edgehar.train.generator_settings import DenoiserSettings
from edgehar.train.methods.di2sdiff import diffusion
from edgehar.train.methods.di2sdiff.layers import Attention, OverTime

SINUSOIDS = 64
STYLE_WIDTHS = 100, 64
HEADS, HEAD_WIDTH = 4, 32


def sinusoids(steps: Tensor) -> Tensor:
    angles = steps[:, None] * torch.logspace(0, -4, SINUSOIDS // 2).to(steps.device)
    return torch.cat([angles.sin(), angles.cos()], 1)


class _Residual(nn.Module):
    """The condition scales and shifts what the first of its two convolutions gives."""

    def __init__(self, inputs: int, width: int, condition: int) -> None:
        super().__init__()
        self.first, self.second = OverTime(inputs, width, 3), OverTime(width, width, 3)
        self.first_norm, self.second_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.steering = nn.Linear(condition, 2 * width)
        self.shortcut = nn.Identity() if inputs == width else nn.Linear(inputs, width)

    def forward(self, frames: Tensor, condition: Tensor) -> Tensor:
        scale, shift = self.steering(condition)[:, None].chunk(2, -1)
        hidden = nn.functional.silu(torch.addcmul(shift, self.first_norm(self.first(frames)), 1 + scale))
        return self.shortcut(frames) + nn.functional.silu(self.second_norm(self.second(hidden)))


class _Level(nn.Module):
    def __init__(self, inputs: int, width: int, condition: int, blocks: int, attention: bool) -> None:
        super().__init__()
        self.blocks = nn.ModuleList(
            _Residual(width if n else inputs, width, condition) for n in range(blocks)
        )
        self.attention = (
            Attention(width, HEADS, min(HEAD_WIDTH, width // HEADS)) if attention else nn.Identity()
        )

    def forward(self, frames: Tensor, condition: Tensor) -> Tensor:
        for block in self.blocks:
            frames = block(frames, condition)
        return self.attention(frames)


class UNet(nn.Module):
    def __init__(self, features: int, style: int, classes: int, settings: DenoiserSettings) -> None:
        super().__init__()
        self.settings = settings
        widths, time = settings.widths, settings.time_width
        condition = time + STYLE_WIDTHS[1]
        level = condition, settings.blocks, settings.attention
        self.time = nn.Sequential(nn.Linear(SINUSOIDS, time), nn.GELU(), nn.Linear(time, time))
        self.style = nn.Sequential(nn.Linear(style, STYLE_WIDTHS[0]), nn.GELU(), nn.Linear(*STYLE_WIDTHS))
        self.activity = nn.Embedding(classes, condition) if settings.knows_class else None
        self.entry = OverTime(features, widths[0], settings.first_taps)
        self.down = nn.ModuleList(_Level(width, width, *level) for width in widths)
        self.shorten = nn.ModuleList(OverTime(a, b, 3, stride=2) for a, b in pairwise(widths))
        self.middle = _Level(widths[-1], widths[-1], condition, 1, True)
        self.up = nn.ModuleList(_Level(2 * width, width, *level) for width in widths)
        self.lengthen = nn.ModuleList(nn.ConvTranspose1d(b, a, 3, 2, 1, 1) for a, b in pairwise(widths))
        self.exit = nn.Linear(widths[0], features)
        # Lets fine grain through, which has more dimensions than the first level is wide.
        self.gate = nn.Linear(condition, features) if settings.predicts_signal else None

    def forward(self, noisy: Tensor, steps: Tensor, styles: Tensor, labels: Tensor) -> Tensor:
        """The noise in `noisy` [batch, time, feature]. A style of zeros is the paper's ∅."""
        condition = torch.cat([self.time(sinusoids(steps)), self.style(styles)], 1)
        if self.activity is not None:
            condition = condition + self.activity(labels)
        condition = nn.functional.silu(condition)
        frames, skips = self.entry(noisy), []
        for depth, level in enumerate(self.down):
            frames = level(self.shorten[depth - 1](frames) if depth else frames, condition)
            skips.append(frames)
        frames = self.middle(frames, condition)
        for depth in reversed(range(len(skips))):
            frames = self.up[depth](
                torch.cat([frames[:, : skips[depth].shape[1]], skips[depth]], -1), condition
            )
            if depth:
                frames = self.lengthen[depth - 1](frames.mT).mT
        if self.gate is None:
            return self.exit(frames)
        passed = diffusion.forward_process(noisy, steps, noisy.new_zeros(())) * self.gate(condition)[:, None]
        return diffusion.implied_noise(noisy, steps, self.exit(frames) + passed)

    def loss(self, signal: Tensor, styles: Tensor, labels: Tensor) -> Tensor:
        """Equation 5, with styles dropped at random."""
        steps = torch.randint(1, diffusion.STEPS + 1, (len(signal),)).to(signal.device)
        noise = torch.randn_like(signal)
        styles = styles * (torch.rand_like(styles[:, :1]) >= self.settings.dropped)
        predicted = self(diffusion.forward_process(signal, steps, noise), steps, styles, labels)
        weights = diffusion.signal_weights(steps).to(signal.device) if self.settings.predicts_signal else 1.0
        return diffusion.noise_loss(noise, predicted, weights)
