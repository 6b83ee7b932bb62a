"""PhASER as published: 2-D convolutions over a spectrogram. docs/phaser.md lists what the paper leaves open.

Feature maps are [batch, channel, bin, frame].
"""

import math
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.utils.checkpoint import checkpoint

from edgehar.models.precision import full_precision
from edgehar.models.spec import Spec
from edgehar.models.whole.base import WholeWindow

POINTS = 1024  # of each transform, by Table 6
BINS = POINTS // 2 + 1
BANDS = 3
ENCODED = 2  # the paper's 2c, with c = 1
DEPTHWISE_WIDTHS = 16, 32, 64  # these and the next give about the parameters of Table 16
TEMPORAL_LAYERS = 3
_PART_VALUES = 1 << 22  # of r, held at once
_SCORED_FRAMES = 256  # of all the windows scored at once


def segment_length(window: int) -> int:
    """Table 6 has 4 samples for windows of 128 and 200, and 16 for 3,000."""
    return 4 if window <= 1024 else 16


def stft_taps(length: int) -> Tensor:
    """Equation 5 as [re/im × bin, sample], with the Hann window, sign and scale of `scipy.signal.stft`."""
    hann = np.hanning(length + 1)[:-1]
    angles = 2 * np.pi * np.outer(np.arange(BINS), np.arange(length)) / POINTS
    # Rounding makes sin(π) exactly zero. Its noise would decide between phases of π and -π.
    waves = np.concatenate([np.cos(angles), -np.sin(angles)]).round(12)
    return torch.tensor(waves * hann / hann.sum(), dtype=torch.float32)


def stft(signal: Tensor, taps: Tensor) -> tuple[Tensor, Tensor]:
    """Equation 5: the real and imaginary maps of [batch, channel, time]. Segments do not overlap."""
    _, channels, samples = signal.shape
    spectrum = taps @ signal.reshape(-1, channels, samples // taps.shape[1], taps.shape[1]).mT
    return spectrum[:, :, :BINS], spectrum[:, :, BINS:]


def magnitude(real: Tensor, imaginary: Tensor) -> Tensor:
    """Equation 6: Mag."""
    return (real * real + imaginary * imaginary).sqrt()


def phase(real: Tensor, imaginary: Tensor) -> Tensor:
    """Equation 6: Pha. ONNX has no atan2, and the exporters' stand-ins differ from torch's at zero."""
    half_turn = torch.where(imaginary < 0, -math.pi, math.pi) * (real < 0)
    return torch.atan(imaginary / torch.where(real == 0, 1e-30, real)) + half_turn


class SubSpectralNorm(nn.Module):
    """Section 2.3: each band of each channel has statistics of its own. The bins divide evenly."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.norm = nn.BatchNorm2d(channels * BANDS)

    def forward(self, maps: Tensor) -> Tensor:
        _, channels, bins, frames = maps.shape
        bands = maps.reshape(-1, channels * BANDS, bins // BANDS, frames)
        return self.norm(bands).reshape(-1, channels, bins, frames)


def _encoder(channels: int) -> nn.Module:
    return nn.Sequential(nn.Conv2d(channels, ENCODED, 5, padding=2), SubSpectralNorm(ENCODED))


def _block(inputs: int, outputs: int, bins: int, stride: int) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, (bins, 3), (stride, 1), (bins // 2, 1), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.SiLU())


class PaperPhaser(WholeWindow):
    taps: Tensor

    def __init__(self, spec: Spec) -> None:
        width = DEPTHWISE_WIDTHS[-1]
        super().__init__(spec, width)
        self.register_buffer("taps", stft_taps(segment_length(spec.window)), persistent=False)
        self.magnitude_encoder = _encoder(len(spec.channels))  # F_Mag
        self.phase_encoder = _encoder(len(spec.channels))  # F_Pha
        self.fusion = nn.Conv2d(2 * ENCODED, ENCODED, 5, padding=2)  # F_Fus
        widths = pairwise((ENCODED, *DEPTHWISE_WIDTHS))
        self.depthwise = nn.Sequential(*(_block(*pair, 5, 4) for pair in widths))  # F_Dep, less its pooling
        self.temporal = nn.Sequential(*(_block(width, width, 1, 1) for _ in range(TEMPORAL_LAYERS)))  # F_Tem
        self.residual = nn.Sequential(nn.Linear(ENCODED, width), nn.SiLU())  # g_Res, pointwise
        self.head = nn.Sequential(nn.Linear(width, width), nn.SiLU())  # with the classifier, g_Cls

    def phase_residual(self, temporal: Tensor, phases: Tensor) -> Tensor:
        """Equation 7: r, with its channels last. `temporal` has one bin, which is broadcast to all."""
        return temporal.permute(0, 2, 3, 1) + self.residual(phases.permute(0, 2, 3, 1))

    def _pooled(self, temporal: Tensor, phases: Tensor) -> Tensor:
        return self.phase_residual(temporal, phases).relu().mean((1, 2))

    def body(self, signal: Tensor) -> Tensor:
        with full_precision(signal.device):
            spare = signal.shape[-1] % self.taps.shape[1]
            spectrum = stft(signal[..., spare:], self.taps)
            magnitudes, phases = magnitude(*spectrum), phase(*spectrum)
        phases = self.phase_encoder(phases)
        fused = self.fusion(torch.cat([self.magnitude_encoder(magnitudes), phases], 1))
        temporal = self.temporal(self.depthwise(fused).mean(2, keepdim=True))
        if not self.training:
            return self._pooled(temporal, phases)
        # r is megabytes a window, so it is made for a few at a time, and made again for the gradient.
        size = max(1, _PART_VALUES // (temporal[0].numel() * BINS))
        parts = zip(temporal.split(size), phases.split(size), strict=True)
        return torch.cat([checkpoint(self._pooled, *part, use_reentrant=False) for part in parts])

    def logits(self, windows: NDArray[np.float32]) -> NDArray[np.float32]:
        size = max(1, _SCORED_FRAMES * self.taps.shape[1] // windows.shape[1])
        scored = super().logits
        return np.concatenate([scored(windows[at : at + size]) for at in range(0, len(windows), size)])
