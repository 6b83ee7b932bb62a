import subprocess
import sys
import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from edgehar import EdgeharError, InputWarning, Recognizer
from edgehar.runtime.engines import ENGINES
from edgehar.runtime.graph.reference import softmax, window_logits
from edgehar_export.formats import model_files
from tests.graphs import bundle_of, default_sized_graph, random_graph, signal, windows_of

every_engine = pytest.mark.parametrize("engine", ENGINES)


@cache
def bundle(seed=None, int8=True):
    bare = bundle_of(default_sized_graph(int8) if seed is None else random_graph(seed, int8))
    return replace(bare, files=model_files(bare))


def scores(recognizer, *pushes):
    return np.array([prediction.scores for samples in pushes for prediction in recognizer.push(samples)])


@every_engine
@given(st.integers(0, 5), st.booleans(), st.integers(1, 9), st.lists(st.integers(0, 500), max_size=12))
def test_streaming_equals_the_whole_window_however_the_samples_are_cut(engine, seed, int8, steps, cuts):
    graph, samples = bundle(seed, int8).graph, signal(500, 99)
    hop = steps * graph.front.step
    got = scores(Recognizer(bundle(seed, int8), engine, hop=hop), *np.split(samples, sorted(cuts)))
    wanted = softmax(window_logits(graph, windows_of(samples, graph.window, hop)))
    tolerance = 1e-6 if int8 else 1e-4
    if int8 and engine == "onnx":
        assert np.array_equal(got, scores(Recognizer(bundle(seed), engine, hop=hop), samples))
        # It rounds differently. Three int8 steps in each logit move a probability by at most this.
        tolerance = 1.5 * graph.quants[graph.logits].scale
    np.testing.assert_allclose(got, wanted, atol=tolerance)


@every_engine
def test_a_hop_longer_than_the_window_skips_samples(engine):
    samples = signal(6000)
    wanted = softmax(window_logits(bundle(int8=False).graph, windows_of(samples, 128, 2400)))
    got = scores(Recognizer(bundle(int8=False), engine, hop=2400), *np.split(samples, 12))
    np.testing.assert_allclose(got, wanted, atol=1e-4)


@every_engine
def test_the_first_decision_comes_with_the_last_sample_of_the_first_window(engine):
    recognizer, samples = Recognizer(bundle(), engine), signal(200)
    made = [(number, p) for number, sample in enumerate(samples, 1) for p in recognizer.push(sample)]
    assert [(number, p.time) for number, p in made] == [(128, 2.56), (160, 3.2), (192, 3.84)]
    for _, prediction in made:
        assert prediction.label == recognizer.classes[np.argmax(prediction.scores)]
        assert prediction.confidence == pytest.approx(prediction.scores.max())


@every_engine
def test_reset_starts_a_new_stream(engine):
    recognizer = Recognizer(bundle(), engine)
    first = recognizer.push_many(signal(300))
    recognizer.push(signal(77, 1))
    recognizer.reset()
    second = recognizer.push_many(signal(300))
    assert second.time.tolist() == first.time.tolist()
    assert np.array_equal(second.scores, first.scores)


@pytest.mark.parametrize(
    "form", [np.ndarray.tolist, np.float64, np.asfortranarray, lambda x: x.astype(">f4")]
)
def test_lists_and_arrays_of_any_layout_give_the_same_answers(form):
    wanted = scores(Recognizer(bundle()), signal(300))
    np.testing.assert_allclose(scores(Recognizer(bundle()), form(signal(300)), []), wanted, atol=1e-6)


@every_engine
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_nan_sample_spoils_no_later_window(engine, bad):
    clean, spoilt = signal(600), signal(600)
    spoilt[0, 2] = spoilt[150] = bad
    with pytest.warns(InputWarning, match="NaN") as caught:
        got = scores(Recognizer(bundle(), engine), *np.split(spoilt, 4))
    assert len(caught) == 1
    assert np.isfinite(got).all()
    assert np.array_equal(got[5:], scores(Recognizer(bundle(), engine), clean)[5:])


def test_a_nan_sample_does_not_spread_through_the_resampler():
    samples = signal(1000)
    samples[10] = np.nan
    with pytest.warns(InputWarning, match="NaN"):
        got = scores(Recognizer(bundle(), rate_hz=100), samples)
    assert np.array_equal(got[2:], scores(Recognizer(bundle(), rate_hz=100), signal(1000))[2:])


