import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar import EdgeharError
from edgehar_calib import fit_sensor
from tests.graphs import CHANNELS

FACES = np.vstack([np.eye(3), -np.eye(3)])
CORNERS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def poses(ups, bias=0.0, scale=1.0, noise=0.02, seed=0):
    """Each is laid down some degrees askew."""
    rng = np.random.default_rng(seed)
    ups = ups + rng.normal(0, 0.08, ups.shape)
    true = np.c_[9.80665 * ups / np.linalg.norm(ups, axis=1, keepdims=True), np.zeros((len(ups), 3))]
    return true, [pose / scale + bias + rng.normal(0, noise, (100, 6)) for pose in true]


@given(st.integers(0, 999), st.booleans())
def test_still_poses_give_back_the_bias_and_the_scale(seed, six):
    rng = np.random.default_rng(seed)
    bias, scale = rng.uniform(-1, 1, 6), np.r_[rng.uniform(0.9, 1.1, 3 if six else 1) * np.ones(3), 1, 1, 1]
    true, read = poses(FACES if six else CORNERS, bias, scale, seed=seed)
    fit = fit_sensor(read, CHANNELS)
    np.testing.assert_allclose(fit.bias, bias, atol=0.02)
    np.testing.assert_allclose(fit.scale, scale, atol=0.003)
    np.testing.assert_allclose(fit.apply(read[0]).mean(axis=0), true[0], atol=0.03)


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (poses(FACES[:3])[1], "at least 4"),
        (poses(FACES[[0] * 6])[1], "too alike"),
        (poses(FACES, noise=1.0)[1], "moved in pose 1"),
        ([pose[:, :3] for pose in poses(FACES)[1]], "6 channels"),
    ],
)
def test_poses_that_settle_nothing_are_refused(read, message):
    with pytest.raises(EdgeharError, match=message):
        fit_sensor(read, CHANNELS)
