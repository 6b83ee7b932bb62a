"""The Recognizer on the released whole-window bundle, which has windows of 26 samples and a step of 2."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar import EdgeharError, InputWarning, Recognizer
from edgehar.runtime.bundle import Bundle, sealed
from edgehar.runtime.decision.novelty import ONE, novelty, window_traits
from edgehar.runtime.engines.whole import WindowFile
from edgehar.runtime.input.resampling import resample
from tests.wearers import swings

PATH = Path(__file__).parents[2] / "fixtures" / "bundle-v1-whole.zip"
BUNDLE = Bundle.load(PATH)
SAMPLES = np.concatenate([recording.samples[:100] for recording in swings(1).recordings])


def scores(samples, **options):
    return Recognizer(BUNDLE, smooth=False, **options).push_many(samples).scores


@given(st.lists(st.integers(0, len(SAMPLES)), max_size=8), st.sampled_from([2, 6, 26, 40]))
def test_however_the_stream_is_cut_each_decision_is_the_files_on_its_window(cuts, hop):
    recognizer = Recognizer(BUNDLE, hop=hop, smooth=False)
    made = [decision for part in np.split(SAMPLES, sorted(cuts)) for decision in recognizer.push(part)]
    ends = np.arange(26, len(SAMPLES) + 1, hop)
    windows = SAMPLES[ends[:, None] + np.arange(-26, 0)]
    wanted = WindowFile(BUNDLE).probabilities(windows)
    assert [decision.time for decision in made] == (ends / 50).tolist()
    np.testing.assert_allclose([decision.scores for decision in made], wanted, atol=1e-5)
    strange = novelty(BUNDLE.live.profiles, window_traits(BUNDLE.network, windows), wanted.argmax(axis=1))
    np.testing.assert_array_equal([decision.novelty for decision in made], strange / ONE)


def test_a_long_push_equals_short_ones():
    samples, recognizer = np.tile(SAMPLES, (30, 1)), Recognizer(BUNDLE, hop=94)
    parts = [recognizer.push_many(part).scores for part in np.split(samples, 30)]
    np.testing.assert_array_equal(Recognizer(BUNDLE, hop=94).push_many(samples).scores, np.concatenate(parts))


def test_units_axes_and_another_rate_give_the_same_answers():
    wanted = scores(SAMPLES)
    turned = (SAMPLES / np.repeat([9.80665, np.pi / 180], 3))[:, [1, 0, 2, 4, 3, 5]] * ([-1, 1, 1] * 2)
    np.testing.assert_allclose(scores(turned, units="g,deg/s", axes="y,-x,z"), wanted, atol=1e-4)
    faster = scores(resample(SAMPLES, 50, 100), rate_hz=100).argmax(axis=1)
    assert np.mean(faster == wanted.argmax(axis=1)[: len(faster)]) > 0.9


def test_wrong_units_and_missing_values_are_warned_of_and_spoil_no_later_window():
    with pytest.warns(InputWarning, match="units"):
        scores(np.tile(SAMPLES, (3, 1)) / 9.81)
    holed = SAMPLES.copy()
    holed[10] = np.nan
    with pytest.warns(InputWarning, match="NaN"):
        np.testing.assert_array_equal(scores(holed)[3:], scores(SAMPLES)[3:])


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
def test_after_a_gap_the_next_decision_waits_for_a_whole_window():
    times = np.arange(200) / 50 + 10 * (np.arange(200) >= 100)
    made = Recognizer(BUNDLE).push_many(SAMPLES[:200], times)
    assert made.time[made.time > 3][0] == pytest.approx(12 + 26 / 50)


@pytest.mark.parametrize(
    "change", [{"window": 28}, {"step": 0}, {"window": "26"}, {"classes": ["a", "b"]}, None]
)
def test_a_bundle_whose_file_is_missing_or_does_not_fit_gets_one_message(tmp_path, change):
    BUNDLE.write(tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_bytes())
    (tmp_path / "manifest.json").write_text(json.dumps(sealed(manifest | (change or {}))))
    if not change:
        (tmp_path / "window.onnx").unlink()
    with pytest.raises(EdgeharError, match="again"):
        Recognizer(tmp_path)


@pytest.mark.parametrize(("absent", "said"), [("torch", "onnx"), ("onnxruntime", "pip install")])
def test_it_needs_onnx_runtime_and_neither_torch_nor_onnx(absent, said):
    code = (
        f"import sys; sys.modules['{absent}'] = sys.modules['onnx'] = None; import edgehar\n"
        "try: print(edgehar.Recognizer(sys.argv[1]).engine)\n"
        "except edgehar.EdgeharError as error: print(error)"
    )
    assert said in subprocess.check_output([sys.executable, "-c", code, PATH], text=True)
