"""From recordings to a comparison of models, or to a ranking of placements."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from edgehar.base.doubts import with_doubts
from edgehar.base.progress import Progress, silent
from edgehar.data import ReadOptions
from edgehar.evaluate import Comparison, Evaluation, Ranking, compare, rank_placements
from edgehar.jobs import Workers
from edgehar.models.spec import DISTANCES
from edgehar.pipeline.command_lines import evaluate_line, export_line
from edgehar.pipeline.inputs import Data, dataset_of
from edgehar.train import TrainOptions


@with_doubts
def compare_models(
    data: Data,
    models: Mapping[str, TrainOptions],
    *,
    reading: ReadOptions | None = None,
    folds: int | None = None,
    seeds: int = 1,
    int8: bool = False,
    out: Path | str | None = None,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Do what `edgehar compare` does, for each named set of options."""
    globs = [options.channels for options in models.values()]
    channels = tuple(dict.fromkeys(glob for own in globs for glob in own)) if all(globs) else ()
    dataset = dataset_of(data, reading, channels, progress)
    result = compare(
        dataset, models, folds=folds, seeds=seeds, int8=int8, out=out, workers=workers, progress=progress
    )

    def with_lines(one: Evaluation, options: TrainOptions) -> Evaluation:
        seeded = replace(options, seed=one.seed or 0)
        command = evaluate_line(options.kind, data, seeded, reading, folds, int8)
        return replace(one, command=command, export_line=export_line(options, data, reading))

    evaluations = {
        name: tuple(with_lines(one, models[name]) for one in own) for name, own in result.evaluations.items()
    }
    return replace(result, evaluations=evaluations)


@with_doubts
def rank_sensors(
    data: Data,
    options: TrainOptions | None = None,
    *,
    reading: ReadOptions | None = None,
    distance: str = DISTANCES[0],
    accuracy: bool = False,
    folds: int | None = None,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> Ranking:
    """Do what `edgehar rank` does."""
    dataset = dataset_of(data, reading, options.channels if options else (), progress)
    return rank_placements(
        dataset,
        options,
        distance=distance,
        accuracy=accuracy,
        folds=folds,
        workers=workers,
        progress=progress,
    )
