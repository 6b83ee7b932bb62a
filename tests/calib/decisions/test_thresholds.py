"""Matching reports to moments, and choosing thresholds by false alarms."""

import numpy as np
import pytest

from edgehar import InputWarning, Recognizer
from edgehar.data.episodes import Episode
from edgehar_calib.decisions.reports import match_reports, quiet_samples
from edgehar_calib.decisions.thresholds import fit_triggers
from tests.live import doing, session, trained_bundle

RUN, NO_MARKS = 2, np.empty((0, 4), np.int64)


def test_each_report_is_a_catch_a_repeat_a_mistake_or_a_false_alarm():
    marks = np.array([[0, 200, 260, 230], [1, 600, 600, 600], [0, 900, 960, 930]])
    episode, ends = Episode(np.zeros((1500, 1), np.float32), marks, 1500), np.arange(100, 1501, 10)
    events = np.full(len(ends), -1)
    for end, label in (150, 0), (270, 0), (360, 0), (370, 0), (590, 1), (650, 0):
        events[ends == end] = label
    matched = match_reports(episode, ends, events, window=100)
    assert ends[matched.catches[:2]].tolist() == [270, 590] and matched.catches[2] == -1
    assert matched.is_repeated.tolist() == [True, False, False]
    assert (ends[matched.mistakes].tolist(), ends[matched.false_alarms].tolist()) == ([650], [150, 370])
    assert quiet_samples(episode, ends, 100, hop=10) == 1410 - 160 - 130 - 160


def test_two_moments_close_together_each_take_one_report():
    episode = Episode(np.zeros((500, 1), np.float32), np.array([[0, 200, 210, 205], [0, 250, 260, 255]]), 500)
    matched = match_reports(episode, np.array([270, 300]), np.array([0, 0]), window=100)
    assert matched.catches.tolist() == [0, 1] and not matched.is_repeated.any()


@pytest.fixture(scope="module")
def near_runs():
    """A quarter of an hour of walking, with 60 spells that come ever closer to running."""
    spells = (
        (doing("walk", 12, n), doing("run", 3, n) * share + doing("walk", 3, n) * (1 - share))
        for n, share in enumerate(np.linspace(0.4, 1, 60, dtype=np.float32))
    )
    samples = np.concatenate([part for spell in spells for part in spell])
    return Episode(samples, NO_MARKS, len(samples))


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
def test_the_threshold_keeps_to_the_rate_and_falls_as_more_is_allowed(near_runs):
    thresholds = []
    for per_hour in 4, 40, 100:
        bundle = fit_triggers(trained_bundle(), [RUN], [near_runs], per_hour)
        alarms = np.sum(Recognizer(bundle).push_many(near_runs.samples).event == RUN)
        assert per_hour / 8 - 1 <= alarms <= per_hour / 4
        thresholds.append(bundle.live.events[0].threshold)
    assert thresholds[0] > thresholds[1] > thresholds[2] >= 0.5


def test_too_few_hours_and_a_rate_that_costs_the_moments_are_both_said(near_runs):
    samples = session(("walk", 12), ("run", 1.5), ("walk", 6))
    brief = Episode(samples, np.array([[RUN, 600, 674, 637]]), len(samples))
    with pytest.warns(InputWarning) as said:
        fit_triggers(trained_bundle(), [RUN], [near_runs, brief], 0.5)
    assert "0.25 hours" in str(said[0].message) and "that takes 6." in str(said[0].message)
    assert "only 0 of the validation people's 1 moments of run" in str(said[1].message)
