"""Distilling a model that cannot stream into a PhASER that can (Hinton, Vinyals and Dean, 2015)."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data.recording import UNLABELLED
from edgehar.data.windows import Stretches
from edgehar.models.building import build_seeded
from edgehar.models.spec import Spec
from edgehar.runtime.graph.reference import softmax
from edgehar.train.batches import Batches
from edgehar.train.devices import choose_device, one_thread
from edgehar.train.loop import Fitting, fit
from edgehar.train.recipe import Recipe
from edgehar.train.run import Run

TEACHER_SHARE = 0.5  # of a labelled window's target; its label has the rest
TEMPERATURE = 2.0
MOST_WINDOWS = 30_000  # that the teacher is asked about
_CLOSE = 0.01  # of accuracy on the validation people
_ASKED_AT_ONCE = 256
_STAGE = "Distilling a student"


def student_spec(teacher: Spec, width: float | None) -> Spec:
    return Spec("phaser", teacher.channels, teacher.scales, teacher.classes, teacher.window, width or 1.0)


@one_thread()
def distil(teacher: Run, progress: Progress = silent, teacher_share: float = TEACHER_SHARE) -> Run:
    """The student's run, on the teacher's split. The same teacher gives the same student."""
    options, window, validation = teacher.options, teacher.window, teacher.validation
    if teacher.signal is None:
        raise EdgeharError("This run keeps no training signal to distil a student on. Train it again.")
    windows, targets = _targets(teacher, teacher.signal, teacher_share, progress)
    # The run may have been trained on a machine with other devices.
    device = choose_device("cpu" if options.device == "cpu" else "auto")
    recipe = Recipe(seed=options.seed, epochs=options.epochs)
    margin = max(recipe.margin, len(validation) ** -0.5)

    def taught(steps: int) -> Run:
        model = build_seeded(student_spec(teacher.model.spec, options.student_width), recipe.seed)
        batches = Batches(windows, model.training_window, recipe.batch, recipe.augmentation, device, targets)
        batches = replace(batches, mounting=teacher.mounting)
        fitting = Fitting(
            batches=batches, steps=steps, seed=recipe.seed, stage=_STAGE, validation=validation, margin=margin
        )
        scores = fit(model, fitting, None, progress)
        return replace(teacher, model=model, validation_scores=tuple(scores), signal=None)

    labelled = teacher.signal[teacher.signal.labels != UNLABELLED]
    count = round(len(labelled.windows(window)) / options.label_fraction)
    asked, usual = recipe.steps(count), Recipe().steps(count)
    student = taught(asked)
    # The epochs were chosen for the teacher, which may learn far more in each.
    if asked < usual and student.accuracy(validation) < teacher.accuracy(validation) - _CLOSE:
        return taught(usual)
    return student


def _targets(
    teacher: Run, signal: Stretches, share: float, progress: Progress
) -> tuple[Stretches, NDArray[np.float32]]:
    """Windows, and what to answer for each. The teacher sees them unaltered: it may know no augmentation."""
    windows = signal.windows(teacher.window, hop=max(1, teacher.window // 4))
    known = np.flatnonzero(windows.labels != UNLABELLED), np.flatnonzero(windows.labels == UNLABELLED)
    windows = windows[np.concatenate([rows[:: len(rows) // MOST_WINDOWS + 1] for rows in known])]
    answers: list[NDArray[np.float32]] = []
    for part in windows.cut_in_parts(_ASKED_AT_ONCE):
        progress("Asking the teacher", len(answers) * _ASKED_AT_ONCE, len(windows))
        answers.append(teacher.model.logits(part.samples))
    progress("Asking the teacher", len(windows), len(windows))
    logits, labelled = np.concatenate(answers), windows.labels != UNLABELLED
    if np.isnan(logits).any():
        raise EdgeharError("The model gives NaN for some training windows, so it cannot teach a student.")
    targets = softmax(logits / np.float32(TEMPERATURE))
    targets[labelled] *= share
    targets[labelled, windows.labels[labelled]] += 1 - share
    return replace(windows, labels=np.where(labelled, windows.labels, logits.argmax(axis=1))), targets
