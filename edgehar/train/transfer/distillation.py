"""Learning from a teacher's answers on every paired window, whether it has a label or not."""

from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from edgehar.data.windows import Indices, Stretches
from edgehar.models.network import Network
from edgehar.runtime.reference import softmax
from edgehar.train.batches import Batches
from edgehar.train.loop import fit
from edgehar.train.transfer.lesson import Lesson
from edgehar.train.transfer.mirror import mirrored_classes, with_twin
from edgehar.train.transfer.teacher import train_teacher

MOST_WINDOWS = 200_000  # that the teacher is asked about
LABELLED_SHARE = 0.1  # of each batch at least, so that hours of unlabelled rest cannot drown the labels


class _Taught(Batches):
    """Its labels are probabilities [batch, class]."""

    def __init__(
        self, like: Batches, windows: Stretches, answers: NDArray[np.float32], is_labelled: NDArray[np.bool_]
    ) -> None:
        super().__init__(windows, like.window, like.size, like.augmentation, like.device)
        self._answers = torch.as_tensor(answers, device=self.device)
        share, chances = max(LABELLED_SHARE, is_labelled.mean()), np.zeros(len(windows))
        for rows, total in (is_labelled, share), (~is_labelled, 1 - share):
            balanced = 1 / np.bincount(windows.labels[rows])[windows.labels[rows]]
            chances[rows] = total * balanced / (balanced.sum() or 1)
        self._cumulative = np.cumsum(chances)

    def _labels(self, chosen: Indices) -> Tensor:
        return self._answers[chosen]


def teach(model: Network, lesson: Lesson, steps: int, *, mirror: bool) -> list[float]:
    """Train on the labels and the teacher's answers; with `mirror`, on the twin's windows too."""
    labelled = lesson.labelled.windows(lesson.window, hop=max(1, lesson.window // 4))
    teacher, asked = train_teacher(lesson), lesson.signal.windows(lesson.window).thinned(MOST_WINDOWS)
    known = np.eye(len(model.spec.classes), dtype=np.float32)[labelled.labels]
    parts = replace(asked, dataset=lesson.paired).cut_in_parts(256)
    answers = np.concatenate([known, *(softmax(teacher.logits(part.samples)) for part in parts)])
    recordings, starts, lengths = (
        np.concatenate([getattr(part, column) for part in (labelled, asked)])
        for column in ("recordings", "starts", "lengths")
    )
    windows = Stretches(labelled.dataset, recordings, starts, lengths, answers.argmax(axis=1))
    rows = np.arange(len(windows))
    if mirror:
        windows, rows = with_twin(windows, lesson.paired, model.spec.scales)
        images = answers[rows[len(answers) :]][:, mirrored_classes(model.spec.classes)]
        answers = np.concatenate([answers, images])
    batches = _Taught(lesson.scratch.batches, windows, answers, rows < len(labelled))
    fitting = replace(lesson.scratch, batches=batches, steps=steps, loss=lesson.loss)
    return fit(model, fitting, lesson.checkpoint, lesson.progress)
