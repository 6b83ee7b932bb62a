"""Pretraining at the source placements: the paper's section 4.2, and its variants."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from edgehar.models.network import Network
from edgehar.models.spec import DISTANCES
from edgehar.train.batches import Batches
from edgehar.train.loop import Diversity
from edgehar.train.methods.transfer.epochs import Epoch, stages, train_epochs
from edgehar.train.methods.transfer.ipd import inter_domain_distance, paired_windows
from edgehar.train.methods.transfer.lesson import Lesson

Visits = Sequence[tuple[Sequence[str], float]]
"""In order: the sources that are trained on together, and the share of the rate that an epoch takes off."""


def farthest_first(lesson: Lesson, paired: bool = True) -> Visits:
    """Each source with its weight by equation 6."""
    windows = paired_windows(replace(lesson.signal, dataset=lesson.paired), lesson.window)
    distances, measure = {}, lesson.options.distance or DISTANCES[0]
    for done, (name, columns) in enumerate(lesson.sources.items(), 1):
        found = inter_domain_distance(windows, columns, lesson.target, measure, paired)
        distances[name] = found.ipd
        lesson.progress("Measuring distances", done, len(lesson.sources))
    total = sum(distances.values()) or 1
    return [
        ([name], distances[name] / total) for name in sorted(distances, key=lambda name: -distances[name])
    ]


def shuffled(lesson: Lesson) -> Visits:
    """The same weights, in an order drawn from the seed and the people."""
    visits = farthest_first(lesson)
    people = "".join(lesson.labelled.people).encode(errors="replace")
    return [visits[i] for i in np.random.default_rng([lesson.options.seed, *people]).permutation(len(visits))]


def in_turn(lesson: Lesson) -> Visits:
    return [([name], 0) for name in lesson.sources]


def together(lesson: Lesson) -> Visits:
    return [(list(lesson.sources), 0)] * len(lesson.sources)


def epoch_rate(weight: float, epoch: int) -> float:
    """Equation 5, as a share of the first rate. With its weight of 1, a lone source would stop at once."""
    return (1 - (weight if weight < 1 else 0.5)) ** epoch


def pretrain(model: Network, lesson: Lesson, visits: Visits) -> None:
    stage = stages(lesson, len(visits))[0]

    @lru_cache(maxsize=1)
    def batches(names: tuple[str, ...]) -> Batches:
        return lesson.batches(lesson.labelled_at(*(lesson.sources[name] for name in names)))

    def plan(marks: list[float]) -> Epoch:
        visit, epoch = divmod(len(marks), stage.epochs)
        names, weight = visits[visit]
        return Epoch(batches(tuple(names)), stage.rate * epoch_rate(weight, epoch))

    fitting = replace(lesson.scratch, steps=stage.steps * len(visits), loss=lesson.loss, stage="Pretraining")
    fitting = replace(fitting, diversity=Diversity())  # generated windows are the target's
    train_epochs(
        model, lesson, fitting, stage.epochs * len(visits), plan, lesson.checkpoint_of("pretraining")
    )
