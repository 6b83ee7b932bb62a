from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from edgehar.data.recording import UNLABELLED
from edgehar.data.windows import labelled_stretches
from edgehar.train import TrainOptions, adopt, kept_signal
from edgehar.train.student import distil
from tests.wearers import CLASSES, swings


class Contrary(torch.nn.Module):
    """Tells the swings apart by their speed, and gives each the next one's label."""

    def forward(self, windows):
        speed = windows[:, :, 0].diff(dim=1).square().mean(dim=1, keepdim=True).log()
        return -20 * (speed - torch.tensor([0.6, 0.028, 0.09]).log()).square()


@pytest.mark.filterwarnings("ignore:Your module gets only")
def test_where_there_are_no_labels_the_student_answers_as_its_teacher_does():
    teacher = adopt(Contrary(), swings(), TrainOptions(epochs=4, window=0.7), train=False)
    labels = np.r_[1, np.full(len(teacher.signal) - 1, UNLABELLED)]
    blind = replace(teacher.validation, labels=(teacher.validation.labels + 1) % 3)
    student = distil(replace(teacher, signal=replace(teacher.signal, labels=labels), validation=blind))
    answers = student.model.logits(teacher.test.samples).argmax(axis=1)
    assert np.mean(answers == (teacher.test.labels + 1) % 3) > 0.9


@pytest.mark.filterwarnings("ignore:Your module gets only")
@pytest.mark.parametrize(("shift", "lessons"), [(1, [2, 80]), (0, [2])])
def test_only_a_student_that_few_epochs_leave_behind_is_taught_again(monkeypatch, shift, lessons):
    monkeypatch.setattr("edgehar.train.recipe.Recipe.steps", lambda recipe, _: 2 if recipe.epochs else 80)
    order = CLASSES[-shift:] + CLASSES[:-shift]  # shifted, the teacher is right
    teacher = adopt(Contrary(), swings(), TrainOptions(epochs=1, window=0.7, classes=order), train=False)
    finished = []
    distil(
        teacher, lambda stage, done, total: finished.extend([total] * ("student" in stage and done == total))
    )
    assert finished == lessons


@given(st.lists(st.integers(16, 3000), min_size=2, max_size=3), st.integers(1000, 8000))
def test_the_kept_signal_is_bounded_keeps_every_class_and_holds_no_sample_twice(lengths, room):
    stretches = labelled_stretches(swings(2, lengths, ("a",)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kept_signal, "MOST_VALUES", room)
        kept = kept_signal.kept_signal(stretches, 16)
    assert min(0.6 * room, stretches.lengths.sum()) <= kept.lengths.sum() <= 1.05 * room
    assert set(kept.labels) == set(stretches.labels) and kept.lengths.min() >= 16
    for number, recording in enumerate(stretches.dataset.recordings):
        own = kept[kept.recordings == number]
        assert (own.starts + own.lengths <= np.r_[own.starts[1:], len(recording.samples)][: len(own)]).all()
        assert (own.labels == recording.labels[0]).all()
