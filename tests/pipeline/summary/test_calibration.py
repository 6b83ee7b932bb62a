import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.pipeline.summary.calibration import calibration_of, fitted
from edgehar.runtime.input.units import GRAVITY


def postures(count, seed=0):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@given(st.integers(0, 1000))
def test_a_known_error_is_found_though_one_position_prevails_and_some_periods_are_wrong(seed):
    random = np.random.default_rng(seed)
    gain, offset = random.uniform(0.93, 1.07, 3), random.uniform(-0.12, 0.12, 3)
    true = np.vstack([postures(150, seed), np.tile([0, 0, 1], (5000, 1)), 1.2 * postures(3, seed + 1)])
    found = fitted((true + random.normal(0, 3e-4, true.shape) - offset) / gain)
    assert not found.why_not
    assert found.gain == pytest.approx(gain, abs=2e-3)
    assert found.offset == pytest.approx(offset, abs=2e-3)


@pytest.mark.parametrize(
    ("points", "reason"),
    [
        (np.empty((0, 3)), "seldom still"),
        (np.zeros((50, 3)), "seldom still"),
        (1.05 * abs(postures(200)), "too few positions"),
        (postures(200) * np.linspace(0.8, 1.2, 200)[:, None], "no offset and gain"),
    ],
)
def test_a_signal_that_cannot_be_calibrated_is_left_as_it_is(points, reason):
    found = fitted(points)
    assert reason in found.why_not
    assert (found.gain, found.offset) == ((1, 1, 1), (0, 0, 0))


def test_reading_stops_after_three_days_if_they_are_enough():
    hours = (np.tile(1.03 * GRAVITY * one[:, None], 3600).astype(np.float32) for one in postures(200))
    assert calibration_of(hours, 1, 13).gain == pytest.approx([1 / 1.03] * 3, abs=1e-4)
    assert len(list(hours)) == 200 - 72
