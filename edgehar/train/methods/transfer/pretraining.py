"""Pretraining at the source placements: the paper's section 4.2, and its variants."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from edgehar.models.network import Network
from edgehar.train.batches import Batches
from edgehar.train.loop import Diversity, Round
from edgehar.train.methods.transfer.ipd import inter_domain_distance, paired_windows
from edgehar.train.methods.transfer.sources import Sources, labelled_at, sources_of, target_columns
from edgehar.train.methods.transfer.stages import Stage, in_epochs, stages
from edgehar.train.task import Task

Visits = Sequence[tuple[Sequence[str], float]]
"""In order: the sources that are trained on together, and the share of the rate that an epoch takes off."""
Order = Callable[[Task, Sources], Visits]


def farthest_first(task: Task, sources: Sources, paired: bool = True) -> Visits:
    """Each source with its weight by equation 6."""
    windows = paired_windows(replace(task.signal, dataset=task.paired), task.spec.window)
    distances, measure = {}, task.recipe.transfer.distance
    for done, (name, columns) in enumerate(sources.items(), 1):
        found = inter_domain_distance(windows, columns, target_columns(task), measure, paired)
        distances[name] = found.ipd
        task.progress("Measuring distances", done, len(sources))
    total = sum(distances.values()) or 1
    return [
        ([name], distances[name] / total) for name in sorted(distances, key=lambda name: -distances[name])
    ]


def shuffled(task: Task, sources: Sources) -> Visits:
    """The same weights, in an order drawn from the seed and the people."""
    visits = farthest_first(task, sources)
    people = "".join(task.training.people).encode(errors="replace")
    return [visits[i] for i in np.random.default_rng([task.recipe.seed, *people]).permutation(len(visits))]


def in_turn(task: Task, sources: Sources) -> Visits:
    return [([name], 0) for name in sources]


def together(task: Task, sources: Sources) -> Visits:
    return [(list(sources), 0)] * len(sources)


def epoch_rate(weight: float, epoch: int) -> float:
    """Equation 5, as a share of the first rate. With its weight of 1, a lone source would stop at once."""
    return (1 - (weight if weight < 1 else 0.5)) ** epoch


def pretrain(model: Network, task: Task, order: Order) -> Stage:
    """Gives what is left for the target."""
    sources = sources_of(task)
    visits = order(task, sources)
    each, at_target = stages(task, len(visits))

    @lru_cache(maxsize=1)
    def batches(names: tuple[str, ...]) -> Batches:
        return task.batches(model, labelled_at(task, [sources[name] for name in names]))

    def plan(scores: list[float]) -> Round:
        visit, epoch = divmod(len(scores), each.epochs)
        names, weight = visits[visit]
        return Round(batches(tuple(names)), task.recipe.transfer.source_rate * epoch_rate(weight, epoch))

    fitting = replace(
        in_epochs(model, task, Stage(each.steps * len(visits), each.epochs * len(visits))),
        plan=plan,
        stage="Pretraining",
        optimiser=replace(task.recipe.optimiser, scheduled=False),
        diversity=Diversity(),  # generated windows are the target's
    )
    task.earlier_stage("pretraining").fit(model, fitting)
    return at_target
