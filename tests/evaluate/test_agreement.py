import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from edgehar.cli.app import app
from edgehar.data import Dataset, Recording
from edgehar.data.windows import labelled_stretches
from edgehar.evaluate import Evaluation, Scores
from edgehar.evaluate.agreement import window_seconds
from edgehar.evaluate.events import EventTally
from edgehar.evaluate.packing import packed, unpacked
from tests.studies import write_study
from tests.wearers import swings


def scored(labels, answers, people):
    """Each window stands for a minute."""
    return Scores(
        np.array(labels), np.array(answers), np.array(list(people)), seconds=np.full(len(labels), 60.0)
    )


def evaluation_of(*folds):
    return Evaluation(("sit", "walk", "fall"), folds, int8=False, new_wearers=True)


@given(st.lists(st.integers(1, 90), min_size=1, max_size=6), st.integers(1, 33))
def test_each_sample_counts_once_for_the_nearest_window(lengths, window):
    labels = np.repeat(np.arange(len(lengths)), lengths)
    recording = Recording(np.zeros((len(labels), 1)), ("x",), 10, "p", labels, tuple("abcdef"))
    stretches = labelled_stretches(Dataset((recording,)))
    windows, seconds = stretches.windows(window), window_seconds(stretches, window)
    assert len(seconds) == len(windows)
    for label in np.unique(windows.labels):
        own = windows.labels == label
        distances = abs(np.flatnonzero(labels == label)[:, None] + 0.5 - windows.starts[own] - window / 2)
        nearest = distances == distances.min(axis=1, keepdims=True)
        np.testing.assert_allclose(
            seconds[own], (nearest / nearest.sum(axis=1, keepdims=True)).sum(axis=0) / 10
        )


def test_bias_and_limits_are_over_the_people_of_all_folds():
    folds = scored([0, 0, 0, 1], [0, 0, 1, 1], "aabb"), scored([0, 0, 1], [1, 1, 1], "ccc")
    sit, walk = evaluation_of(*folds).summary()["minutes"]
    assert [tuple(one.values()) for one in sit["people"]] == [("a", 2, 2), ("b", 1, 0), ("c", 2, 0)]
    assert (sit["bias"], walk["bias"]) == (-1, 1)
    assert sit["limits"] == pytest.approx([-2.96, 0.96])


def test_a_second_seed_adds_no_minutes_and_one_person_has_no_limits():
    sit, _ = evaluation_of(scored([0, 0], [0, 1], "aa"), scored([0, 0], [1, 1], "aa")).summary()["minutes"]
    assert (sit["true"], sit["predicted"], sit["limits"]) == (2, 1, None)


def test_an_event_has_no_minutes():
    fold = replace(scored([0, 0], [0, 2], "aa"), events=(EventTally(2, 0.5, hours=1),))
    assert evaluation_of(fold).to_frame("minutes").values.tolist() == [["sit", "a", 2, 1]]


def test_minutes_survive_a_file_of_results():
    fold = scored([0, 1], [0, 1], "ab")
    assert unpacked(json.loads(json.dumps(packed(fold)))).seconds.tolist() == [60, 60]


def test_kappa_is_scikit_learns_and_undefined_for_one_class():
    metrics = pytest.importorskip("sklearn.metrics")
    labels, guesses = np.random.default_rng(0).integers(0, 3, (2, 200))
    answers = np.where(np.arange(200) % 3, labels, guesses // 2)
    folds = scored(labels[:50], answers[:50], "a" * 50), scored(labels[50:], answers[50:], "b" * 150)
    assert evaluation_of(*folds).kappa == pytest.approx(metrics.cohen_kappa_score(labels, answers))
    assert evaluation_of(scored([1], [1], "a")).kappa is None


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
def test_the_stated_command_gives_the_same_figures_and_the_minutes_are_the_recordings(tmp_path):
    def printed(*words):
        return json.loads(CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False).stdout)

    data, folder = swings(), tmp_path / "ann's study"
    write_study(data, folder)
    flags = "--epochs 1 --preset tiny --seed 3 --holdout p2 --max-flash 64K"
    first = printed("evaluate", "--data", str(folder), *flags.split())
    assert first["seed"] == 3 and printed(*shlex.split(first["command"])[1:]) == first
    recorded = sum(one.seconds for one in data.recordings if one.person == "p2") / 60
    for kind in "true", "predicted":
        assert sum(row[kind] for row in first["minutes"]) == pytest.approx(recorded)
