"""The other placements, seen as if each were the target. Columns are those of the task's `paired`."""

from dataclasses import replace

import numpy as np

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data import Dataset
from edgehar.data.dataset import seen_from
from edgehar.data.names import listed
from edgehar.data.placements import placements_of
from edgehar.data.windows import Stretches
from edgehar.train.task import Task

Sources = dict[str, list[int]]
"""By placement, the columns that stand for the target's."""


def target_columns(task: Task) -> list[int]:
    return [task.paired.channels.index(name) for name in task.spec.channels]


def sources_of(task: Task) -> Sources:
    """The other placements that have all the target's channels."""
    others, first = placements_of(task.paired.channels), target_columns(task)[0]
    own = others.pop(next(name for name, columns in others.items() if first in columns.values()))
    lacking = [name for name, columns in others.items() if not own.keys() <= columns.keys()]
    problem = f"Pretraining needs the target's channels ({listed(own)}), and some are missing at"
    if len(lacking) == len(others):
        raise EdgeharError(
            f"{problem} {listed(lacking)}. Choose shared ones with --channels, or use --transfer distil."
        )
    if lacking:
        doubt(f"{problem} {listed(lacking)}, which it leaves out.")
    return {name: [others[name][channel] for channel in own] for name in others if name not in lacking}


def labelled_at(task: Task, placements: list[list[int]]) -> Stretches:
    """The labelled stretches at each of the placements in turn, under the target's channel names."""
    labelled, count = task.training, len(task.paired.recordings)
    views = [seen_from(task.paired, columns, task.spec.channels) for columns in placements]
    dataset = Dataset(tuple(recording for view in views for recording in view.recordings))
    numbers = np.concatenate([labelled.recordings + count * place for place in range(len(views))])
    repeated = labelled[np.tile(np.arange(len(labelled)), len(views))]
    return replace(repeated, dataset=dataset, recordings=numbers)
