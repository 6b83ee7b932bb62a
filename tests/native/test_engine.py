"""The native engine, through the extension."""

import gc
import pickle
import sys
import threading
import tracemalloc
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar import Recognizer
from edgehar.base.errors import EdgeharError
from edgehar.runtime import _native
from edgehar.runtime.bundle.c_tables import build_tables
from edgehar.runtime.bundle.model_file import TABLE_TAGS
from edgehar.runtime.bundle.sections import join_sections, split_sections
from edgehar.runtime.decision.prediction import Prediction
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.engines.native import NativeStream, available_kernels
from edgehar.runtime.graph.frontend import Branch, FrontEnd
from edgehar.runtime.graph.nodes import Graph, Quant, Relu
from edgehar.runtime.graph.reference import Reference, dequantise, softmax, window_logits
from tests.graphs import bundle_of, signal, windows_of
from tests.native.cases import INT8_CASES, case, named

every_kernel = pytest.mark.parametrize("kernels", available_kernels())


def open_stream(graph, hop, kernels=None, factors=1, order=None):
    order = order or tuple(range(len(graph.front.scales)))
    return NativeStream(named(graph), Setup(hop, graph.front.gains() * np.float32(factors), order), kernels)


def scores_of(predictions):
    return np.array([prediction.scores for prediction in predictions])


@pytest.mark.parametrize(("kind", "seed"), INT8_CASES)
def test_every_set_of_kernels_equals_the_reference_bit_for_bit(kind, seed):
    graph, samples, hop, expected = case(kind, seed)
    tensors = Reference(graph).tensors(windows_of(samples, graph.window, hop))
    for kernels in available_kernels():
        stream = open_stream(graph, hop, kernels)
        ends, logits, embedding = stream.logits(samples, embedding=True)
        assert stream.kernels == kernels
        assert ends.tolist() == list(range(graph.window, len(samples) + 1, hop))
        np.testing.assert_array_equal(logits, expected, kernels)
        wanted = dequantise(graph, graph.embedding, tensors[graph.embedding][:, -1])
        np.testing.assert_array_equal(embedding, wanted, kernels)


@pytest.mark.parametrize("seed", range(6))
def test_a_float_model_agrees_with_the_reference(seed):
    graph, samples, hop, expected = case("float", seed)
    np.testing.assert_allclose(open_stream(graph, hop).logits(samples)[1], expected, atol=1e-4)


@every_kernel
@given(seed=st.integers(0, 5), cuts=st.lists(st.integers(0, 900), max_size=40))
def test_it_does_not_matter_how_the_samples_are_cut(kernels, seed, cuts):
    graph, samples, hop, expected = case("random", seed)
    stream = open_stream(graph, hop, kernels)
    logits = [stream.logits(piece)[1] for piece in np.split(samples, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(logits), expected)


@every_kernel
def test_push_gives_whole_predictions_a_sample_at_a_time(kernels):
    graph, samples, hop, logits = case("default", 1)
    stream = open_stream(graph, hop, kernels)
    predictions = [prediction for sample in samples for prediction in stream.push(sample)]
    np.testing.assert_allclose(scores_of(predictions), softmax(logits), rtol=2e-6)
    assert [p.label for p in predictions] == [f"class_{i}" for i in logits.argmax(axis=1)]
    assert [p.time for p in predictions] == [end / 50 for end in range(128, 901, hop)]
    assert all(p.confidence == p.scores.max() and p.scores.dtype == np.float32 for p in predictions)
    copy = pickle.loads(pickle.dumps(predictions[0]))
    assert all(np.all(getattr(copy, f.name) == getattr(predictions[0], f.name)) for f in fields(Prediction))


def test_scores_stay_probabilities_when_logits_lie_far_apart():
    graph, samples, hop, logits = case("nodes", 1)
    scores = scores_of(open_stream(graph, hop).push(samples))
    assert np.ptp(logits, axis=1).max() > 25
    np.testing.assert_allclose(scores, softmax(logits), rtol=1e-5)


def unaligned(samples):
    return np.frombuffer(b"\0" + samples.tobytes(), samples.dtype, offset=1).reshape(samples.shape)


@every_kernel
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "arrange",
    [
        np.asarray,
        np.asfortranarray,
        unaligned,
        lambda x: x[::-1].copy()[::-1],
        lambda x: x.repeat(2, 1)[:, ::2],
    ],
)
def test_push_takes_any_strides(kernels, dtype, arrange):
    graph, samples, hop, _ = case("random", 1)
    expected = scores_of(open_stream(graph, hop, "plain").push(samples))
    got = open_stream(graph, hop, kernels).push(arrange(samples.astype(dtype)))
    np.testing.assert_array_equal(scores_of(got), expected)


