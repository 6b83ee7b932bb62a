"""Class-balanced batches of augmented windows. The host cuts them out; the training device alters them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from edgehar.data.rotations import random_turns
from edgehar.data.windows import Indices, Stretches
from edgehar.runtime.channels import vectors
from edgehar.train.mounting import random_mountings
from edgehar.train.recipe import Augmentation

_BATCHES_AT_ONCE = 4  # spreads the cost of each call, and still fits the cache


def hilbert(signal: Tensor) -> Tensor:
    """PhASER's equation 4 along the last axis. The mean is kept, as it holds gravity and so posture."""
    if signal.is_mps and not torch.backends.mps.is_macos_or_newer(14, 0):  # which has no FFT
        return hilbert(signal.cpu()).to(signal.device)
    spectrum = torch.fft.rfft(signal)
    spectrum[..., 1:] *= -1j
    return torch.fft.irfft(spectrum, signal.shape[-1])


def resampled(spans: Tensor, positions: Tensor) -> Tensor:
    """[batch, channel, time]: `spans` [batch, channel, sample] read at `positions` [batch, time]."""
    before = positions.long()[:, None].expand(-1, spans.shape[1], -1)
    return torch.lerp(spans.gather(2, before), spans[..., 1:].gather(2, before), positions.frac()[:, None])


@dataclass(eq=False)
class Batches:
    stretches: Stretches
    window: int  # samples
    size: int
    augmentation: Augmentation
    device: torch.device
    # [stretch, ...]: what to answer in place of the label, such as a teacher's probabilities.
    targets: NDArray[Any] | None = None
    # [stretch]: of being drawn. By default every class is as likely, and within a class every moment.
    chances: NDArray[np.float64] | None = None
    mounting: str = "fixed"
    class_shares: tuple[float, ...] = ()  # [class]: multiplies the chances

    def __post_init__(self) -> None:
        labels, lengths = self.stretches.labels, self.stretches.lengths
        self._samples = [self.stretches.samples(stretch) for stretch in range(len(self.stretches))]
        self._targets = labels if self.targets is None else self.targets
        chances = lengths / np.bincount(labels, lengths)[labels] if self.chances is None else self.chances
        if self.class_shares:
            chances = chances * np.array(self.class_shares)[labels]
        self._cumulative = np.cumsum(chances)

    def draw(self, random: np.random.Generator) -> Iterator[tuple[Tensor, Tensor]]:
        """Windows [batch, time, channel] and their labels, for ever."""
        while True:
            draws = random.uniform(0, self._cumulative[-1], self.size * _BATCHES_AT_ONCE)
            chosen = np.searchsorted(self._cumulative, draws)
            windows = self._altered(self._warped(chosen, random), random).mT
            targets = torch.as_tensor(self._targets[chosen], device=self.device)
            yield from zip(windows.split(self.size), targets.split(self.size), strict=True)

    def _tensor(self, values: NDArray[np.floating]) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32).to(self.device)

    def _warped(self, chosen: Indices, random: np.random.Generator) -> Tensor:
        """[batch, channel, time]: a window of each chosen stretch, from a random start at a random speed."""
        warp = self.augmentation.warp
        speeds = np.exp(random.uniform(-warp, warp, len(chosen)))
        last = self.stretches.lengths[chosen, None] - 1
        starts = np.rint(random.random((len(chosen), 1)) * (last - speeds[:, None] * (self.window - 1)))
        rows = np.abs(starts.astype(np.int64) + np.arange(math.ceil(self.window * math.exp(warp)) + 1))
        rows = np.abs(last - np.abs(last - rows))  # a window that outruns its stretch is mirrored at the ends
        spans = np.stack([self._samples[s].take(row, axis=0) for s, row in zip(chosen, rows, strict=True)])
        positions = self._tensor(speeds[:, None] * np.arange(self.window))
        return resampled(self._tensor(spans).mT.contiguous(), positions)

    def _altered(self, signal: Tensor, random: np.random.Generator) -> Tensor:
        augmentation, count = self.augmentation, len(signal)
        shifted = round(count * augmentation.hilbert)
        if shifted:
            some = torch.as_tensor(random.permutation(count)[:shifted], device=self.device)
            signal[some] = hilbert(signal[some])
        gains = random.lognormal(0, augmentation.vigour, (count, 1, 1))
        gains = gains * random.lognormal(0, augmentation.channel_vigour, (count, signal.shape[1], 1))
        mean = signal.mean(2, keepdim=True)
        signal.sub_(mean).mul_(self._tensor(gains)).add_(mean)
        channels, classes = self.stretches.dataset.channels, self.stretches.dataset.classes
        mixing, sensors = random_turns(channels, count, augmentation.degrees, random), vectors(channels)
        if self.mounting != "fixed":
            mixing = random_mountings(self.mounting, channels, classes, count, random) @ mixing
        for axes in sensors:
            silent = random.random(count) < augmentation.silence * (1 - 2 / len(sensors))
            mixing[np.ix_(np.flatnonzero(silent), np.array(axes))] = 0
        return self._tensor(mixing) @ signal
