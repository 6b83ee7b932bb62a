"""DI2SDiff (Zhang and others, 2024). docs/di2sdiff.md says where it departs from the paper, and why."""

from dataclasses import replace

import numpy as np

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data import Dataset, Recording
from edgehar.data.names import listed
from edgehar.data.splits import listed_people
from edgehar.data.windows import Stretches, Windows
from edgehar.models.network import Network
from edgehar.train.generator_settings import Settings
from edgehar.train.loop import seeded
from edgehar.train.methods.di2sdiff.diversity import DiversityLearning, Padding
from edgehar.train.methods.di2sdiff.generator import Generated, Generator, real_windows, with_gravity
from edgehar.train.methods.di2sdiff.picture import draw_windows, picture_path
from edgehar.train.task import Task

FEWEST_PEOPLE = 2
FEWEST_WINDOWS = 64
FEWEST_OF_A_CLASS = 2


def _check(task: Task) -> None:
    """Refuse training data that has no styles to fuse."""
    training, flag = task.training, "--augment di2sdiff"
    if len(training.people) < FEWEST_PEOPLE:
        raise EdgeharError(
            f"{flag} fuses the styles of different people, so it needs {FEWEST_PEOPLE} people to train on, "
            f"besides those who validate and test. Here only {listed_people(training.people)} is left to "
            "train on. Record more people, or leave it out."
        )
    labels, counts = np.unique(training.windows(task.spec.window).labels, return_counts=True)
    windows = f"training windows of {task.spec.window / training.dataset.rate_hz:.3g} s"
    remedy = "Raise --label-fraction" if task.recipe.label_fraction < 1 else "Record more"
    if counts.sum() < FEWEST_WINDOWS:
        raise EdgeharError(
            f"{flag} needs {FEWEST_WINDOWS} {windows}, and there are {counts.sum()}. "
            f"{remedy}, or shorten --window."
        )
    if rare := [task.spec.classes[label] for label in labels[counts < FEWEST_OF_A_CLASS]]:
        raise EdgeharError(
            f"{flag} needs {FEWEST_OF_A_CLASS} {windows} of each class, and there is only one of "
            f"{listed(rare)}. {remedy}, shorten --window, or choose others with --classes."
        )


def augment(model: Network, task: Task, settings: Settings) -> Task:
    """The task with generated windows in its batches, and with diversity learning."""
    _check(task)
    like, dataset = task.batches(model), task.training.dataset
    real = real_windows(task.training, task.spec.window, settings.most_windows)
    generated = Generator(real, settings, task.recipe.seed, like.device, task.progress).generate(
        settings.sampling
    )
    if settings.mends_gravity:
        generated = with_gravity(generated, real, dataset.channels)
    if task.out:
        try:
            draw_windows(
                picture_path(task.out), dataset, real, generated.samples.numpy(), generated.sources.numpy()
            )
        except (EdgeharError, OSError) as error:
            doubt(f"The generated windows were not drawn. {error}")
    # An ensemble's member has no other sensor to fall back on, so none of its windows are silenced.
    augmentation = replace(like.augmentation, silence=0) if model.classifier.groups > 1 else like.augmentation
    stretches = _as_stretches(generated, real, dataset)
    padding = Padding(stretches, like.window, like.size, augmentation, like.device, mounting=like.mounting)
    with seeded(task.recipe.seed):
        diversity = DiversityLearning(model, padding, settings)
    return replace(task, diversity=diversity)


def _as_stretches(generated: Generated, real: Windows, like: Dataset) -> Stretches:
    """The windows end to end in one recording, sorted by label."""
    samples, labels = generated.samples.numpy(), generated.labels(real)
    recording = Recording(
        samples.reshape(-1, samples.shape[2]), like.channels, like.rate_hz, classes=like.classes
    )
    rows, window = labels.argsort(kind="stable"), samples.shape[1]
    return Stretches(Dataset((recording,)), 0 * rows, rows * window, np.full_like(rows, window), labels[rows])