def test_push_leaves_anything_else_untouched():
    graph, samples, hop, expected = case("random", 1)
    stream = open_stream(graph, hop)
    others = samples.tolist(), samples.T, samples[None], samples.astype(int), samples.astype(">f4"), None
    for other in (*others, np.ma.array(samples), np.float32(1), np.array(1.0), samples[:, 0]):
        assert stream.push(other) is None
    assert stream.push(samples[:0]) == []
    np.testing.assert_array_equal(stream.logits(samples)[1], expected)


@every_kernel
@pytest.mark.parametrize("kind", ["random", "float"])
def test_a_value_that_is_not_finite_repeats_the_last_and_is_counted(kernels, kind):
    graph, samples, hop, _ = case(kind, 0)
    holes = np.random.default_rng(0).random(samples.shape) < 0.01
    holes[:3, 1] = holes[300:600, 4] = holes[-1, -1] = True
    held = np.vstack([np.zeros(6, np.float32), samples])
    for time, channel in np.argwhere(holes):
        held[time + 1, channel] = held[time, channel]
    broken = np.where(holes, np.resize(np.float32([np.nan, np.inf, -np.inf, -np.nan]), holes.shape), samples)
    stream = open_stream(graph, hop, kernels)
    logits = np.concatenate([stream.logits(piece)[1] for piece in np.array_split(broken, 130)])
    np.testing.assert_array_equal(logits, open_stream(graph, hop).logits(held[1:])[1])
    assert stream.missing == holes.sum()
    stream.reset()
    assert stream.missing == 0


@every_kernel
def test_gains_and_order_describe_a_sensor_mounted_differently(kernels):
    graph, samples, hop, expected = case("random", 2)
    order, factors = (2, 0, 1, 5, 3, 4), np.float32([1, -1, 4, 0.5, -2, 1])
    mounted = np.empty_like(samples)
    mounted[:, order] = samples / factors
    np.testing.assert_array_equal(
        open_stream(graph, hop, kernels, factors, order).logits(mounted)[1], expected
    )


@every_kernel
def test_after_a_gap_or_a_reset_the_stream_is_as_new_and_its_clock_passes_32_bits(kernels):
    graph, samples, hop, expected = case("random", 3)
    stream = open_stream(graph, hop, kernels)
    stream.logits(signal(333, 7))
    stream.gap(2**32 - 1)
    ends, logits, _ = stream.logits(samples)
    assert ends[0] == 333 + 2**32 - 1 + graph.window
    np.testing.assert_array_equal(logits, expected)
    stream.reset()
    ends, logits, _ = stream.logits(samples)
    assert ends[0] == graph.window
    np.testing.assert_array_equal(logits, expected)


def test_two_threads_may_push_to_one_stream():
    graph = case("default", 1)[0]
    piece = signal(8)
    stream, made = open_stream(graph, 8), []

    def feed(repeats, pushes):
        samples = np.tile(piece, (repeats, 1))
        for _ in range(pushes):
            made.extend(stream.push(samples))

    threads = [threading.Thread(target=feed, args=job) for job in [(200, 50), (1, 10_000), (40, 250)]]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(round(p.time * 50) for p in made) == list(range(128, 240_001, 8))
    assert len(np.unique(scores_of(made), axis=0)) == 1


def test_other_threads_run_during_a_long_push():
    stream, samples = open_stream(case("default", 1)[0], 64, "plain"), np.zeros((60_000, 6), np.float32)
    done, interval = [], sys.getswitchinterval()
    thread = threading.Thread(target=lambda: done.append(stream.logits(samples)))
    sys.setswitchinterval(100)  # so that the thread gives the GIL up only of its own accord
    try:
        thread.start()
        ran_meanwhile = not done
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert ran_meanwhile


