"""The float twin of `edgehar.runtime.graph.frontend`, in torch, so that it runs on the training device."""

import torch
from torch import Tensor, nn

from edgehar.models.precision import full_precision
from edgehar.runtime.graph.frontend import LIMIT, PHASE_FLOOR, TAP_BITS, UNIT, Branch, FrontEnd, stft_taps


class Features(nn.Module):
    """From windows [batch, time, channel] in SI units to each branch's frames [time, batch, feature]."""

    gains: Tensor

    def __init__(self, front: FrontEnd) -> None:
        super().__init__()
        self.front = front
        self.register_buffer("gains", torch.tensor(front.gains() / UNIT)[:, None], persistent=False)
        for length, bins in {(b.length, b.bins) for b in front.branches if b.kind != "raw"}:
            taps = torch.tensor(stft_taps(length, bins).reshape(-1, length) / (1 << TAP_BITS)).float()
            self.register_buffer(f"taps_{length}_{bins}", taps, persistent=False)

    def forward(self, windows: Tensor) -> list[Tensor]:
        # Half precision would lose small movements beside gravity.
        with full_precision(windows.device):
            signal = (windows.mT * self.gains).clamp_(-LIMIT / UNIT, LIMIT / UNIT)  # [batch, channel, time]
            spectra: dict[tuple[int, int], tuple[Tensor, Tensor]] = {}
            return [self._frames(signal, branch, spectra) for branch in self.front.branches]

    def _frames(
        self, signal: Tensor, branch: Branch, spectra: dict[tuple[int, int], tuple[Tensor, Tensor]]
    ) -> Tensor:
        step, key = self.front.step, (branch.length, branch.bins)
        segments = signal[..., (signal.shape[-1] - branch.length) % step :].unfold(2, branch.length, step)
        segments = segments.permute(2, 0, 1, 3)  # [frame, batch, channel, sample]
        if branch.kind == "raw":
            return segments.mT.flatten(2)
        if key not in spectra:
            spectra[key] = self._stft(segments, branch)
        spectrum, magnitude = spectra[key]
        if branch.kind == "magnitude":
            values = magnitude.sqrt()
        else:
            values = spectrum / (magnitude + PHASE_FLOOR / UNIT)[:, None]
        return values.reshape(-1, *values.shape[-3:]).permute(1, 2, 0, 3).flatten(2)

    def _stft(self, segments: Tensor, branch: Branch) -> tuple[Tensor, Tensor]:
        """Equation 5 as [bin, re/im, frame, batch, channel], and equation 6's magnitude."""
        taps = self.get_buffer(f"taps_{branch.length}_{branch.bins}")
        spectrum = (taps @ segments.reshape(-1, branch.length).T).view(branch.bins, 2, *segments.shape[:3])
        real, imaginary = spectrum.unbind(1)
        return spectrum, torch.addcmul(real.square(), imaginary, imaginary).sqrt_()
