"""From a data set to a run."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from edgehar.base.doubts import doubt
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset
from edgehar.data.names import listed
from edgehar.data.provenance import Provenance
from edgehar.data.splits import ENOUGH_PEOPLE, Parts, Split, listed_people, split
from edgehar.train.counting import fit_counting, for_exercises
from edgehar.train.events import event_labels, kept_episodes
from edgehar.train.kept_signal import kept_signal
from edgehar.train.mounting import remounted
from edgehar.train.options import TrainOptions, asks_for_paper
from edgehar.train.prepare import Prepared, calibration_windows, check_training_classes, kept_windows, prepare
from edgehar.train.recipe import Recipe, recipe_of
from edgehar.train.run import Run, check_run_folder, finished_run, require_training

if TYPE_CHECKING:
    from edgehar.models.network import Network
    from edgehar.train.task import Task


def train(
    dataset: Dataset,
    options: TrainOptions | None = None,
    out: Path | str | None = None,
    *,
    progress: Progress = silent,
) -> Run:
    """Train a model. With `out` the run is saved there, and the same call resumes after an interruption."""
    options = options or TrainOptions()
    require_training()
    run = train_prepared(prepare(dataset, options), options, Path(out) if out else None, progress)
    # That the test people did not do everything is no fault of the data, and is said beside the accuracy.
    if run.untested_classes and not run.split.new_wearers:
        doubt(
            f"There is too little {listed(run.untested_classes)} to hold any out, so the test accuracy says "
            "nothing of it. Record more."
        )
    return run


def warn_of_known_wearers(people: Split) -> None:
    if not people.new_wearers:
        doubt(
            "Nobody could be spared for the test, so it uses the last fifth of each class of the training "
            "people. Its figure does not speak for new wearers: that takes three people, "
            "who each did several activities."
        )
    elif {*people.training} & {*people.validation} and len(people.seen) >= ENOUGH_PEOPLE:
        doubt(
            "Too few people have several activities for any to be spared for validation, so it uses the last "
            "fifth of each class of the training people. Its figure is too high for new wearers."
        )


def warn_of_repeated_signal(run: Run) -> None:
    if run.repeated:
        doubt(
            f"The signal of {listed_people(run.repeated)} is also among that of the people whom the model "
            "learnt from, so the test does not speak for new wearers. Give each wearer one name."
        )


def with_provenance(run: Run, dataset: Dataset) -> Run:
    """`dataset` is the one that it was trained on, at its rate."""
    provenance = Provenance.of(dataset, run.split.seen)
    apart = [person for person in run.split.test if person not in run.split.seen]
    run = replace(run, provenance=provenance, repeated=provenance.recognised(dataset, apart))
    warn_of_repeated_signal(run)
    return run


def train_prepared(
    prepared: Prepared,
    options: TrainOptions,
    out: Path | None = None,
    progress: Progress = silent,
    reuse: bool = False,
    *,
    recipe: Recipe | None = None,
    parts: Parts | None = None,
    teachers: Path | None = None,
) -> Run:
    """`train` on prepared data. With `reuse`, the same run already in `out` is taken as it is.

    `recipe` replaces that of the options, and `parts` the usual split. Runs that are given the same folder of
    `teachers` share them.
    """
    require_training()
    from edgehar.train.checkpoint import Checkpoint
    from edgehar.train.devices import choose_device
    from edgehar.train.fingerprints import fingerprint, is_first_format_of
    from edgehar.train.methods.registry import train_model
    from edgehar.train.task import Task

    choose_device(options.device)  # refuses one that is missing
    if out:
        check_run_folder(out)
    if parts is None:
        parts = split(prepared.stretches, prepared.window, options.holdout)
        warn_of_known_wearers(parts.split)
    check_training_classes(parts.training)
    task = Task.of(recipe or recipe_of(options), prepared, parts, options.device, progress)
    events = event_labels(task.spec.classes, options.events)
    counting = fit_counting(options.count, parts.training, task.spec.scales, task.spec.window, events)
    if counting and not (events or asks_for_paper(options)):  # those have their own ways of training
        task = for_exercises(task, counting)
    identity = fingerprint(task, prepared, parts)
    earlier = finished_run(out) if reuse and out else None
    if earlier and (earlier.fingerprint == identity or is_first_format_of(earlier, task, prepared, parts)):
        return with_provenance(replace(earlier, counting=counting), prepared.stretches.dataset)

    checkpoint = Checkpoint.beside(out, identity) if out else None
    model, scores = train_model(replace(task, checkpoint=checkpoint, out=out, teachers=teachers))
    run = replace(
        run_of(model, task, options, parts, identity), validation_scores=tuple(scores), counting=counting
    )
    if not task.spec.streams:
        unlabelled = task.signal if prepared.paired else None
        run = replace(run, signal=kept_signal(task.training, run.window, unlabelled))
    if moments := prepared.moments:
        run = replace(
            run,
            validation_episodes=kept_episodes(
                parts.validation, parts.training + parts.test, moments, run.window
            ),
            test_episodes=kept_episodes(parts.test, parts.training + parts.validation, moments, run.window),
        )
    if out and checkpoint:
        run.save(out)
        checkpoint.remove()
    return run


def run_of(model: "Network", task: "Task", options: TrainOptions, parts: Parts, fingerprint: str) -> Run:
    dataset, window, mounting = task.training.dataset, task.spec.window, task.recipe.mounting
    calibration = calibration_windows(task.training, window).cut()
    run = Run(
        model=model,
        options=options,
        rate_hz=dataset.rate_hz,
        data=dataset.name,
        split=parts.split,
        mounting=mounting,
        calibration=remounted(calibration, mounting, dataset.channels, dataset.classes),
        validation=task.validation.cut(),
        test=kept_windows(parts.test, window).cut(),
        validation_scores=(),
        fingerprint=fingerprint,
    )
    return with_provenance(run, dataset)
