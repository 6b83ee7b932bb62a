"""The channel-independence paper's own ensemble: appendix B.2, section 5.1 and appendix E.1."""

import math
from dataclasses import replace

import torch
from torch import Tensor, nn

from edgehar.models.ensemble import Ensemble
from edgehar.models.frontend import Features
from edgehar.models.precision import full_precision
from edgehar.models.spec import Spec
from edgehar.runtime.graph.frontend import Branch


def extractor(members: int, reads: int, width: int) -> nn.Module:
    """The members' g: from [batch, member × read, time] to [batch, member × width, 1]."""
    layers: list[nn.Module] = []
    for inputs in reads, width, width:
        convolution = nn.Conv1d(members * inputs, members * width, 3, padding=1, groups=members)
        layers += convolution, nn.BatchNorm1d(members * width), nn.ReLU()
    return nn.Sequential(*layers, nn.AdaptiveAvgPool1d(1))


class Spectrum(nn.Module):
    """Section 5.1's amplitude and phase of the DFT, under appendix E.1's cosine window, up to bin N / 2."""

    taps: Tensor

    def __init__(self, length: int) -> None:
        super().__init__()
        n = torch.arange(length, dtype=torch.float64)[:, None]
        angles = 2 * math.pi * n * torch.arange(length // 2 + 1) / length
        taps = torch.stack([angles.cos(), -angles.sin()]) * torch.sin(math.pi * (n + 0.5) / length)
        # Bins 0 and N / 2 are real. Rounding noise in their other part would toss the phase between ±π.
        self.register_buffer("taps", taps.where(taps.abs() > 1e-10, 0).float(), persistent=False)

    def forward(self, signal: Tensor) -> tuple[Tensor, Tensor]:
        with full_precision(signal.device):  # half precision would scramble the phases of weak bins
            real, imaginary = signal.float() @ self.taps[0], signal.float() @ self.taps[1]
        half_turn = (real < 0) * torch.where(imaginary < 0, -math.pi, math.pi)
        phase = torch.atan(imaginary / real.where(real != 0, 1e-20)) + half_turn
        return (real * real + imaginary * imaginary).sqrt(), phase


class PublishedEnsemble(Ensemble):
    """Every parameter's first axis runs through the members in turn."""

    def __init__(self, spec: Spec) -> None:
        width = spec.widened(16)
        super().__init__(spec, [Branch("raw", 1)], width * (2 if spec.domain == "both" else 1))
        self.front = replace(self.front, step=1)  # every sample is a frame
        self.features = Features(self.front)
        if spec.domain != "frequency":
            self.time = extractor(self.size, self.reads, width)
        if spec.domain != "time":
            self.spectrum = Spectrum(spec.window)
            self.amplitude, self.phase = (extractor(self.size, self.reads, width) for _ in range(2))
            self.projection = nn.Conv1d(self.size * 2 * width, self.size * width, 1, groups=self.size)

    def _joined(self, parts: list[Tensor]) -> Tensor:
        """[batch, member × feature, 1], with each member's features of all the parts together."""
        by_member = [part.reshape(part.shape[0], self.size, -1) for part in parts]
        return torch.cat(by_member, 2).flatten(1)[:, :, None]

    def embed(self, branches: list[Tensor]) -> Tensor:
        signal = branches[0].permute(1, 2, 0)[:, self.order]
        parts = [] if self.spec.domain == "frequency" else [self.time(signal)]
        if self.spec.domain != "time":
            amplitude, phase = self.spectrum(signal)
            parts.append(self.projection(self._joined([self.amplitude(amplitude), self.phase(phase)])))
        return self._joined(parts).permute(2, 0, 1)
