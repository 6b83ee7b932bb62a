"""Whether a checkpoint or a finished run came from the same recipe, data and release."""

import hashlib
from dataclasses import replace

import numpy as np

from edgehar import __version__
from edgehar.data.splits import Parts
from edgehar.train.options import asks_for_paper
from edgehar.train.prepare import Prepared, digest, kept_windows
from edgehar.train.recipe import Recipe, recipe_of
from edgehar.train.run import Run
from edgehar.train.task import Task


def fingerprint_of(*terms: object) -> str:
    return hashlib.sha256(repr((__version__, *terms)).encode()).hexdigest()


def fingerprint(task: Task, prepared: Prepared, parts: Parts) -> str:
    reads_unlabelled = prepared.paired or prepared.moments
    signal = digest(replace(task.signal, dataset=task.paired)) if reads_unlabelled else None
    # The same people may come to have other stretches, so each part counts by what it holds.
    held = [(digest(part), part.wearers.tolist()) for part in (parts.training, parts.validation, parts.test)]
    data = held, signal, task.paired.rate_hz
    return fingerprint_of(task.recipe, task.spec, task.steps, *data)


def is_first_format_of(run: Run, task: Task, prepared: Prepared, parts: Parts) -> bool:
    """Runs from before there were recipes have a fingerprint of these terms, and stay good for reuse."""
    options, recipe = run.options, task.recipe
    if replace(recipe_of(options), mounting="fixed") != recipe:
        return False
    windows = len(parts.training.windows(prepared.window))
    steps = task.steps if prepared.paired else Recipe(epochs=options.epochs).steps(windows)
    terms = [digest(prepared.stretches), task.spec, parts.split, task.paired.rate_hz, recipe.augmentation]
    terms += steps, options.seed, options.label_fraction, options.augment, options.epochs
    terms.append(asks_for_paper(options))
    if prepared.paired:
        terms += options.method, options.distance, digest(replace(task.signal, dataset=task.paired))
    return run.fingerprint == fingerprint_of(*terms) and _kept_the_windows_of(run, task, parts)


def _kept_the_windows_of(run: Run, task: Task, parts: Parts) -> bool:
    """Those terms name the people of each part, but not which stretches were theirs."""
    pairs = (run.validation, task.validation), (run.test, kept_windows(parts.test, run.window))
    return all(np.array_equal(kept.samples, wanted.cut().samples) for kept, wanted in pairs)
