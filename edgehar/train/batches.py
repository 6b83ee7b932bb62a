"""Class-balanced batches of augmented windows. The host cuts them out; the training device alters them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from edgehar.data.rotations import random_turns
from edgehar.data.windows import Indices, Stretches
from edgehar.runtime.channels import vectors

_BATCHES_AT_ONCE = 4  # spreads the cost of each call, and still fits the cache


@dataclass(frozen=True)
class Augmentation:
    degrees: float = 35.0  # the sensor turns by up to this
    warp: float = 0.2  # the speed changes by up to e to this power
    vigour: float = 0.2  # standard deviation of the log of the gain on movement about the window's mean
    channel_vigour: float = 0.1  # the same, for each channel on its own
    silence: float = 0.3  # the chance that a sensor reads zero, where there are many; with two, none does
    hilbert: float = 0.05  # the share of windows that are shifted in phase


def hilbert(signal: Tensor) -> Tensor:
    """PhASER's equation 4 along the last axis. The mean is kept, as it holds gravity and so posture."""
    spectrum = torch.fft.rfft(signal)
    spectrum[..., 1:] *= -1j
    return torch.fft.irfft(spectrum, signal.shape[-1])


def resampled(spans: Tensor, positions: Tensor) -> Tensor:
    """[batch, channel, time]: `spans` [batch, channel, sample] read at `positions` [batch, time]."""
    before = positions.long()[:, None].expand(-1, spans.shape[1], -1)
    return torch.lerp(spans.gather(2, before), spans[..., 1:].gather(2, before), positions.frac()[:, None])


class Batches:
    """Every class is as likely, and within a class every moment."""

    def __init__(
        self, stretches: Stretches, window: int, size: int, augmentation: Augmentation, device: torch.device
    ) -> None:
        self.stretches, self.window, self.size = stretches, window, size
        self.augmentation, self.device = augmentation, device
        self._samples = [stretches.samples(stretch) for stretch in range(len(stretches))]
        chances = stretches.lengths / np.bincount(stretches.labels, stretches.lengths)[stretches.labels]
        self._cumulative = np.cumsum(chances)

    def draw(self, random: np.random.Generator) -> Iterator[tuple[Tensor, Tensor]]:
        """Windows [batch, time, channel] and their labels, for ever."""
        while True:
            draws = random.uniform(0, self._cumulative[-1], self.size * _BATCHES_AT_ONCE)
            chosen = np.searchsorted(self._cumulative, draws)
            windows = self._altered(self._warped(chosen, random), random).mT
            yield from zip(windows.split(self.size), self._labels(chosen).split(self.size), strict=True)

    def _labels(self, chosen: Indices) -> Tensor:
        return torch.as_tensor(self.stretches.labels[chosen], device=self.device)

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
        channels = self.stretches.dataset.channels
        mixing, sensors = random_turns(channels, count, augmentation.degrees, random), vectors(channels)
        for axes in sensors:
            silent = random.random(count) < augmentation.silence * (1 - 2 / len(sensors))
            mixing[np.ix_(np.flatnonzero(silent), np.array(axes))] = 0
        return self._tensor(mixing) @ signal


class TaughtBatches(Batches):
    """Their labels are a teacher's probabilities [batch, class]. `chances` [stretch] replace the balance."""

    def __init__(
        self,
        stretches: Stretches,
        answers: NDArray[np.float32],
        window: int,
        size: int,
        augmentation: Augmentation,
        device: torch.device,
        chances: NDArray[np.float64] | None = None,
    ) -> None:
        super().__init__(stretches, window, size, augmentation, device)
        self._answers = torch.as_tensor(answers, device=self.device)
        if chances is not None:
            self._cumulative = np.cumsum(chances)

    def _labels(self, chosen: Indices) -> Tensor:
        return self._answers[chosen]
