from dataclasses import replace

import numpy as np
import pytest

from edgehar.base.errors import EdgeharError
from edgehar.data import Dataset
from edgehar.data.windows import labelled_stretches
from edgehar.pipeline import train_model
from edgehar.train import TrainOptions, load_run
from edgehar.train.mounting import choose_mounting, random_mountings
from edgehar.train.recipe import recipe_of
from tests.wearers import CHANNELS, CLASSES, swings

UPRIGHT = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])  # puts gravity on y
UPSIDE_DOWN = np.diag([-1, -1, 1]) @ UPRIGHT
FLAT = np.eye(3)


def worn(*turns):
    """A person for each turn."""
    dataset = swings(len(turns))
    by_person = {person: np.kron(np.eye(2), turn) for person, turn in zip(dataset.people, turns, strict=True)}
    return Dataset(tuple(replace(r, samples=r.samples @ by_person[r.person].T) for r in dataset.recordings))


def drawn(mounting, classes=CLASSES):
    return random_mountings(mounting, (*CHANNELS, "emg_1"), classes, 4000, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("turns", "expected"),
    [
        ([UPRIGHT], "fixed"),
        ([UPRIGHT, UPRIGHT], "fixed"),
        ([UPRIGHT, UPSIDE_DOWN], "either-side"),
        ([UPRIGHT, FLAT], "any"),
        ([UPRIGHT, UPRIGHT, UPRIGHT, UPSIDE_DOWN], "fixed"),
        ([UPRIGHT, UPRIGHT, UPSIDE_DOWN, UPSIDE_DOWN], "fixed"),
    ],
)
def test_auto_widens_only_where_most_people_wear_it_as_nobody_else_does(turns, expected):
    assert choose_mounting(labelled_stretches(worn(*turns)), 128) == expected


@pytest.mark.parametrize("dataset", [swings(channels=("emg_1", "emg_2", "emg_3")), swings(gains=0.01)])
def test_auto_leaves_signal_without_gravity_fixed(dataset):
    assert choose_mounting(labelled_stretches(dataset), 128) == "fixed"


@pytest.mark.parametrize("mounting", ["either-side", "any"])
def test_rotation_stays_true_to_acceleration_in_a_mirror(mounting):
    matrices = drawn(mounting)
    acc, gyro = matrices[:, :3, :3], matrices[:, 3:6, 3:6]
    first, second = np.random.default_rng(1).normal(size=(2, 3))
    np.testing.assert_allclose(np.cross(acc @ first, acc @ second), gyro @ np.cross(first, second), atol=1e-5)
    assert 0.45 < np.mean(np.linalg.det(acc) < 0) < 0.55
    assert (matrices[:, 6] == np.eye(7)[6]).all()


def test_any_way_up_favours_no_direction():
    turns = drawn("any", ("turn_left", "turn_right"))[:, :3, :3]
    np.testing.assert_allclose(turns.mean(axis=0), 0, atol=0.04)
    np.testing.assert_allclose(np.square(turns).mean(axis=0), 1 / 3, atol=0.03)


def test_classes_with_a_side_are_never_mirrored():
    assert (np.linalg.det(drawn("either-side", ("turn_left", "turn_right"))[:, :3, :3]) > 0).all()


def test_a_run_says_and_keeps_what_auto_chose_and_its_ranges_hold_both_ways_up(tmp_path):
    notes, options = [], TrainOptions(epochs=1, preset="tiny", holdout=("p3",))
    trained = train_model(worn(UPRIGHT, UPSIDE_DOWN, FLAT), options, out=tmp_path / "a", notify=notes.append)
    assert trained.summary()["mounting"] == load_run(tmp_path / "a").mounting == "either-side"
    assert "--mounting either-side" in notes[0]
    run = train_model(swings(), replace(options, mounting="any"), out=tmp_path / "b").run
    gravity = run.calibration.samples[..., :3].mean(axis=1)
    assert (gravity.min(axis=0) < -7).all() and (gravity.max(axis=0) > 7).all()


def test_a_paper_is_followed_with_a_fixed_mounting_and_an_unknown_one_is_refused():
    assert recipe_of(TrainOptions(preset="paper")).mounting == "fixed"
    with pytest.raises(EdgeharError, match="either-side"):
        TrainOptions(mounting="left")
