import numpy as np
import pytest

from edgehar_calib.wearer.classifier import logits_of
from edgehar_calib.wearer.refitting import refit

CENTRES = 3 * np.eye(3, 8, dtype=np.float32)
ORIGINAL = np.vstack([CENTRES.T, np.zeros(3)])


def around(centre, count, random, spread=0.3):
    return (centre + random.normal(0, spread, (count, 8))).astype(np.float32)


def memory(random):
    return np.vstack([around(centre, 60, random) for centre in CENTRES])


def border(matrix):
    """How far along the way from the first class to the second the answer changes."""
    way = np.linspace(CENTRES[0], CENTRES[1], 200)
    return np.mean(logits_of(matrix, way).argmax(axis=1) == 0)


@pytest.mark.parametrize("seed", range(4))
def test_examples_that_are_already_right_move_no_border(seed):
    random = np.random.default_rng(seed)
    examples = around(0.75 * CENTRES[0] + 0.25 * CENTRES[1], 40, random, 0.05)
    fitted = refit(ORIGINAL, 3, examples, np.zeros(40, int), memory(random), 1.0)
    assert border(fitted) == pytest.approx(border(ORIGINAL), abs=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_a_wearers_own_manner_is_learnt_without_giving_away_the_neighbouring_class(seed):
    random = np.random.default_rng(seed)
    manner = 0.3 * CENTRES[0] + 0.7 * CENTRES[1] + 2 * np.eye(8)[5]
    examples = around(manner, 40, random, 0.05)
    fitted = refit(ORIGINAL, 3, examples, np.zeros(40, int), memory(random), 1.0)
    assert (logits_of(fitted, examples).argmax(axis=1) == 0).all()
    assert abs(border(fitted) - border(ORIGINAL)) < 0.05
