"""Training in epochs whose data and learning rate a method chooses as it goes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from torch import nn

from edgehar.base.errors import EdgeharError
from edgehar.models.network import Network
from edgehar.train.batches import Batches
from edgehar.train.checkpoint import Checkpoint
from edgehar.train.loop import Fitting, take_steps
from edgehar.train.methods.transfer.lesson import Lesson
from edgehar.train.optimiser import ADAM_RATE, Optimiser
from edgehar.train.options import PAPER_EPOCHS

PAPER_RATES = 5e-4, 1e-3  # at the sources and at the target
EPOCHS = 5, 20  # the same, outside the paper's preset


@dataclass(frozen=True)
class Stage:
    steps: int
    epochs: int
    rate: float  # as a share of the optimiser's full rate


def stages(lesson: Lesson, sources: int) -> tuple[Stage, Stage]:
    """What each source gets, and what the target gets.

    Pretraining takes half the steps of training from scratch. In the paper's preset it comes on top of them.
    """
    steps = lesson.scratch.steps
    if lesson.options.preset == "paper":
        epochs = lesson.options.epochs or PAPER_EPOCHS
        half, (at_source, at_target) = math.ceil(epochs / 2), (rate / ADAM_RATE for rate in PAPER_RATES)
        return Stage(steps // epochs * half, half, at_source), Stage(steps, epochs, at_target)
    each = max(1, steps // 2 // sources)
    rest = max(1, steps - each * sources)
    return Stage(each, min(EPOCHS[0], each), 1), Stage(rest, min(EPOCHS[1], rest), 1)


@dataclass(frozen=True)
class Epoch:
    batches: Batches
    rate: float
    mark: float = 0  # what the method needs to remember of it


Plan = Callable[[list[float]], Epoch | None]
"""From the marks of the epochs so far to the next epoch, or to None for an early stop."""


class _Steered(Optimiser):
    steered, scheduled = 1.0, False  # the first is a share of the full rate

    def share(self, done: int) -> float:
        return self.steered * (super().share(done) if self.scheduled else 1)


def train_epochs(
    model: Network,
    lesson: Lesson,
    fitting: Fitting,
    epochs: int,
    plan: Plan,
    checkpoint: Checkpoint | None,
    *,
    trained: nn.Module | None = None,
    last: bool = False,
) -> None:
    """Share the steps of `fitting` among the epochs. Only the parameters of `trained` change, if it is given.

    Outside the paper's preset, the `last` stage also has the usual warm-up and fall to zero.
    """
    is_paper = lesson.options.preset == "paper"
    aids = nn.ModuleList([fitting.aids or nn.Identity(), fitting.diversity])
    everything = nn.ModuleList([model, aids]).to(fitting.batches.device).train()
    optimiser = _Steered(nn.ModuleList([trained or model, aids]), fitting.steps, muon=not is_paper)
    optimiser.scheduled = last and not is_paper
    state = {**everything.state_dict(), **optimiser.state}
    marks = checkpoint.restore(state) if checkpoint else []
    while len(marks) < epochs and (epoch := plan(marks)):
        steps = range(fitting.steps * len(marks) // epochs, fitting.steps * (len(marks) + 1) // epochs)
        optimiser.steered = epoch.rate
        loss = take_steps(
            model,
            optimiser,
            replace(fitting, batches=epoch.batches),
            steps,
            lambda done: lesson.progress(fitting.stage, done, fitting.steps),
        )
        if not math.isfinite(loss):
            raise EdgeharError(
                f"{fitting.stage}: the loss stopped being a number. Look for extreme values in the data."
            )
        marks.append(epoch.mark)
        if checkpoint:
            checkpoint.write(state, marks)
    model.cpu().eval()
