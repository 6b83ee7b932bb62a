"""An ensemble's vote, and its dead channels, on every engine."""

import json
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

from edgehar import InputWarning, Recognizer
from edgehar.runtime.bundle.live_settings import Live, Smoothing
from edgehar.runtime.decision.novelty import window_traits
from edgehar.runtime.engines import ENGINES, open_stream
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.engines.native import NativeStream, available_kernels
from edgehar.runtime.graph.reference import Reference, dequantise, window_logits
from edgehar.runtime.graph.storage import decode_graph, encode_graph
from edgehar.runtime.graph.vote import FLOOR, Vote
from edgehar.runtime.missing_values import Hold
from edgehar_calib.decisions.confidence import scaled
from edgehar_calib.decisions.profiles import fit_profiles
from edgehar_calib.decisions.usual_input import fit_usual
from edgehar_export.formats import model_files
from edgehar_export.verify import verify
from tests.graphs import CHANNELS, SCALES, bundle_of, ensemble_graph, signal, windows_of

SENSORS = 0, 1, 0, 1, 0, 1


@cache
def bundle(**shape):
    graph = ensemble_graph(**shape)
    windows = windows_of(signal(3000, 5), graph.window, 20)
    traits, answers = window_traits(graph, windows), window_logits(graph, windows).argmax(axis=1)
    profiles = fit_profiles(traits, answers, traits, answers, graph.classes)
    made = bundle_of(graph, live=Live(Smoothing(0.5, 5, 1), profiles, fit_usual(windows, CHANNELS, SCALES)))
    return replace(made, files=model_files(made))


def setup_of(graph, hop=4):
    return Setup(hop, graph.front.gains(), tuple(range(6)))


def mean_of(graph, windows, members):
    """The sharpened mean of those members' probabilities, in floating point."""
    own = dequantise(graph, graph.logits, Reference(graph).tensors(windows)[graph.logits][:, -1])
    shares = softmax(own.astype(float).reshape(len(own), -1, graph.classes), axis=2)
    return softmax(np.log(shares[:, members].mean(axis=1) + FLOOR) * graph.vote.sharpness, axis=1)


def said(recognizer, samples, size):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        made = [p for at in range(0, len(samples), size) for p in recognizer.push(samples[at : at + size])]
    return made, [str(warning.message) for warning in caught]


def test_probabilities_are_averaged_and_not_logits():
    own = np.log([[0.9, 0.1], [0.7, 0.3], [0.001, 0.999]]).reshape(1, 6)
    assert own.reshape(3, 2).mean(axis=0).argmax() == 1
    logits = Vote((0, 1, 2), (False,) * 3, 4).logits(own)
    np.testing.assert_allclose(np.exp(logits[0]) - FLOOR, [1.601 / 3, 1.399 / 3], atol=2e-4)


@given(st.integers(1, 60), st.integers(2, 40), st.sampled_from([0.01, 1, 10, 1e3, 1e30]))
def test_the_integer_vote_is_the_true_mean_to_four_places(members, classes, size):
    own = (np.random.default_rng(0).normal(size=(5, members, classes)) * size).astype(np.float32)
    logits = Vote(tuple(range(members)), (False,) * members, 4).logits(own.reshape(5, -1))
    wanted = softmax(own.clip(-1e4, 1e4).astype(float), axis=2).mean(axis=1)
    np.testing.assert_allclose(np.exp(logits) - FLOOR, wanted, atol=4e-4)


