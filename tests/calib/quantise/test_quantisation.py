from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar import InputWarning
from edgehar.runtime.graph.frontend import Branch, FrontEnd
from edgehar.runtime.graph.nodes import Conv, Graph, Mean
from edgehar.runtime.graph.reference import window_logits
from edgehar.runtime.graph.validation import check_graph
from edgehar_calib.quantise.equalise import equalise
from edgehar_calib.quantise.int8 import quantise
from edgehar_calib.quantise.ranges import full_range, least_error_range, observe, trimmed_range
from edgehar_calib.quantise.recovery import quantise_checked
from tests.graphs import default_sized_graph, random_graph, signal, windows_of


def test_int8_logits_follow_the_float_ones():
    graph, windows = default_sized_graph(int8=False), windows_of(signal(5000), 128, 32)
    wanted = window_logits(graph, windows)
    error = window_logits(quantise(graph, windows), windows) - wanted
    assert np.sqrt(np.mean(error**2)) < 0.1 * wanted.std(axis=0).mean()


@given(st.integers(0, 50))
def test_equalising_changes_no_answer(seed):
    graph = random_graph(seed, int8=False)
    windows = windows_of(signal(600), graph.window, 40)
    evened, _ = equalise(graph, observe(graph, windows))
    np.testing.assert_allclose(window_logits(evened, windows), window_logits(graph, windows), atol=1e-4)


@given(
    st.integers(0, 50),
    st.sampled_from([0.0, 1e-9, 1e-3, 1e3]),
    st.sampled_from([0.0, 1.0, 1e4]),
    st.integers(0, 8),
)
def test_dead_and_huge_layers_and_still_input_quantise_to_a_sound_graph(seed, factor, loudness, layer):
    graph = random_graph(seed, int8=False)
    victim = [node for node in graph.nodes if isinstance(node, Conv)][layer]
    scaled = replace(victim, weight=victim.weight * np.float32(factor))
    graph = replace(graph, nodes=tuple(scaled if node is victim else node for node in graph.nodes))
    windows = windows_of(signal(400) * loudness, graph.window, 50)
    int8 = quantise(graph, windows)
    check_graph(int8)
    assert np.isfinite(window_logits(int8, windows)).all()


def test_narrower_ranges_leave_out_a_rare_knock():
    values = np.random.default_rng(0).normal(size=(500_000, 2)).astype(np.float32)
    values[0, 0] = 100
    assert full_range(values)[1] == 100
    assert trimmed_range(values)[1] == pytest.approx(3.1, abs=0.1)
    # (100 - h)² + 1e6 * ((h + 4) / 255)² / 12 is least at h = 41.6.
    assert least_error_range(values)[1] == pytest.approx(41.6, rel=0.08)


def lopsided(quiet):
    """Two classes, told apart by a hidden channel that is `quiet` times as large as its useless neighbour."""
    hidden = Conv((0,), np.array([[[1, 0]], [[0, quiet]]], np.float32), np.zeros(2, np.float32))
    restored = Conv((1,), np.array([[[1]], [[1 / quiet]]], np.float32), np.zeros(2, np.float32), groups=2)
    head = Conv((3,), np.array([[[0, 9]], [[0, -9]]], np.float32), np.zeros(2, np.float32))
    front = FrontEnd((1.0, 1.0), 4, (Branch("raw", 1),))
    graph = Graph(front, 8, (hidden, restored, Mean((2,), 2), head), 3)
    windows = np.random.default_rng(0).uniform(-1, 1, (400, 1, 2)).repeat(8, axis=1).astype(np.float32)
    return graph, windows, (windows[:, 0, 1] < 0).astype(int)


def test_a_loss_from_plain_quantisation_is_recovered():
    graph, windows, labels = lopsided(0.004)
    result = quantise_checked(graph, windows, windows, labels)
    assert result.float_accuracy == 1
    assert result.plain_accuracy < 0.9
    assert result.int8_accuracy >= 0.99
    assert result.int8_accuracy == np.mean(window_logits(result.graph, windows).argmax(axis=1) == labels)


def test_a_loss_that_cannot_be_recovered_is_announced():
    graph, windows, labels = lopsided(1e-6)
    with pytest.warns(InputWarning, match="INT8 LOSES ACCURACY"):
        quantise_checked(graph, windows, windows, labels)


def test_validation_windows_set_no_range():
    graph, windows, labels = lopsided(1)
    result = quantise_checked(graph, windows, windows * 10, labels)
    assert result.graph.quants[0].scale < 2.1 / 255
