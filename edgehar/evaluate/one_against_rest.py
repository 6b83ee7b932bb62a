"""The IPD paper's protocol (its section 5): balanced two-class problems, on people drawn at random."""

from dataclasses import replace
from typing import Any

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset, Recording
from edgehar.data.duplicates import duplicates_in
from edgehar.data.recording import UNLABELLED
from edgehar.data.splits import TEST_SHARE, Parts, named_people
from edgehar.data.windows import DEFAULT_WINDOW, Stretches
from edgehar.evaluate.metrics import Evaluation, Scores
from edgehar.evaluate.packing import packed, unpacked
from edgehar.evaluate.scoring import Scorer
from edgehar.jobs import Job, Workers, run_jobs
from edgehar.train import TrainOptions
from edgehar.train.prepare import Prepared, prepare
from edgehar.train.run import require_training
from edgehar.train.training import train_prepared

REPEATS = 15
CLASSES = "the_rest", "chosen_activity"
_CHECKED = 64  # training windows that stand in for validation, by which nothing is chosen


def one_against_rest(
    dataset: Dataset, options: TrainOptions, repeats: int | None, workers: Workers | None, progress: Progress
) -> Evaluation:
    """Each fold is a repetition. The seed alone draws it, so all methods meet the same problems."""
    repeats = REPEATS if repeats is None else repeats
    if repeats < 1:
        raise EdgeharError("With --preset paper, --folds is the number of repetitions: 1 or more.")
    require_training()
    dataset = dataset if options.window else as_series(dataset)
    named_people(prepare(dataset, options).stretches, options.holdout)  # finds mistakes before any training
    is_shared = any(pair.kind == "people" for pair in duplicates_in(dataset.recordings))
    uses_gpu = options.device in ("auto", "cuda")
    jobs = [
        Job(f"Repetition {n + 1} of {repeats}", _job, {"options": options, "number": n}, uses_gpu=uses_gpu)
        for n in range(repeats)
    ]
    folds = map(unpacked, run_jobs(dataset, jobs, workers, progress=progress))
    return Evaluation(CLASSES, tuple(folds), int8=False, new_wearers=not is_shared, seed=options.seed)


def as_series(dataset: Dataset) -> Dataset:
    """The paper classifies whole series. Short takes of one label each are stretched to one window."""
    takes = dataset.recordings
    lengths = [len(take.samples) for take in takes]
    length = int(np.median(lengths))
    is_short = min(lengths) > 1 and length <= DEFAULT_WINDOW and max(lengths) <= 4 * length
    if not is_short or any(take.labels is None or np.ptp(take.labels) for take in takes):
        return dataset

    def stretched(take: Recording) -> Recording:
        assert take.labels is not None
        old, new = np.linspace(0, 1, len(take.samples)), np.linspace(0, 1, length)
        samples = np.stack([np.interp(new, old, channel) for channel in take.samples.T], axis=1)
        return replace(take, samples=samples, labels=np.resize(take.labels, length))

    return Dataset(tuple(t if len(t.samples) == length else stretched(t) for t in takes), dataset.name)


def _job(dataset: Dataset, progress: Progress, options: TrainOptions, number: int) -> dict[str, Any]:
    return packed(repetition(prepare(dataset, options), options, number, progress))


def repetition(prepared: Prepared, options: TrainOptions, number: int, progress: Progress = silent) -> Scores:
    random, stretches = np.random.default_rng([options.seed, number]), prepared.stretches
    people = stretches.people
    held = options.holdout or random.choice(people, max(1, int(len(people) * TEST_SHARE)), replace=False)
    is_test = np.isin(stretches.wearers, named_people(stretches, list(held)).people)
    in_both = np.intersect1d(stretches.labels[is_test], stretches.labels[~is_test])
    if len(in_both) < 2:
        raise EdgeharError("The paper's protocol needs test and training people who share two activities.")
    chosen = random.choice(in_both)
    assert prepared.paired is not None
    paired = _rescaled(prepared.paired, replace(stretches[~is_test], dataset=prepared.paired), chosen)
    own = paired.select(target=options.target)
    stretches = replace(stretches, dataset=own, labels=(stretches.labels == chosen).astype(np.int64))
    training, test = stretches[~is_test], stretches[is_test]
    run = train_prepared(
        Prepared(stretches, prepared.window, paired),
        replace(options, seed=int(random.integers(1 << 32)), count=()),
        None,
        progress,
        parts=Parts(training, training.windows(prepared.window).balanced(_CHECKED), test),
    )
    windows = test.windows(prepared.window)
    members = [random.permutation(np.flatnonzero(windows.labels == label)) for label in (0, 1)]
    balanced = windows[np.concatenate([rows[: min(map(len, members))] for rows in members])]
    # With no channel names nothing is turned: rescaled axes no longer make a vector.
    return Scorer(run.model.logits, ()).score(balanced.cut_in_parts(256))


def _rescaled(dataset: Dataset, training: Stretches, chosen: int) -> Dataset:
    """With two classes, and each channel's range among the training people mapped to [-1, 1]."""
    samples = [training.samples(stretch) for stretch in range(len(training))]
    low, high = np.min([s.min(axis=0) for s in samples], 0), np.max([s.max(axis=0) for s in samples], 0)
    recordings = (
        replace(
            r,
            samples=(2 * r.samples - (low + high)) / np.where(high > low, high - low, 1),
            labels=None if r.labels is None else np.where(r.labels < 0, UNLABELLED, r.labels == chosen),
            classes=CLASSES,
        )
        for r in dataset.recordings
    )
    return Dataset(tuple(recordings), dataset.name)