@every_engine
@pytest.mark.parametrize(
    ("units", "acc", "gyro"),
    [("g", 9.80665, 1), ("mg, deg/s", 0.00980665, np.pi / 180), ({"acc": "m/s²", "gyro": 0.5}, 1, 0.5)],
)
def test_the_same_recording_in_any_unit_gives_the_same_answers(engine, units, acc, gyro):
    converted = signal(600) / np.repeat([acc, gyro], 3)
    wanted = scores(Recognizer(bundle(), engine), signal(600))
    np.testing.assert_allclose(
        scores(Recognizer(bundle(), engine, units=units), converted), wanted, atol=0.02
    )


@every_engine
@pytest.mark.parametrize(
    ("axes", "columns", "signs"),
    [("y,-z,x", [2, 0, 1, 5, 3, 4], [1, 1, -1] * 2), ({"acc": "-x,-y,-z"}, range(6), [-1, -1, -1, 1, 1, 1])],
)
def test_axes_undo_a_sensor_that_is_mounted_differently(engine, axes, columns, signs):
    mounted = signal(400)[:, columns] * signs
    wanted = scores(Recognizer(bundle(), engine), signal(400))
    assert np.array_equal(scores(Recognizer(bundle(), engine, axes=axes), mounted), wanted)


def test_input_at_twice_the_rate_gives_the_same_decisions_at_the_same_times():
    slow = resample_poly(signal(500), 2, 1, axis=0)
    wanted = Recognizer(bundle()).push_many(slow)
    got = Recognizer(bundle(), rate_hz=100).push_many(resample_poly(slow, 2, 1, axis=0))
    assert got.time.tolist() == wanted.time[: len(got)].tolist()
    assert len(got) >= len(wanted) - 1
    np.testing.assert_allclose(got.scores, wanted.scores[: len(got)], atol=0.08)


@every_engine
@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.zeros((10, 5)), r"6 channels \(acc_x.*\[10, 5\]"),
        (np.zeros((6, 128), np.float32), "transposed"),
        (np.zeros(12), r"\[12\]"),
        (np.zeros((1, 128, 6)), r"\[1, 128, 6\]"),
        ([[1, 2], [3]], "must be numbers"),
        ("walk", "must be numbers"),
    ],
)
def test_samples_of_the_wrong_shape_are_refused_and_leave_the_stream_whole(engine, samples, message):
    recognizer = Recognizer(bundle(), engine)
    with pytest.raises(EdgeharError, match=message):
        recognizer.push(samples)
    assert [prediction.time for prediction in recognizer.push(signal(128))] == [2.56]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hop": 10}, "Use 8 or 12"),
        ({"hop": 1}, "Use 4"),
        ({"hop": 0}, "whole number"),
        ({"hop": 0.5}, "whole number"),
        ({"engine": "gpu"}, "auto, native"),
        ({"rate_hz": -5}, "positive"),
        ({"rate_hz": float("nan")}, "positive"),
        ({"units": "furlongs"}, "Unknown unit"),
        ({"units": "g,mg"}, "two units"),
        ({"units": {"acc": "deg/s"}}, "acc_x"),
        ({"units": {"emg": 2}}, "no sensor or channel"),
        ({"axes": "x,x,z"}, "once each"),
    ],
)
def test_a_bad_option_is_refused_with_what_would_work(options, message):
    with pytest.raises(EdgeharError, match=message):
        Recognizer(bundle(), **options)


def test_auto_takes_the_native_engine():
    assert Recognizer(bundle()).engine == "native"


def test_an_engine_whose_file_was_left_out_says_so(bundle_path):
    with pytest.raises(EdgeharError, match=r"no stream\.onnx"):
        Recognizer(bundle_path, "onnx")


@every_engine
def test_memory_stays_flat(engine):
    recognizer, samples = Recognizer(bundle(), engine), signal(100)
    tracemalloc.start()
    held = []
    for _ in range(3):
        for _ in range(30):
            recognizer.push(samples)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[2] - held[1] < 20_000  # the samples between the two readings take 72,000 bytes


def test_numpy_alone_is_enough_to_stream_and_a_missing_engine_says_what_to_install(tmp_path):
    bundle().write(tmp_path)
    script = """
import sys
import numpy

class OnlyNumpy:
    def find_spec(self, name, path=None, target=None):
        allowed = {"numpy", "edgehar", *sys.stdlib_module_names}
        if name.endswith("._native") or name.split(".")[0] not in allowed:
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, OnlyNumpy())
from edgehar import EdgeharError, Recognizer

recognizer = Recognizer(sys.argv[1])
print(recognizer.engine, len(recognizer.push(numpy.ones((128, 6)))))
for engine in "tflite", "onnx":
    try:
        Recognizer(sys.argv[1], engine)
    except EdgeharError as error:
        print(error)
"""
    run = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    first, tflite, onnx = run.stdout.splitlines()
    assert first == "numpy 1"
    assert tflite.endswith('pip install ".[tflite]"')
    assert onnx.endswith('pip install ".[onnx]"')
