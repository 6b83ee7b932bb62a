import json
from pathlib import Path

import numpy as np
import pytest

from edgehar import EdgeharError, Recognizer
from edgehar.data import Dataset, Recording
from edgehar.data.windows import labelled_stretches
from edgehar.evaluate.streams import score_streams, stream_figures
from edgehar.runtime.bundle import Bundle, sealed
from edgehar.runtime.bundle.live_settings import Live
from edgehar.runtime.decision.novelty import ONE, novelty, window_traits
from edgehar.runtime.graph.reference import softmax, window_logits
from edgehar_calib.decisions.confidence import best_factor, calibration_error, scaled
from edgehar_calib.decisions.profiles import FALSE_ALARMS
from edgehar_calib.decisions.smoothing import bouts_in_turn
from edgehar_calib.decisions.switches import Tally, tally
from tests.graphs import CHANNELS
from tests.live import KNOWN, doing, people, trained_bundle


def test_a_temperature_cures_overconfidence():
    rng = np.random.default_rng(0)
    honest = rng.normal(0, 1.5, (5000, 5))
    labels = (honest + rng.gumbel(size=honest.shape)).argmax(axis=1)
    right, factor = honest.argmax(axis=1) == labels, best_factor(3 * honest, labels)
    assert factor == pytest.approx(1 / 3, rel=0.12)
    assert calibration_error(softmax(3 * honest).max(axis=1), right) > 0.2
    assert calibration_error(softmax(3 * honest * factor).max(axis=1), right) < 0.03


@pytest.mark.parametrize("int8", [True, False])
def test_the_temperature_is_folded_into_the_graph(int8):
    graph, windows = trained_bundle(int8).graph, people(5, 1).samples
    np.testing.assert_allclose(
        window_logits(scaled(graph, 1.7), windows), window_logits(graph, windows) * 1.7, atol=1e-4
    )


def test_the_validation_people_raise_false_alarms_at_no_more_than_the_stated_rate():
    bundle, windows = trained_bundle(), people(1, 3).samples
    answers = window_logits(bundle.graph, windows).argmax(axis=1)
    found = novelty(bundle.live.profiles, window_traits(bundle.graph, windows), answers)
    assert np.mean(found > ONE) <= FALSE_ALARMS + 1 / len(windows)
    assert found.max() > 0.7 * ONE


def test_half_overlapping_windows_are_joined_back_into_their_recordings():
    windows = people(3, 1)
    samples, labels = bouts_in_turn(windows)
    assert np.bincount(labels).tolist() == [576] * 4
    assert np.array_equal(samples[labels == 2][64:192], windows.samples[windows.labels == 2][1])


def test_a_late_arrival_is_delay_and_only_a_departure_is_a_false_switch():
    truth = np.repeat([0, -1, 1], [8, 2, 10])
    shown = np.array([0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1])
    assert tally(truth, np.arange(2, 21), shown, 2) == Tally(
        scored=16, right=13, false_switches=2, changes=1, delay=4
    )


def test_only_recordings_of_several_activities_are_scored_as_streams():
    samples = np.concatenate([doing(activity, 20) for activity in KNOWN])

    def figures(labels):
        dataset = Dataset((Recording(samples, CHANNELS, 50, "ada", labels, KNOWN),))
        return stream_figures([score_streams(trained_bundle(), labelled_stretches(dataset))])

    assert figures(np.zeros(4000, int)) is None
    found = figures(np.repeat(np.arange(4), 1000))
    assert (found["changes"], found["smoothed"]["false_switches_per_minute"]) == (3, 0)
    assert 0.5 < found["unsmoothed"]["delay_seconds"] < found["smoothed"]["delay_seconds"] < 3.5


def test_the_settings_come_back_from_a_bundle_as_they_went_in(tmp_path):
    trained_bundle().write(tmp_path)
    assert Bundle.load(tmp_path).live.stored() == trained_bundle().live.stored()
    assert Recognizer(tmp_path).push(doing("wave", 3))[0].known is False


def test_settings_of_format_1_still_read():
    stored = json.loads((Path(__file__).parents[2] / "fixtures/live-v1.json").read_text())
    assert json.loads(json.dumps(Live.from_stored(stored, 2, 3).stored())) == stored


@pytest.mark.parametrize(
    "fault",
    [
        {"background": 9},
        {"smoothing": {"seconds": -1, "clip": 5, "hold": 1}},
        {"smoothing": {"seconds": 1, "clip": 1e9, "hold": 1}},
        {"profiles": {"centres": [[1]], "weights": [[1]]}},
        {"usual": {"peaks": "high"}},
        {"usual": 3},
    ],
)
def test_settings_that_do_not_fit_the_model_are_refused(tmp_path, fault):
    trained_bundle().write(tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(
        json.dumps(sealed({**manifest, "live": {**manifest["live"], **fault}}))
    )
    with pytest.raises(EdgeharError, match="export the bundle again"):
        Recognizer(tmp_path)