def test_streaming_keeps_no_memory_and_no_references():
    graph, samples, hop, _ = case("default", 1)
    stream = open_stream(graph, hop)
    label = stream.push(samples)[-1].label

    def traced_after(rounds):
        for _ in range(rounds):
            stream.push(samples), stream.push(samples[:8]), stream.logits(samples, True)
        gc.collect()
        return tracemalloc.get_traced_memory()[0], sys.getrefcount(label)

    tracemalloc.start()
    try:
        before, after = traced_after(5), traced_after(100)
    finally:
        tracemalloc.stop()
    assert after[0] - before[0] < 1000
    assert after[1] == before[1]


def test_auto_takes_the_native_engine_and_falls_back_without_it(monkeypatch):
    bundle = bundle_of(case("random", 0)[0])
    assert Recognizer(bundle).engine == "native"
    monkeypatch.setitem(sys.modules, "edgehar.runtime._native", None)
    assert Recognizer(bundle).engine == "numpy"
    with pytest.raises(EdgeharError, match="C compiler"):
        Recognizer(bundle, "native")


def test_the_environment_can_name_the_kernels(monkeypatch):
    graph, _, hop, _ = case("random", 0)
    monkeypatch.setenv("EDGEHAR_KERNELS", "plain")
    assert open_stream(graph, hop).kernels == "plain"
    monkeypatch.setenv("EDGEHAR_KERNELS", "sse9")
    with pytest.raises(EdgeharError, match=r"no 'sse9' kernels.*plain"):
        open_stream(graph, hop)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"hop": 5}, "hop"), ({"factors": np.inf}, "gain"), ({"order": (0, 1, 2, 3, 4, 6)}, "column")],
)
def test_a_bad_setup_is_refused(options, message):
    with pytest.raises(EdgeharError, match=message):
        open_stream(case("default", 1)[0], **{"hop": 8, **options})


@pytest.mark.parametrize(
    ("array", "member", "value", "message"),
    [
        ("tensors", "at", 1 << 20, "outside its memory"),
        ("tensors", "zero_point", 128, "zero point"),
        ("branches", "taps", 4, "taps lie outside"),
        ("branches", "multiplier", 32769, "could overflow"),
        ("nodes", "weights", 1 << 30, "weights lie outside"),
        ("nodes", "input", 900, "comes after it"),
        ("nodes", "taps", 9, "further than"),
        ("nodes", "groups", 0, "groups"),
        ("rescales", "bias", -(2**31) + 5000, "overflow int32"),
        ("rescales", "multiplier", 5, "multiplier"),
        ("shifts", ..., 1, "shift"),
        ("weights", ..., -128, "-128"),
        ("taps", ..., 32767, "could overflow"),
        ("gains", ..., np.nan, "gain"),
    ],
)
def test_damaged_tables_are_refused_with_the_cause(array, member, value, message):
    bundle = bundle_of(case("default", 1)[0])
    tables = build_tables(bundle.graph, 50)
    tables.arrays[array][member][0] = value
    file = join_sections(
        split_sections(bundle.model_file) | {TABLE_TAGS[array]: tables.arrays[array].tobytes()}
    )
    setup = bundle.graph.front.gains().tobytes(), np.arange(6, dtype=np.uint16).tobytes()
    with pytest.raises(ValueError, match=message):
        _native.Stream(file, 8, *setup, None, bundle.classes, 50.0, Prediction)


@pytest.mark.skipif(available_kernels() == ["plain"], reason="only vector kernels have a plan")
def test_a_small_file_cannot_make_the_kernels_take_gigabytes():
    """Each tensor takes 2 MiB, which no limit on one allocation would notice."""
    front = FrontEnd((1.0,) * 1000, 1, (Branch("raw", 32),))
    nodes = tuple(Relu((i,)) for i in range(1000))
    graph = Graph(front, 32, nodes, 1, (Quant(1.0, 0),) * 1001)
    assert open_stream(graph, 1, "plain").kernels == "plain"
    with pytest.raises(EdgeharError, match="512 MiB"):
        open_stream(graph, 1)


def test_the_last_hour_of_a_long_stream_equals_the_whole_window_model():
    graph, samples = case("default", 1)[0], signal(180_000)
    stream = open_stream(graph, 6000)
    for _ in range(24):
        ends, logits, _ = stream.logits(samples)
    assert ends[0] == 23 * len(samples) + 128
    np.testing.assert_array_equal(logits, window_logits(graph, windows_of(samples, 128, 6000)))
