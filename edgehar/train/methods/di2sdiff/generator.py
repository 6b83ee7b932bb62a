"""The workflow of section 5.4: learn styles, learn to denoise, then sample."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress
from edgehar.data.windows import Indices, Stretches, Windows
from edgehar.runtime.channels import quantity_of, vectors
from edgehar.train.devices import one_thread
from edgehar.train.generator_settings import DenoiserSettings, SamplingSettings, Settings, StyleSettings
from edgehar.train.loop import Fitting, Loss, fit, seeded
from edgehar.train.methods.di2sdiff.cache import entry_for
from edgehar.train.methods.di2sdiff.coding import Coding
from edgehar.train.methods.di2sdiff.layers import OverTime
from edgehar.train.methods.di2sdiff.sampling import style_combinations, style_fused_sampling
from edgehar.train.methods.di2sdiff.style import StyleEncoder
from edgehar.train.methods.di2sdiff.unet import UNet
from edgehar.train.recipe import OptimiserSettings, adam

MOST_VALUES = 1 << 26  # samples of all channels in the real windows: 256 MiB
FEWEST_GENERATED = 64  # of each class
_AT_ONCE = 48  # windows
_ROUNDS = 6
_LONGEST_ROUND = 2000  # steps


@dataclass(frozen=True, eq=False)
class Generated:
    samples: Tensor  # [window, time, channel], in SI units
    sources: Tensor  # [window, o]: the real windows whose styles it fuses, then -1

    def labels(self, real: Windows) -> Indices:
        return real.labels[self.sources[:, 0].numpy()]


def real_windows(training: Stretches, window: int, most: int) -> Windows:
    """What the generator learns from. Where there are too many, each class is thinned to its share."""
    windows, classes = training.windows(window), np.unique(training.labels)
    each = max(2, min(most, MOST_VALUES // (window * len(training.dataset.channels))) // len(classes))
    members = [np.flatnonzero(windows.labels == label) for label in classes]
    spread = [
        rows[np.linspace(0, len(rows) - 1, min(each, len(rows))).round().astype(int)] for rows in members
    ]
    return windows[np.concatenate(spread)].cut()


def with_gravity(generated: Generated, real: Windows, channels: Sequence[str]) -> Generated:
    """Each accelerometer's mean, made as long as it is in the windows whose styles were fused.

    Halfway between lying on the left and on the right, gravity would otherwise all but vanish.
    """
    samples, used = generated.samples.clone(), generated.sources >= 0
    means = torch.tensor(real.samples.mean(axis=1))
    for axes in map(list, vectors(channels)):
        if quantity_of(channels[axes[0]]) == "acc":
            wanted = (means[:, axes].norm(dim=1)[generated.sources] * used).sum(1) / used.sum(1)
            mean = samples[..., axes].mean(1, keepdim=True)
            samples[..., axes] += nn.functional.normalize(mean, dim=2) * wanted.view(-1, 1, 1) - mean
    return Generated(samples, generated.sources)


@dataclass(frozen=True, eq=False)
class _Rows:
    """Batches of rows and their labels, with every class as likely."""

    labels: Indices
    size: int
    device: torch.device

    def draw(self, random: np.random.Generator) -> Iterator[tuple[Tensor, Tensor]]:
        """No row comes twice in a batch: contrast would push it from itself."""
        labels, chances = torch.tensor(self.labels), torch.tensor(1 / np.bincount(self.labels)[self.labels])
        while True:
            rows = torch.multinomial(chances, min(self.size, len(chances)))
            yield rows.to(self.device), labels[rows].to(self.device)


class Generator:
    """Making one trains it, or takes it from the cache."""

    @one_thread()
    def __init__(
        self, real: Windows, settings: Settings, seed: int, device: torch.device, progress: Progress
    ) -> None:
        self.real, self.settings, self.seed, self.progress = real, settings, seed, progress
        self.coding = Coding(torch.tensor(real.samples), settings.framed)
        self.frames, self.labels = self.coding.frames.to(device), torch.tensor(real.labels, device=device)
        data = hashlib.sha256(real.samples.tobytes() + real.labels.tobytes()).hexdigest()
        self._terms: tuple[object, ...] = data, real.samples.shape, settings.framed, seed
        self.styles = self._learn_styles()
        self.unet = self._learn_to_denoise()

    def _learn(
        self, name: str, model: nn.Module, loss: Loss, settings: StyleSettings | DenoiserSettings, steps: int
    ) -> None:
        """From where the cache left off."""
        fitting = Fitting(
            batches=_Rows(self.real.labels, settings.batch, self.frames.device),
            steps=steps,
            seed=self.seed,
            loss=loss,
            stage=f"Training {name}",
            optimiser=adam(settings.rate) if settings.rate else OptimiserSettings(),
            matrices=[layer.weight for layer in model.modules() if isinstance(layer, OverTime)],
            mixed_precision=False,
            starts=range(0, steps, min(math.ceil(steps / _ROUNDS), _LONGEST_ROUND)),
        )
        rounds = len(fit(model, fitting, entry_for(*self._terms, settings), self.progress))
        self._terms += settings, rounds
        model.to(self.frames.device)

    def _learn_styles(self) -> Tensor:
        """[window, H], standardised, so that ∅ lies in their middle."""
        settings = self.settings.style
        with seeded(self.seed):
            encoder = StyleEncoder(self.frames.shape[2], settings).to(self.frames.device)
        steps = settings.steps or settings.epochs * math.ceil(len(self.frames) / settings.batch)
        self._learn(
            "the style encoder", encoder, lambda _, rows, __: encoder.loss(self.frames[rows]), settings, steps
        )
        with torch.no_grad():
            styles = torch.cat([encoder(part) for part in self.frames.split(_AT_ONCE)])
        return (styles - styles.mean(0)) / (styles.std(0) + 1e-6)

    def _learn_to_denoise(self) -> UNet:
        settings, classes = self.settings.denoiser, int(self.real.labels.max()) + 1
        with seeded(self.seed):
            unet = UNet(self.frames.shape[2], self.styles.shape[1], classes, settings).to(self.frames.device)

        def loss(unet: UNet, rows: Tensor, labels: Tensor) -> Tensor:
            return unet.loss(self.frames[rows], self.styles[rows], labels)

        self._learn("the diffusion model", unet, loss, settings, settings.steps)
        return unet

    @one_thread()
    def generate(self, settings: SamplingSettings) -> Generated:
        labels, random = self.real.labels, np.random.default_rng(self.seed)
        count = max(round(settings.ratio * len(labels)), FEWEST_GENERATED * len(np.unique(labels)))
        combinations = style_combinations(labels, count, settings.most_styles, random)
        sources = [
            np.pad(rows, (0, settings.most_styles - len(rows)), constant_values=-1) for rows in combinations
        ]
        samples = torch.empty(len(sources), *self.real.samples.shape[1:])
        generated, entry = (
            Generated(samples, torch.tensor(np.stack(sources))),
            entry_for(*self._terms, settings),
        )
        if entry and entry.restore({"samples": samples}):
            return generated
        for first in range(0, len(samples), _AT_ONCE):
            some = slice(first, min(first + _AT_ONCE, len(samples)))
            with seeded(self.seed, first, 1, device=self.frames.device):
                samples[some] = self._sample(combinations[some], settings)
            self.progress("Generating windows", some.stop, len(samples))
        if not samples.isfinite().all():
            raise EdgeharError(
                "The generator drew values that are not numbers. Look for extreme values in the data."
            )
        if entry:
            entry.write({"samples": samples}, [0.0])  # as one finished round
        return generated

    def _sample(self, combinations: list[Indices], settings: SamplingSettings) -> Tensor:
        first, device = [int(rows[0]) for rows in combinations], self.frames.device
        frames = style_fused_sampling(
            self.unet,
            torch.randn_like(self.frames[first]),
            [self.styles[rows] for rows in combinations],
            self.labels[first],
            (self.coding.low.to(device), self.coding.high.to(device)),
            settings,
        )
        return self.coding.decode(frames.cpu())
