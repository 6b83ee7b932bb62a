import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar import Recognizer
from edgehar.runtime.input.checks import _of_gravity
from tests.live import KNOWN, doing, trained_bundle

ACC, GYRO = np.array([1, 1, 1, 0, 0, 0]), np.array([0, 0, 0, 1, 1, 1])


def said(samples, chunk=32, engine="auto", **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        recognizer = Recognizer(trained_bundle(), engine, **options)
        for start in range(0, len(samples), chunk):
            recognizer.push(samples[start : start + chunk])
    return [str(warning.message) for warning in caught]


def stuck(samples, channel, value):
    samples[:, channel] = value
    return samples


FAULTS = {
    "in g": (lambda: doing("walk", 30) / 9.81**ACC, "in g"),
    "in g at rest": (lambda: doing("sit", 3) / 9.81**ACC, "in g"),
    "in mg": (lambda: doing("walk", 30) * 102.0**ACC, "in mg"),
    "in counts": (lambda: doing("walk", 30) * 1670.0**ACC, "raw counts"),
    "in deg/s": (lambda: doing("walk", 30) * 57.3**GYRO, "deg/s"),
    "no gravity": (lambda: doing("walk", 30) - [9.81, 0, 0, 0, 0, 0], "Gravity is missing"),
    "no gravity, running": (lambda: doing("run", 30) - [9.76, 0.98, 0, 0, 0, 0], "Gravity is missing"),
    "iOS signs": (lambda: doing("sit", 30) * (-1) ** ACC, "orientation never seen"),
    "2 g range": (lambda: np.clip(doing("run", 30, vigour=1.6), -15, 15), "acc_x is clipped at 15"),
    "stuck gyro": (lambda: stuck(doing("walk", 30), 4, 0), "stuck while others move: gyro_y"),
    "stuck gravity": (lambda: stuck(doing("walk", 30), 0, 0), "stuck while others move: acc_x"),
    "stuck at rest": (lambda: stuck(doing("sit", 30), 2, 0), "stuck while others move: acc_z"),
    "frozen": (lambda: np.tile(doing("sit", 1)[0], (1500, 1)), "Every channel is stuck"),
    "held at 5 Hz": (lambda: np.repeat(doing("walk", 30)[::10], 10, axis=0), "true rate is about 5"),
    "bias": (lambda: doing("sit", 30) * 1.25**ACC, "bias or scale has drifted"),
    "later": (lambda: np.vstack([doing("walk", 120), stuck(doing("walk", 60), 1, 2)]), "acc_y at 2"),
    "drift": (lambda: np.vstack([doing("walk", 30), doing("wave", 900)]), "drifted from the training data"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_gives_one_warning_that_names_it(fault):
    make, words = FAULTS[fault]
    (message,) = said(make())
    assert words in message


@pytest.mark.parametrize("fault", ["in g", "2 g range", "later"])
@pytest.mark.parametrize(("engine", "chunk"), [("native", 1), ("native", 100_000), ("numpy", 77)])
def test_the_warning_is_the_same_on_any_engine_however_the_samples_are_cut(fault, engine, chunk):
    samples = FAULTS[fault][0]()
    assert said(samples, chunk, engine) == said(samples)


@given(st.lists(st.sampled_from(KNOWN), min_size=1, max_size=6), st.integers(0, 99), st.booleans())
def test_ordinary_movement_gives_no_warning_even_from_a_coarse_sensor(activities, seed, coarse):
    samples = np.concatenate([doing(activity, 15, seed) for activity in activities])
    assert said(np.round(samples * 8) / 8 if coarse else samples) == []


def test_an_unusual_posture_is_no_fault():
    leaning = doing("sit", 60) - [5.9, 9.3, 4.5, 0, 0, 0]
    assert said(np.vstack([doing("walk", 60), leaning])) == []
    assert said(leaning) == []


def test_an_iphone_gives_androids_labels_and_no_warning_once_its_convention_is_declared():
    android = np.concatenate([doing("sit", 15), doing("walk", 15)])
    ios, declared = android / (-9.80665) ** ACC, {"units": "g", "axes": {"acc": "-x,-y,-z"}}
    assert said(ios, **declared) == []
    got = Recognizer(trained_bundle(), **declared).push_many(ios)
    assert np.array_equal(got.index, Recognizer(trained_bundle()).push_many(android).index)


def test_input_at_100_hz_gives_the_same_labels_and_at_5_hz_a_warning():
    fast = doing("walk", 20, rate_hz=100)
    assert said(fast, rate_hz=100) == []
    assert {p.activity for p in Recognizer(trained_bundle(), rate_hz=100).push(fast)} == {"walk"}
    (message,) = said(fast[::20], rate_hz=5)
    assert "5 Hz is far below the model's 50 Hz" in message


def test_a_new_stream_is_warned_of_afresh():
    recognizer, samples = Recognizer(trained_bundle()), FAULTS["in g"][0]()
    for _ in range(2):
        with pytest.warns(UserWarning, match="in g") as caught:
            recognizer.push_many(samples)
        assert [warning.filename for warning in caught] == [__file__]
        recognizer.reset()


@pytest.mark.parametrize(("sign", "is_doubted"), [(1, False), (-1, True)])
def test_opposite_signs_show_even_where_they_come_near_another_posture(sign, is_doubted):
    ups = np.array([[0, 0, 1], [0.64, 0, -0.77]])  # 40 degrees short of opposite
    doubt = _of_gravity("acc", [0, 0, sign * 9.8], 1.01 * 9.8**2, ups, early=True)
    assert (doubt is not None and "--signs ios" in doubt.message) == is_doubted
