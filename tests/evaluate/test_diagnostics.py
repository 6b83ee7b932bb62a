from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from edgehar.data.windows import labelled_stretches
from edgehar.evaluate.diagnostics.distance import matched, proxy_a_distance
from edgehar.evaluate.diagnostics.probes import probe
from edgehar.evaluate.diagnostics.stationarity import adf_statistic, critical_value
from edgehar.evaluate.scoring import Scorer
from edgehar.runtime.bundle import Bundle
from tests.wearers import CHANNELS, swings


def test_the_adf_statistic_is_the_t_value_of_a_plain_regression():
    series = 9.8 + np.random.default_rng(0).normal(size=30).cumsum()
    change = np.diff(series)
    causes = np.array([[series[t], 1, *change[t - 3 : t]] for t in range(3, 29)])
    weights, squares, *_ = np.linalg.lstsq(causes, change[3:], rcond=None)
    error = np.sqrt(squares[0] / (26 - 5) * np.linalg.inv(causes.T @ causes)[0, 0])
    assert adf_statistic(series) == pytest.approx(weights[0] / error)


def test_one_random_walk_in_twenty_passes_as_stationary_and_all_noise_does():
    noise = np.random.default_rng(0).normal(size=(4000, 128))
    assert np.mean(adf_statistic(noise.cumsum(1)) < critical_value(128)) == pytest.approx(0.05, abs=0.01)
    assert np.mean(adf_statistic(noise[:200]) < critical_value(128)) > 0.97


@pytest.mark.parametrize("length", [8, 128])
def test_a_flat_series_has_no_statistic(length):
    assert np.isnan(adf_statistic(np.full((2, length), 9.8, np.float32))).all()


def test_the_proxy_a_distance_approaches_that_of_the_best_classifier():
    random, shifts = np.random.default_rng(0), np.array([0, 2, 20])
    one, other = random.normal(size=(2, 3, 1000, 1))
    found = proxy_a_distance(one, other + shifts[:, None, None], random)
    assert found == pytest.approx(2 * (1 - 2 * stats.norm.cdf(-shifts / 2)), abs=0.15)


def test_the_groups_are_matched_class_by_class():
    one, other = np.array([0, 0, 0, 1, 2]), np.array([1, 1, 0, 0])
    rows = matched(one, other, np.random.default_rng(0))
    assert sorted(one[rows[0]]) == sorted(other[rows[1]]) == [0, 0, 1]


def test_the_probes_find_the_channel_a_model_needs_and_the_one_in_which_people_differ():
    def by_pace_of_acc_y(samples):
        pace = np.abs(np.diff(samples[:, :, 1])).mean(axis=1)
        return np.stack([np.full(len(pace), 0.19), pace], axis=1)

    stretches = labelled_stretches(swings(2, (6000, 6000)))
    training, tested = (stretches.of([name]).windows(128).cut() for name in ("p1", "p2"))
    tested = replace(tested, samples=tested.samples + np.float32([0, 0, 0, 0, 3, 0]))
    scorer = Scorer(by_pace_of_acc_y, CHANNELS)
    model = Bundle(None, ("slow", "brisk"), CHANNELS, 50)  # only its names and rate are read
    found = probe(scorer, scorer.score([tested]), tested, {"training": training}, model, None)
    assert found.groups == {"training": 1, "test": 1}
    assert found.dead == [1, 0.5, 1, 1, 1, 1]
    assert found.noisy[0] > found.noisy[-1] == 0.5
    assert found.distances[4] == 2 and max(np.delete(found.distances, 4)) < 0.7
