"""From a user's own torch module to a run."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING

import numpy as np

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset
from edgehar.data.dataset import with_channels
from edgehar.data.names import class_name, listed
from edgehar.data.recording import with_classes
from edgehar.data.splits import listed_people, split
from edgehar.data.spool import spooled
from edgehar.train.kept_signal import kept_signal
from edgehar.train.options import TrainOptions
from edgehar.train.prepare import calibration_windows, check_training_classes, digest, prepare
from edgehar.train.recipe import Augmentation, recipe_of
from edgehar.train.run import OWN_KIND, Run, require_training
from edgehar.train.training import run_of, warn_of_known_wearers

if TYPE_CHECKING:
    from torch import nn

_TAKEN = {"epochs", "seed", "device", "channels", "classes", "holdout", "target"}
_TAKEN |= {"label_fraction", "model_rate", "window", "student_width"}
_PROBE = 5  # windows
_MISORDERED = 0.15  # the gain in accuracy from reordering the outputs, above which their order is doubted


def adopt(
    module: "nn.Module",
    dataset: Dataset,
    options: TrainOptions | None = None,
    *,
    train: bool,
    seen: Sequence[str] | None = None,
    progress: Progress = silent,
) -> Run:
    """Make a run of a copy of your module, for `export` and `evaluate_trained`. Yours is left as it is.

    Args:
        module: takes float32 [batch, time, channel] in m/s² and rad/s, and gives scores [batch, class].
        options: those that choose the data and the training. `classes`, and `channels` if they are full
            names, also give the module's order where it is not the data set's.
        train: whether to train the copy, from the weights that it has, or to take it as trained.
        seen: the people of `dataset` who have shaped those weights; `()` for nobody, as in a new module.
            Left out, it is not known, and no figure is said to be on new wearers.
    """
    options = options or TrainOptions()
    for field in fields(options):
        if field.name not in _TAKEN and getattr(options, field.name) != field.default:
            raise EdgeharError(f"The option {field.name} is for edgehar's own models. Leave it out.")
    require_training()
    import torch

    from edgehar.models.whole.own import Own
    from edgehar.train.task import Task

    known = None if seen is None else _named(dataset, seen)
    prepared = prepare(_in_order(dataset, options), options)
    stretches, window = prepared.stretches, prepared.window
    others = [person for person in stretches.people if known and person not in known]
    parts = split(stretches, window, options.holdout or (others if others != [*stretches.people] else ()))
    check_training_classes(parts.training)
    warn_of_known_wearers(parts.split)
    recipe = replace(recipe_of(options), augmentation=Augmentation(hilbert=0), mounting="fixed")
    task = Task.of(recipe, prepared, parts, options.device, progress)
    probe = calibration_windows(task.training, window)[:_PROBE].cut().samples
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(options.seed)
        model = Own(replace(task.spec, kind=OWN_KIND), module, probe).eval()
    run = run_of(model, task, options, parts, digest(stretches))
    run = replace(run, signal=kept_signal(task.training, window), seen_before=known)
    if not train:
        _check_fit(run)
        return run
    if not any(parameter.requires_grad for parameter in model.parameters()):
        raise EdgeharError("Your module has no weights that require a gradient, so pass train=False.")
    return replace(run, validation_scores=tuple(task.fit(model, task.fitting(model))))


def _named(dataset: Dataset, seen: Sequence[str]) -> tuple[str, ...]:
    """A name that is spelt otherwise than in the data would make that person pass for new."""
    names = tuple(str(name).strip() for name in (seen.split(",") if isinstance(seen, str) else seen))
    if strange := [name for name in names if name not in dataset.people]:
        raise EdgeharError(
            f"seen names {listed(strange)}, but the data's people are: {listed_people(dataset.people)}. "
            "Name only those, and spell them so."
        )
    return names


def _in_order(dataset: Dataset, options: TrainOptions) -> Dataset:
    """With the channels and classes in the order that the options name them."""
    if options.channels and set(options.channels) <= set(dataset.channels):
        dataset = with_channels(dataset, options.channels)
    if not options.classes:
        return dataset
    places = [class_name(name) for name in options.classes]
    named = dataset.select(classes=options.classes).classes
    classes = tuple(sorted(named, key=lambda name: places.index(class_name(name))))
    return Dataset(
        spooled(with_classes(recording, classes) for recording in dataset.recordings), dataset.name
    )


def _check_fit(run: Run) -> None:
    """A trained module that gets its input or its classes otherwise than it learnt them fails silently."""
    from scipy.optimize import linear_sum_assignment

    windows, count = run.calibration, len(run.classes)
    answers = run.model.logits(windows.samples).argmax(axis=1)
    shares = np.bincount(answers * count + windows.labels, minlength=count**2).reshape(count, -1) / len(
        windows
    )
    order = linear_sum_assignment(shares, maximize=True)[1]
    accuracy, reordered = shares.trace(), shares[np.arange(count), order].sum()
    halfway = (1 + 1 / count) / 2  # from guessing to faultless
    if reordered >= halfway and reordered > accuracy + _MISORDERED:
        cure = (
            f"It would get {reordered:.0%} if its outputs stood for other classes: pass "
            f"TrainOptions(classes={tuple(run.classes[label] for label in order)})."
        )
    elif accuracy < halfway:
        cure = (
            f"Check that it was trained on windows of {run.window} samples at {run.rate_hz:g} Hz, of "
            f"{listed(run.channels)} in that order, in m/s² and rad/s, with any scaling inside the module."
        )
    else:
        return
    doubt(f"Your module gets only {accuracy:.0%} of the training people's windows right. {cure}")
