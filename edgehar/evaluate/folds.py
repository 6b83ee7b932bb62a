"""Cross-validation over people. Each fold is a job of its own."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from edgehar.base.doubts import collected_doubts, with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset
from edgehar.data.episodes import episodes, signal_around
from edgehar.data.splits import ENOUGH_PEOPLE, folds_of, named_people, split
from edgehar.evaluate.diagnosing import diagnosed
from edgehar.evaluate.metrics import Evaluation
from edgehar.evaluate.one_against_rest import one_against_rest
from edgehar.evaluate.packing import packed, unpacked
from edgehar.evaluate.scoring import Scorer
from edgehar.jobs import Job, Workers, run_jobs
from edgehar.train import TrainOptions
from edgehar.train.prepare import prepare
from edgehar.train.recipe import recipe_of
from edgehar.train.run import check_run_folder, require_training
from edgehar.train.training import train_prepared

DEFAULT_FOLDS = 4


@with_doubts
def cross_validate(
    dataset: Dataset,
    options: TrainOptions | None = None,
    *,
    folds: int | None = None,
    int8: bool = False,
    out: Path | str | None = None,
    diagnose: bool = False,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> Evaluation:
    """Train a model for each fold of people, and score it on that fold.

    `options.holdout` makes those people the only fold. With `out` the runs are kept as `out/fold1` and so on,
    and the same call later takes them up where they stopped. `diagnose` adds what a report needs.
    """
    options = options or TrainOptions()
    if recipe_of(options).transfer.one_against_rest:
        if int8 or out or diagnose:
            raise EdgeharError("The protocol of --preset paper takes no --int8, --out or --report.")
        return one_against_rest(dataset, options, folds, workers, progress)
    holdouts, jobs = planned_folds(dataset, options, folds, workers), []
    for number, holdout in enumerate(holdouts, 1):
        job = fold_job(f"Fold {number} of {len(holdouts)}", replace(options, holdout=holdout), int8, diagnose)
        if out:
            check_run_folder(folder := Path(out, f"fold{number}"))
            job = replace(job, folder=folder.absolute())
        jobs.append(job)
    return evaluation_of(run_jobs(dataset, jobs, workers, progress=progress), int8, options.seed)


def planned_folds(
    dataset: Dataset, options: TrainOptions, folds: int | None, workers: Workers | None
) -> list[tuple[str, ...]]:
    """The test people of each fold. Mistakes in the options are found here, before any training."""
    if folds is not None and options.holdout:
        raise EdgeharError("--folds and --holdout both choose the test people. Give one of them.")
    if ":" in options.device and workers and (workers.scheduler or (workers.count or 1) > 1):
        raise EdgeharError(
            f"Each worker is given a GPU of its own, so leave out --device {options.device}. "
            "CUDA_VISIBLE_DEVICES chooses the GPUs."
        )
    require_training()
    stretches = prepare(dataset, options).stretches
    people = stretches.people
    if options.holdout or (folds is None and len(people) < ENOUGH_PEOPLE):
        named_people(stretches, options.holdout)
        return [options.holdout]
    return folds_of(people, min(DEFAULT_FOLDS, len(people)) if folds is None else folds)


def fold_job(name: str, options: TrainOptions, int8: bool, diagnose: bool) -> Job:
    settings = {"options": options, "int8": int8, "diagnose": diagnose}
    return Job(name, score_fold, settings, uses_gpu=options.device in ("auto", "cuda"))


def score_fold(
    dataset: Dataset,
    progress: Progress,
    options: TrainOptions,
    int8: bool,
    diagnose: bool,
    folder: Path | None = None,
) -> dict[str, Any]:
    from edgehar.train.devices import one_thread

    with collected_doubts(held=True):  # `planned_folds` gave them
        prepared = prepare(dataset, options)
    with one_thread():
        run = train_prepared(prepared, options, folder, progress, reuse=True)
        parts = split(prepared.stretches, prepared.window, options.holdout)
        test, run = parts.test, replace(run, options=options)  # a kept run's student or thresholds may differ
        scorer = Scorer.of_run(run, int8, progress)
        scores = scorer.score_stretches(test, run.window, progress)
        if prepared.moments:
            signal = signal_around(test, parts.training + parts.validation)
            scores = scorer.with_events(scores, episodes(signal, prepared.moments, run.window))
        if diagnose:
            scores = diagnosed(scores, scorer, test, run, progress)
    return {"classes": list(run.classes), "new_wearers": run.new_wearers, **packed(scores)}


def evaluation_of(results: Sequence[dict[str, Any]], int8: bool, seed: int | None = None) -> Evaluation:
    new_wearers = all(result["new_wearers"] for result in results)
    return Evaluation(
        tuple(results[0]["classes"]), tuple(map(unpacked, results)), int8, new_wearers, seed=seed
    )