def test_confidence_is_calibrated_without_changing_a_label():
    graph = bundle().graph
    windows = windows_of(signal(900), graph.window, 8)
    np.testing.assert_allclose(
        window_logits(scaled(graph, 3), windows), 3 * window_logits(graph, windows), 1e-6
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("fault", [np.nan, np.inf, 0.0, 40.0])
def test_a_dead_channel_is_left_out_named_once_and_taken_back(engine, fault):
    model, sound = bundle(), signal(900, 1)
    broken = sound.copy()
    broken[200:700, 4] = fault
    made, messages = said(Recognizer(model, engine, hop=8, smooth=False), broken, 5)
    assert len(messages) == 1
    assert "dead" in messages[0] and "gyro_y." in messages[0]
    ends, scores = np.array([round(p.time * 50) for p in made]), np.array([p.scores for p in made])
    windows, tolerance = windows_of(sound, 66, 8), 0.05 if engine == "onnx" else 1e-3
    without, whole = (ends > 200 + 16) & (ends < 700 + 50), (ends <= 200) | (ends >= 700 + 66)
    np.testing.assert_allclose(
        scores[without], mean_of(model.graph, windows[without], [0, 1, 2, 3, 5]), atol=tolerance
    )
    np.testing.assert_allclose(scores[whole], mean_of(model.graph, windows[whole], range(6)), atol=tolerance)


def test_a_dead_channel_does_not_make_the_movement_unknown():
    samples = signal(1500, 5)
    sound = Recognizer(bundle()).push_many(samples)
    samples[:, 0] = 90
    with pytest.warns(InputWarning, match="acc_x"):
        assert Recognizer(bundle()).push_many(samples).known.mean() > 0.9 * sound.known.mean() > 0.7


@pytest.mark.parametrize("rate_hz", [50, 73, 200])
@pytest.mark.parametrize("timed", [False, True])
def test_nan_kills_even_a_resting_channel_through_resampling_and_timestamps(rate_hz, timed):
    samples = signal(8 * rate_hz)
    samples[rate_hz:, 2] = np.nan
    recognizer = Recognizer(bundle(rests=(2,)), rate_hz=rate_hz)
    with pytest.warns(InputWarning, match="dead.*acc_z"):
        made = recognizer.push_many(samples, np.arange(len(samples)) / rate_hz if timed else None)
    assert np.isfinite(made.scores).all()


def test_a_channel_that_rested_in_training_may_be_constant():
    graph, samples = bundle(rests=(2,)).graph, signal(300)
    samples[:, 2] = 1
    made, messages = said(Recognizer(bundle_of(graph), hop=8, smooth=False), samples, 300)
    assert not messages
    wanted = mean_of(graph, windows_of(samples, 66, 8), range(6))
    np.testing.assert_allclose([p.scores for p in made], wanted, atol=1e-3)


def test_a_stray_nan_is_held_and_reported_as_on_any_model():
    samples = signal(400)
    samples[70:75, 1] = np.nan
    (message,) = said(Recognizer(bundle_of(bundle().graph)), samples, 7)[1]
    assert "last good value" in message


def test_where_every_member_has_a_dead_channel_all_vote():
    graph, samples = bundle(members=SENSORS).graph, signal(200)
    samples[:, :2] = 1
    made, messages = said(Recognizer(bundle_of(graph), hop=8, smooth=False), samples, 200)
    assert not messages
    np.testing.assert_allclose(made[-1].scores, mean_of(graph, samples[None, -72:-6], [0, 1])[0], atol=1e-3)


OUTAGES = st.lists(
    st.tuples(st.integers(0, 5), st.integers(0, 400), st.integers(12, 20) | st.just(150)), max_size=8
)


def with_outages(outages, fault):
    samples = signal(500, 3)
    for channel, start, length in outages:
        samples[start : start + length, channel] = fault
    return samples


@given(
    OUTAGES, st.sampled_from([4, 12, 80]), st.integers(1, 300), st.sampled_from([tuple(range(6)), SENSORS])
)
def test_a_stream_leaves_out_just_what_the_whole_window_does(outages, hop, cut, members):
    model, samples = bundle(members=members), with_outages(outages, 2.5)
    wanted = window_logits(model.graph, windows_of(samples, 66, hop))
    streams = [NativeStream(model, setup_of(model.graph, hop), kernels) for kernels in available_kernels()]
    for stream in *streams, open_stream("numpy", model, setup_of(model.graph, hop))[1]:
        logits = [stream.logits(part)[1] for part in np.split(samples, [cut, cut + 1, cut + 30])]
        np.testing.assert_array_equal(np.concatenate(logits), wanted)


@given(OUTAGES, st.integers(1, 400))
def test_c_and_python_decide_alike_through_nan_gaps_and_other_axes(outages, gap):
    model, samples, results = bundle(rests=(1,)), with_outages(outages, np.nan), []
    setup = Setup(8, -model.graph.front.gains(), (2, 0, 1, 5, 3, 4), smooth=True)
    streams = [NativeStream(model, setup, kernels) for kernels in available_kernels()]
    for stream in open_stream("numpy", model, setup)[1], *streams:
        before = stream.columns(samples[:gap])
        stream.gap(9)
        columns = [np.concatenate(pair) for pair in zip(before, stream.columns(samples[gap:]), strict=True)]
        results.append((stream.died, columns))
        stream.reset()
        assert not any(stream.died)
    for died, columns in results[1:]:
        assert died == results[0][0]
        for column, wanted in zip(columns, results[0][1], strict=True):
            np.testing.assert_allclose(column, wanted, atol=1e-5)


@pytest.mark.filterwarnings("ignore:.*near ties")
@pytest.mark.parametrize("shape", [{}, {"rests": (2,), "int8": False}, {"members": SENSORS, "int8": False}])
def test_every_file_agrees_with_the_graph_while_channels_are_stuck(shape):
    samples = with_outages([(2, 50, 100), (4, 120, 17), (0, 220, 16), (1, 300, 99)], 2.5)
    samples[400:450] = 0
    checks = verify(bundle(**shape), windows_of(samples, 66, 3))
    assert len(checks) == 7
    if not shape:
        assert {"graph.bin", "c/", "stream.tflite"} <= {check.file for check in checks if check.bit_exact}


@pytest.mark.parametrize(
    "change",
    [
        {"members": [0, 1, 2]},
        {"members": [0, 0, 0, 0, 0, 5]},
        {"members": [0, 1, 2, 3, 3, 3]},
        {"members": [0, 1, 2, 3, 4, -1]},
        {"rests": [0] * 6},
        {"patience": 66},
        {"patience": 0},
        {"sharpness": "1"},
        {"quorum": 3},
    ],
)
def test_a_malformed_vote_is_refused(change):
    structure, arrays = encode_graph(bundle().graph)
    assert decode_graph(structure, arrays).vote == bundle().graph.vote
    stored = json.loads(structure)
    stored["vote"] |= change
    with pytest.raises(ValueError, match=r"vote|member|field"):
        decode_graph(json.dumps(stored).encode(), arrays)


def test_a_gather_of_a_channel_that_is_not_there_is_refused():
    graph = bundle().graph
    nodes = replace(graph.nodes[0], columns=graph.nodes[0].columns + 1), *graph.nodes[1:]
    with pytest.raises(ValueError, match="picks a channel"):
        decode_graph(*encode_graph(replace(graph, nodes=nodes)))


@given(st.integers(0, 8))
def test_a_hold_with_a_limit_lets_a_long_run_through_however_it_is_cut(cut):
    hold, values = Hold(1, most=2), np.float32([[1], [np.nan], [2], *[[np.inf]] * 4, [3]])
    held = np.concatenate([hold(values[:cut]), hold(values[cut:])])
    np.testing.assert_array_equal(held[:, 0], [1, 1, 2, 2, 2, np.nan, np.nan, 3])
