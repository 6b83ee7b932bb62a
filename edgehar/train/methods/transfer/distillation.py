"""Learning from a teacher's answers on every paired window, whether it has a label or not."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.data.windows import Indices, Stretches
from edgehar.models.network import Network
from edgehar.runtime.graph.reference import softmax
from edgehar.train.methods.transfer.mirror import with_twin
from edgehar.train.methods.transfer.stages import transfer_fitting
from edgehar.train.methods.transfer.teacher import train_teacher
from edgehar.train.mounting import mirrored_classes
from edgehar.train.task import Task

MOST_WINDOWS = 200_000  # that the teacher is asked about
LABELLED_SHARE = 0.1  # of each batch at least, so that hours of unlabelled rest cannot drown the labels


def _chances(labels: Indices, is_labelled: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Of drawing each window. Classes are balanced among the labelled windows, and among the others."""
    share, chances = max(LABELLED_SHARE, is_labelled.mean()), np.zeros(len(labels))
    for rows, total in (is_labelled, share), (~is_labelled, 1 - share):
        balanced = 1 / np.bincount(labels[rows])[labels[rows]]
        chances[rows] = total * balanced / (balanced.sum() or 1)
    return chances


def teach(model: Network, task: Task, steps: int, mirror: bool = False) -> list[float]:
    """Train on the labels and the teacher's answers; with `mirror`, on the twin's windows too."""
    window = task.spec.window
    labelled = task.training.windows(window, hop=max(1, window // 4))
    teacher, asked = train_teacher(task), task.signal.windows(window).thinned(MOST_WINDOWS)
    known = np.eye(len(model.spec.classes), dtype=np.float32)[labelled.labels]
    parts = replace(asked, dataset=task.paired).cut_in_parts(256)
    answers = np.concatenate([known, *(softmax(teacher.logits(part.samples)) for part in parts)])
    recordings, starts, lengths = (
        np.concatenate([getattr(part, column) for part in (labelled, asked)])
        for column in ("recordings", "starts", "lengths")
    )
    windows = Stretches(labelled.dataset, recordings, starts, lengths, answers.argmax(axis=1))
    rows = np.arange(len(windows))
    if mirror:
        windows, rows = with_twin(windows, task.paired, model.spec.scales)
        images = answers[rows[len(answers) :]][:, mirrored_classes(model.spec.classes)]
        answers = np.concatenate([answers, images])
    chances = _chances(windows.labels, rows < len(labelled))
    batches = replace(task.batches(model, windows), targets=answers, chances=chances)
    return task.fit(model, replace(transfer_fitting(model, task), batches=batches, steps=steps))
