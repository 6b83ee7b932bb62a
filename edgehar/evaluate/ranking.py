"""How far apart the placements are, and how well each does alone."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from edgehar.base.doubts import Doubted, doubt, with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset
from edgehar.data.names import listed
from edgehar.data.placements import Columns, named_placement, several_placements
from edgehar.data.windows import Windows, labelled_stretches, whole_recordings
from edgehar.evaluate.folds import evaluation_of, fold_job, planned_folds
from edgehar.evaluate.metrics import Evaluation, untested_in_any
from edgehar.jobs import Workers, run_jobs
from edgehar.models.spec import DISTANCES
from edgehar.train import TrainOptions
from edgehar.train.methods.transfer.ipd import Distance, inter_domain_distance, paired_windows
from edgehar.train.options import BY_DISTANCE
from edgehar.train.prepare import choose_window, model_rate
from edgehar.train.run import require_training


@dataclass(frozen=True, kw_only=True)
class Ranking(Doubted):
    placements: tuple[str, ...]
    target: str | None  # if there is one, only the distances from it were measured
    distance: str
    channels: tuple[str, ...]  # those that were compared, without their placement
    windows: int  # pairs behind each distance
    distances: Mapping[tuple[str, str], Distance]  # both ways round
    accuracies: Mapping[str, tuple[float, ...]]  # of each fold, the best placement first; empty unless asked
    new_wearers: bool | None  # whether those are on people that the models had not seen
    untested_classes: tuple[str, ...] = ()  # those that the accuracies leave out

    def sources(self, target: str) -> dict[str, Distance]:
        """The other placements, nearest first."""
        found = [(other, distance) for (one, other), distance in self.distances.items() if one == target]
        return dict(sorted(found, key=lambda item: item[1].ipd))

    def summary(self) -> dict[str, Any]:
        """What `edgehar rank --json` prints."""
        targets = {
            target: [{"placement": name, **asdict(found)} for name, found in self.sources(target).items()]
            for target in ([self.target] if self.target else self.placements)
        }
        return {
            "distance": self.distance,
            "channels": self.channels,
            "windows": self.windows,
            "target": self.target,
            "sources": targets[self.target] if self.target else None,
            "targets": [{"placement": name, "sources": sources} for name, sources in targets.items()],
            "accuracies": [
                {"placement": name, "accuracy": float(np.mean(folds)), "folds": folds}
                for name, folds in self.accuracies.items()
            ],
            "new_wearers": self.new_wearers,
            "untested_classes": self.untested_classes,
        }


@with_doubts
def rank_placements(
    dataset: Dataset,
    options: TrainOptions | None = None,
    *,
    distance: str = DISTANCES[0],
    accuracy: bool = False,
    folds: int | None = None,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> Ranking:
    """Distances need no labels and no torch. With `accuracy`, each placement is cross-validated alone."""
    options = options or TrainOptions()
    if distance not in DISTANCES:
        raise EdgeharError(f"There is no --distance {distance!r}. Choose: {listed(DISTANCES)}.")
    if accuracy:
        require_training()
    chosen = dataset.select(options.channels, classes=options.classes)
    found = several_placements(chosen, "Ranking")
    target = named_placement(list(found), options.target) if options.target else None
    shared, windows = _shared_channels(found), _windows(chosen, options)
    pairs = [pair for pair in combinations(found, 2) if target in (None, *pair)]
    distances = {}
    for done, (one, other) in enumerate(pairs, 1):
        first, second = ([found[name][channel] for channel in shared] for name in (one, other))
        distances[one, other] = distances[other, one] = inter_domain_distance(
            windows, first, second, distance
        )
        progress("Measuring distances", done, len(pairs))
    is_ordered = options.kind == "ipd" and options.method in BY_DISTANCE
    options = replace(options, distance=distance if is_ordered else None)
    alone = _alone(dataset, options, list(found), folds, workers, progress) if accuracy else {}
    best_first = sorted(alone, key=lambda name: -alone[name].accuracy)
    return Ranking(
        placements=tuple(found),
        target=target,
        distance=distance,
        channels=shared,
        windows=len(windows),
        distances=distances,
        accuracies={name: tuple(fold.accuracy for fold in alone[name].folds) for name in best_first},
        new_wearers=all(evaluation.new_wearers for evaluation in alone.values()) if alone else None,
        untested_classes=untested_in_any(alone.values()),
    )


def _alone(
    dataset: Dataset,
    options: TrainOptions,
    placements: list[str],
    folds: int | None,
    workers: Workers | None,
    progress: Progress,
) -> dict[str, Evaluation]:
    holdouts = planned_folds(dataset, replace(options, target=placements[0]), folds, workers)
    jobs = [
        fold_job(f"{name}, fold {number}", replace(options, target=name, holdout=holdout), False, False)
        for name in placements
        for number, holdout in enumerate(holdouts, 1)
    ]
    results = iter(run_jobs(dataset, jobs, workers, progress=progress))
    return {name: evaluation_of([next(results) for _ in holdouts], False) for name in placements}


def _shared_channels(found: dict[str, Columns]) -> tuple[str, ...]:
    """Distances compare only if they are over the same channels."""
    every = dict.fromkeys(channel for columns in found.values() for channel in columns)
    shared = tuple(channel for channel in every if all(channel in columns for columns in found.values()))
    if not shared:
        have = "; ".join(f"{name} has {listed(columns)}" for name, columns in found.items())
        raise EdgeharError(f"No channel is at every placement: {have}. Choose some with --channels.")
    if len(shared) < len(every):
        doubt(
            f"Not every placement has {listed(name for name in every if name not in shared)}, so distances "
            f"are over {listed(shared)}."
        )
    return shared


def _windows(dataset: Dataset, options: TrainOptions) -> Windows:
    dataset = dataset.at_rate(model_rate(dataset, options))
    signal = labelled_stretches(dataset) if options.classes else whole_recordings(dataset)
    window = choose_window(signal, options) if len(signal) else 1
    if not (signal.lengths >= window).any():
        raise EdgeharError(
            f"No recording holds a window of {window / dataset.rate_hz:.3g} s with every placement: the "
            f"longest is {signal.lengths.max(initial=0) / dataset.rate_hz:.3g} s."
        )
    return paired_windows(signal, window)
