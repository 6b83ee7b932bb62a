"""The loop that trains both halves of the generator. Each round has its own seed, and is cached."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.base.progress import Progress
from edgehar.train.methods.di2sdiff.cache import Entry
from edgehar.train.methods.di2sdiff.layers import OverTime
from edgehar.train.optimiser import Adam, Optimiser

ROUNDS = 6
LONGEST_ROUND = 2000  # steps


@contextmanager
def seeded(*seeds: int) -> Iterator[None]:
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(int(np.random.default_rng(seeds).integers(1 << 32)))
        yield


@dataclass(frozen=True)
class Course:
    name: str  # of what learns
    steps: int
    rate: float | None  # Adam's; None takes edgehar's own optimiser
    seed: int
    entry: Entry
    progress: Progress

    def optimiser(self, model: nn.Module) -> Optimiser:
        if self.rate:
            return Adam(model, self.steps, self.rate)
        matrices = [layer.weight for layer in model.modules() if isinstance(layer, OverTime)]
        return Optimiser(model, self.steps, matrices=matrices)


def learn(model: nn.Module, loss: Callable[[], Tensor], course: Course) -> int:
    """Train `model`, from where the cache left off. Gives the steps that its weights have had."""
    optimiser = course.optimiser(model.train())
    weights = {f"model.{name}": tensor for name, tensor in model.state_dict().items()}
    state = weights | optimiser.state
    good = course.entry.read() or {"done": torch.tensor(0)}
    _restore(state, good)
    length = min(math.ceil(course.steps / ROUNDS), LONGEST_ROUND)
    for first in range(int(good["done"]), course.steps, length):
        last, total = min(first + length, course.steps), torch.tensor(0.0)
        with seeded(course.seed, first):
            for step in range(first, last):
                value = loss()
                optimiser.step(value, step)
                total = total + value.detach()
                course.progress(f"Training {course.name}", step + 1, course.steps)
        if not (math.isfinite(total) and all(tensor.isfinite().all() for tensor in weights.values())):
            _report_divergence(course.name, first, last)
            _restore(state, good)
            break
        kept = weights if last == course.steps else state
        good = {name: tensor.clone() for name, tensor in kept.items()} | {"done": torch.tensor(last)}
        course.entry.write(good)
    model.eval()
    return int(good["done"])


def _restore(state: dict[str, Tensor], stored: dict[str, Tensor]) -> None:
    for name in state.keys() & stored.keys():
        state[name].copy_(stored[name])


def _report_divergence(name: str, good: int, bad: int) -> None:
    problem = f"The loss of {name} stopped being a number between steps {good} and {bad}"
    if not good:
        raise EdgeharError(f"{problem}. Look for extreme values in the data, or try --device cpu.")
    warnings.warn(
        f"{problem}. Its training stopped, and kept its last good checkpoint.", InputWarning, stacklevel=3
    )
