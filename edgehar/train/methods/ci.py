"""Training each member of a channel-wise ensemble on its own loss (the channel-independence paper, 4.1).

The members take their steps together, but no gradient, statistic or moment passes between them.
"""

import math
from dataclasses import replace
from functools import partial

import torch
from torch import Tensor, nn

from edgehar.base.errors import EdgeharError
from edgehar.data.names import listed
from edgehar.data.windows import Stretches, Windows
from edgehar.models.ensemble import Ensemble, member_channels
from edgehar.models.network import Network
from edgehar.runtime.graph.validation import MAX_WIDTH
from edgehar.runtime.graph.vote import MOST_VOTERS, patience_for
from edgehar.train.loop import Fitting
from edgehar.train.task import Task

MOST_MEMBERS = 256
_RESTING_SHARE = 0.002  # of the training windows; a channel that is constant in fewer had a fault in them
_SURVEYED_WINDOWS = 4096
_AT_ONCE = 64  # windows


def check(task: Task) -> None:
    spec, members = task.spec, len(member_channels(task.spec))
    unit, classes = spec.grouping, len(spec.classes)
    if members < 2 and unit != "joint":
        other = "--grouping channel" if len(spec.channels) > 1 else "--model phaser"
        raise EdgeharError(
            f"--model ci trains a network for each {unit}, so it needs at least 2 {unit}s, and the data has "
            f"1 ({listed(spec.channels)}). Add another, or use {other}."
        )
    most = min(MOST_MEMBERS, MAX_WIDTH // max(classes, spec.widened(16)))
    if members > most or classes > MOST_VOTERS:
        raise EdgeharError(
            f"--model ci takes at most {MOST_VOTERS} classes, and with {classes} classes at most {most} "
            f"networks, but the data has {members} {unit}s. Choose fewer with --channels or --classes."
        )


def member_risks(model: Network, windows: Tensor, labels: Tensor, smoothing: float = 0.0) -> Tensor:
    """[member]: each one's empirical risk R(f_j), the mean cross-entropy of its own answers."""
    assert isinstance(model, Ensemble)
    logits = model.member_logits(windows).float().mT  # [batch, class, member]
    targets = labels[..., None].expand(*labels.shape, model.size)
    return nn.functional.cross_entropy(logits, targets, reduction="none", label_smoothing=smoothing).mean(0)


def summed_risk(model: Network, windows: Tensor, labels: Tensor, smoothing: float = 0.0) -> Tensor:
    """A sum, so that each member's gradient is the one that it would have alone."""
    return member_risks(model, windows, labels, smoothing).sum()


def resting_channels(model: Ensemble, training: Stretches) -> Tensor:
    """[channel]: those that seem stuck when sound, as a coarse sensor at rest does."""
    window = model.spec.window
    surveyed, repeats = training.windows(window).thinned(_SURVEYED_WINDOWS), patience_for(window)
    found = [model.constant(torch.tensor(part.samples), repeats) for part in surveyed.cut_in_parts(_AT_ONCE)]
    return torch.cat(found).mean(0) > _RESTING_SHARE


class BestEpochs(nn.Module):
    """Appendix B.2: keeps each member as it was in the epoch of its own lowest validation loss."""

    lowest: Tensor  # [member]
    kept: Tensor  # [member, value]

    def __init__(self, model: Ensemble, validation: Windows) -> None:
        super().__init__()
        self._validation = validation
        self.register_buffer("lowest", torch.full((model.size,), math.inf))
        self.register_buffer("kept", torch.cat(self._values(model), 1))

    @staticmethod
    def _values(model: Ensemble) -> list[Tensor]:
        """Views of its weights and statistics, each [member, value]."""
        learnt = (value for name, value in model.state_dict().items() if value.ndim and name != "rests")
        return [value.view(model.size, -1) for value in learnt]

    @torch.no_grad()
    def review(self, model: Ensemble) -> None:
        samples, labels = (torch.tensor(a) for a in (self._validation.samples, self._validation.labels))
        risks, device = torch.zeros_like(self.lowest), self.lowest.device
        model.eval()
        for windows, wanted in zip(samples.split(_AT_ONCE), labels.split(_AT_ONCE), strict=True):
            risks += member_risks(model, windows.to(device), wanted.to(device)) * (len(wanted) / len(labels))
        model.train()
        better = risks < self.lowest
        self.lowest[better], self.kept[better] = risks[better], torch.cat(self._values(model), 1)[better]

    def restore(self, model: Ensemble) -> None:
        values, reviewed = self._values(model), self.lowest.isfinite().cpu()
        for value, kept in zip(values, self.kept.cpu().split([v.shape[1] for v in values], 1), strict=True):
            value[reviewed] = kept[reviewed]


def _fitting(model: Ensemble, task: Task) -> Fitting:
    model.rests.copy_(resting_channels(model, task.training))
    fitting = replace(task.fitting(model), loss=partial(summed_risk, smoothing=task.recipe.label_smoothing))
    if model.size == 1:
        return fitting
    # A member has nothing to fall back on, so a silenced sensor would teach it nothing.
    unsilenced = replace(task.recipe.augmentation, silence=0)
    return replace(fitting, batches=replace(task.batches(model), augmentation=unsilenced))


def train(model: Ensemble, task: Task) -> list[float]:
    return task.fit(model, _fitting(model, task))


def train_as_published(model: Ensemble, task: Task) -> list[float]:
    fitting, best = _fitting(model, task), BestEpochs(model, task.validation.cut())
    epoch = task.steps // (task.recipe.epochs or 1)

    def review(done: int) -> None:
        if done % epoch == 0:
            best.review(model)

    scores = task.fit(model, replace(fitting, aids=best, after_step=review))
    best.restore(model)
    return scores
