"""The training loop. It goes in rounds, each with its own seed, so a resumed run equals an unbroken one."""

import math
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.base.progress import Progress, silent
from edgehar.data.windows import Windows
from edgehar.models.network import Network
from edgehar.train.batches import Batches
from edgehar.train.checkpoint import Checkpoint
from edgehar.train.devices import half_precision, one_thread
from edgehar.train.optimiser import Optimiser

ROUNDS = 12
ROUND_STEPS = 50, 2000  # the fewest and the most
LABEL_SMOOTHING = 0.1
NOISE_MARGIN = 0.05


class DivergedError(EdgeharError):
    """The loss stopped being a number before there was a checkpoint to keep."""


Loss = Callable[[Network, Tensor, Tensor], Tensor]
"""From the model, a batch of windows and their labels, to the number to bring down."""


def cross_entropy(model: Network, windows: Tensor, labels: Tensor) -> Tensor:
    return torch.nn.functional.cross_entropy(model(windows).float(), labels, label_smoothing=LABEL_SMOOTHING)


def latest_near_best(scores: list[float], margin: float = NOISE_MARGIN) -> int:
    """The round whose checkpoint is kept, from each round's balanced accuracy on the validation people.

    A few people give a noisy score, and the best of many noisy scores is mostly luck. So an earlier round,
    whose learning rate was still high, has to win by more than the margin.
    """
    return max(number for number, score in enumerate(scores) if score >= max(scores) - margin)


def balanced_accuracy(model: Network, windows: Windows) -> float:
    logits = model.logits(windows.samples)
    right = logits.argmax(axis=1) == windows.labels
    recalls = [right[windows.labels == label].mean() for label in np.unique(windows.labels)]
    return float(np.mean(recalls)) if np.isfinite(logits).all() else math.nan


class Diversity(nn.Module):
    """Turns a batch into the losses to descend on, one after another. `--augment` has its own."""

    def updates(
        self, loss: Loss, model: Network, windows: Tensor, labels: Tensor, random: np.random.Generator
    ) -> list[Callable[[], Tensor]]:
        return [partial(loss, model, windows, labels)]


@dataclass(frozen=True)
class Fitting:
    batches: Batches
    validation: Windows
    steps: int
    seed: int
    loss: Loss = cross_entropy
    stage: str = "Training"
    margin: float = NOISE_MARGIN
    aids: nn.Module | None = None  # layers that the loss uses: trained with the model, then dropped
    optimiser: Callable[[nn.Module, int], Optimiser] = Optimiser  # from what it trains, and the steps
    diversity: Diversity = field(default_factory=Diversity)  # its layers are trained as `aids` are

    @property
    def round_length(self) -> int:
        """In steps."""
        return int(np.clip(math.ceil(self.steps / ROUNDS), *ROUND_STEPS))

    @property
    def rounds(self) -> int:
        """`fit` gives fewer scores than this only where it stopped early."""
        return math.ceil(self.steps / self.round_length)


@one_thread()
def fit(
    model: Network, fitting: Fitting, checkpoint: Checkpoint | None = None, progress: Progress = silent
) -> list[float]:
    """Train, leave the kept checkpoint in `model` on the CPU, and give each round's validation score."""
    aids = nn.ModuleList([fitting.aids or nn.Identity(), fitting.diversity])
    trained = nn.ModuleList([model, aids]).to(fitting.batches.device).train()
    optimiser = fitting.optimiser(trained, fitting.steps)
    weights = model.state_dict()
    kept = {name: tensor.clone() for name, tensor in weights.items()}
    groups = {"model": weights, "kept": kept, "aids": aids.state_dict(), "optimiser": optimiser.state}
    state = {f"{group}.{name}": tensor for group in groups for name, tensor in groups[group].items()}
    scores = checkpoint.restore(state) if checkpoint else []
    stage = f"{fitting.stage} (resumed)" if scores else fitting.stage
    length = fitting.round_length
    for first in range(len(scores) * length, fitting.steps, length):
        steps = range(first, min(first + length, fitting.steps))
        loss = take_steps(model, optimiser, fitting, steps, lambda done: progress(stage, done, fitting.steps))
        score = balanced_accuracy(model, fitting.validation)
        if not math.isfinite(loss + score):
            _report_divergence(first, steps.stop)
            break
        scores.append(score)
        if latest_near_best(scores, fitting.margin) == len(scores) - 1:
            for name, tensor in weights.items():
                kept[name].copy_(tensor)
        if checkpoint:
            checkpoint.write(state, scores)
    model.load_state_dict(kept)
    model.cpu().eval()
    return scores


@one_thread()
def take_steps(
    model: Network, optimiser: Optimiser, fitting: Fitting, steps: range, report: Callable[[int], None]
) -> float:
    """Take the steps, and give the sum of their losses. A GPU is waited for only at the end."""
    device = fitting.batches.device
    precision = half_precision(device)
    random = np.random.default_rng([fitting.seed, steps.start])
    total = torch.zeros((), device=device)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(int(random.integers(1 << 32)))
        for step, (windows, labels) in zip(steps, fitting.batches.draw(random), strict=False):
            for update in fitting.diversity.updates(fitting.loss, model, windows, labels, random):
                with torch.autocast(device.type, precision) if precision else nullcontext():
                    loss = update()
                optimiser.step(loss, step)
                total += loss.detach()
            report(step + 1)
    return total.item()


def _report_divergence(good: int, bad: int) -> None:
    problem = f"The loss stopped being a number between steps {good} and {bad}"
    if not good:
        raise DivergedError(f"{problem}. Look for extreme values in the data, or try --device cpu.")
    warnings.warn(
        f"{problem}. Training stopped, and kept its last good checkpoint.", InputWarning, stacklevel=3
    )
