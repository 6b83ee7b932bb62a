"""The one training loop. Each round has its own seed, so a resumed run equals an unbroken one."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
import torch
from torch import Tensor, nn

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data.windows import Windows
from edgehar.models.network import Network
from edgehar.train.checkpoint import Checkpoint
from edgehar.train.devices import half_precision, one_thread, torch_seeded
from edgehar.train.optimiser import Optimiser
from edgehar.train.recipe import OptimiserSettings, Recipe

ROUNDS = 12
ROUND_STEPS = 50, 2000  # the fewest and the most


class DivergedError(EdgeharError):
    """The loss stopped being a number before there was a checkpoint to keep."""


Loss = Callable[[Any, Tensor, Tensor], Tensor]
"""From the model, a batch of windows and their labels, to the number to bring down."""


def cross_entropy(
    model: Network, windows: Tensor, labels: Tensor, smoothing: float = Recipe.label_smoothing
) -> Tensor:
    return nn.functional.cross_entropy(model(windows).float(), labels, label_smoothing=smoothing)


def latest_near_best(scores: list[float], margin: float) -> int:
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


@contextmanager
def seeded(*seeds: int, device: torch.device | None = None) -> Iterator[np.random.Generator]:
    """Seeds torch for the block, on the CPU and on `device`, and gives a NumPy generator."""
    random = np.random.default_rng(seeds)
    with torch_seeded(int(random.integers(1 << 32)), device):
        yield random


@contextmanager
def frozen(parameters: Sequence[Tensor]) -> Iterator[None]:
    """Training within the block leaves them as they are."""
    for parameter in parameters:
        parameter.requires_grad_(False)
    try:
        yield
    finally:
        for parameter in parameters:
            parameter.requires_grad_(True)


class BatchSource(Protocol):
    @property
    def device(self) -> torch.device: ...

    def draw(self, random: np.random.Generator) -> Iterator[tuple[Tensor, Tensor]]: ...


class Diversity(nn.Module):
    """Turns a batch into the losses to descend on, one after another. `--augment` has its own."""

    def updates(
        self, loss: Loss, model: Any, windows: Tensor, labels: Tensor, random: np.random.Generator
    ) -> list[Callable[[], Tensor]]:
        return [partial(loss, model, windows, labels)]


@dataclass(frozen=True)
class Round:
    batches: BatchSource
    rate: float = 1.0  # as a share of the optimiser's
    score: float = 0.0  # stands for the round's score where there is no validation


@dataclass(frozen=True, kw_only=True)
class Fitting:
    """One stage of training."""

    batches: BatchSource
    steps: int
    seed: int
    loss: Loss = cross_entropy
    stage: str = "Training"
    optimiser: OptimiserSettings = Recipe.optimiser
    matrices: Sequence[Tensor] | None = None  # for Muon, where they are not of streamable layers
    mixed_precision: bool = True  # on a GPU that has it
    validation: Windows | None = None  # chooses the round that is kept; without it, the last is
    margin: float = Recipe.margin
    starts: Sequence[int] = ()  # each round's first step; by default there are about `ROUNDS`
    # From the scores so far to the next round, or to None to stop. On resuming, it sees the restored model.
    plan: Callable[[list[float]], Round | None] | None = None
    after_step: Callable[[int], None] = lambda done: None
    aids: nn.Module | None = None  # layers that the loss uses: trained with the model, then dropped
    diversity: Diversity = field(default_factory=Diversity)  # its layers are trained as `aids` are

    @property
    def rounds(self) -> list[range]:
        """The steps of each. `fit` gives fewer scores than these only where it stopped early."""
        length = int(np.clip(math.ceil(self.steps / ROUNDS), *ROUND_STEPS))
        starts = self.starts or range(0, self.steps, length)
        return [range(start, stop) for start, stop in pairwise([*starts, self.steps])]


@one_thread()
def fit(
    model: Any, fitting: Fitting, checkpoint: Checkpoint | None = None, progress: Progress = silent
) -> list[float]:
    """Train a torch module, leave the kept round's weights in it on the CPU, and give each round's score.

    A round whose loss, weights or score are not numbers ends the stage. That is an error in the first round.
    """
    aids = nn.ModuleList([fitting.aids or nn.Identity(), fitting.diversity])
    trained = nn.ModuleList([model, aids]).to(fitting.batches.device).train()
    optimiser = Optimiser(trained, fitting.steps, fitting.optimiser, fitting.matrices)
    weights = model.state_dict()
    kept = {name: tensor.clone() for name, tensor in weights.items()}
    groups = {"model": weights, "kept": kept, "aids": aids.state_dict(), "optimiser": optimiser.state}
    state = {f"{group}.{name}": tensor for group in groups for name, tensor in groups[group].items()}
    scores = checkpoint.restore(state) if checkpoint else []
    stage = f"{fitting.stage} (resumed)" if scores else fitting.stage
    for steps in fitting.rounds[len(scores) :]:
        planned = fitting.plan(scores) if fitting.plan else Round(fitting.batches)
        if planned is None:
            break
        optimiser.round_rate = planned.rate
        loss = take_steps(model, optimiser, fitting, planned.batches, steps, partial(progress, stage))
        score = planned.score if fitting.validation is None else balanced_accuracy(model, fitting.validation)
        if not (math.isfinite(loss + score) and all(tensor.isfinite().all() for tensor in weights.values())):
            _report_divergence(fitting.stage, steps)
            break
        scores.append(score)
        if fitting.validation is None or latest_near_best(scores, fitting.margin) == len(scores) - 1:
            for name, tensor in weights.items():
                kept[name].copy_(tensor)
        if checkpoint:
            checkpoint.write(state, scores)
    model.load_state_dict(kept)
    model.cpu().eval()
    return scores


def take_steps(
    model: nn.Module,
    optimiser: Optimiser,
    fitting: Fitting,
    batches: BatchSource,
    steps: range,
    report: Callable[[int, int], None],
) -> float:
    """Take the steps, and give the sum of their losses. A GPU is waited for only at the end."""
    # Under autocast cuDNN runs recurrent layers in float16, whatever was asked, and small gradients vanish.
    is_recurrent = any(isinstance(layer, nn.RNNBase) for layer in model.modules())
    precision = half_precision(batches.device) if fitting.mixed_precision and not is_recurrent else None
    total = torch.zeros((), device=batches.device)
    with seeded(fitting.seed, steps.start, device=batches.device) as random:
        for step, (windows, labels) in zip(steps, batches.draw(random), strict=False):
            stop_if_cancelled()
            for update in fitting.diversity.updates(fitting.loss, model, windows, labels, random):
                with torch.autocast(batches.device.type, precision) if precision else nullcontext():
                    loss = update()
                optimiser.step(loss, step)
                total += loss.detach()
            fitting.after_step(step + 1)
            report(step + 1, fitting.steps)
    return total.item()


def _report_divergence(stage: str, steps: range) -> None:
    problem = f"{stage}: the loss stopped being a number between steps {steps.start} and {steps.stop}"
    if not steps.start:
        raise DivergedError(f"{problem}. Look for extreme values in the data, or try --device cpu.")
    doubt(f"{problem}. It stopped there, and kept its last good checkpoint.")
