from dataclasses import replace

import numpy as np
import pytest

from edgehar.base.errors import EdgeharError
from edgehar.data import UNLABELLED, Dataset, Recording

CHANNELS = ("wrist.acc_x", "wrist.gyro_x", "hip.acc_x")
ONE = Recording(
    np.arange(18).reshape(6, 3), CHANNELS, 50, "p10", np.array([0, 0, 1, 1, 2, -1]), ("run", "sit", "walk")
)
DATA = Dataset((ONE, replace(ONE, person="p2")))


def test_people_are_in_natural_order():
    assert DATA.people == ("p2", "p10")


def test_a_glob_matches_at_every_placement_and_a_target_at_one():
    assert DATA.select(["acc_*"]).channels == ("wrist.acc_x", "hip.acc_x")
    assert DATA.select(["acc_*"], target="hip").recordings[0].samples[:, 0].tolist() == [2, 5, 8, 11, 14, 17]


def test_dropped_classes_become_unlabelled():
    kept = DATA.select(classes=["Walk ", "RUN"])
    assert kept.classes == ("run", "walk")
    assert kept.recordings[0].labels.tolist() == [0, 0, UNLABELLED, UNLABELLED, 1, UNLABELLED]


@pytest.mark.parametrize(
    ("asked", "found"),
    [
        ({"channels": ["emg*"]}, "hip.acc_x"),
        ({"classes": ["fly"]}, "run, sit, walk"),
        ({"target": "ear"}, "wrist, hip"),
    ],
)
def test_an_unknown_name_lists_those_found(asked, found):
    with pytest.raises(EdgeharError, match=found):
        DATA.select(**asked)


def test_labels_keep_their_times_at_another_rate():
    assert DATA.at_rate(25).recordings[0].labels.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"samples": ONE.samples.T}, "Transpose"),
        ({"rate_hz": 0}, "positive"),
        ({"labels": np.zeros(5, int)}, "each of 6 samples"),
        ({"classes": ("run",)}, "outside"),
        ({"channels": ("a", "a", "b")}, "twice"),
        ({"rate_hz": 25}, "share their rate"),
    ],
)
def test_a_recording_that_does_not_fit_is_refused(change, cause):
    with pytest.raises(EdgeharError, match=cause):
        Dataset((ONE, replace(ONE, **change)))
