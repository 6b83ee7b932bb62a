import math

import numpy as np
import pytest
import torch
from scipy.special import expit, softmax

from edgehar.models.building import build
from edgehar.models.spec import Spec
from edgehar.models.whole import asam
from edgehar.train.methods import asam_losses as losses


def model_of(channels=3, window=8, classes=2, paper=True):
    torch.manual_seed(0)
    names = tuple(f"c{number}" for number in range(channels))
    return build(Spec("asam", names, (1.0,) * channels, tuple("abcdef"[:classes]), window, paper=paper))


def batch(*matrices):
    return torch.tensor(matrices, dtype=torch.float32)


def test_adjacency_is_the_row_softmax_of_scaled_similarities():
    # The queries are X, and the keys twice X with its rows swapped: products [[0, 8], [2, 0]], over √4.
    signal = batch([[1, 1, 1, 1], [0.5, -0.5, 0.5, -0.5]])
    edges = asam.adjacency(signal, torch.eye(2), torch.tensor([[0.0, 2], [2, 0]]))
    np.testing.assert_allclose(edges[0], [[expit(-4), expit(4)], [expit(1), expit(-1)]], rtol=1e-5)


def test_the_generalisation_layer_mixes_channels_and_then_times():
    edges, later = batch([[0.5, 0.5], [0, 1]]), torch.tensor([[0.0, 1, 0], [0, 0, 1], [0, 0, 0]])
    aligned = asam.aligned_signal(edges, batch([[2, 4, 6], [0, 2, 0]]), later)
    assert aligned.tolist() == [[[0, 1, 3], [0, 0, 2]]]


def test_a_graph_convolution_adds_its_messages_to_its_input():
    edges, weight = batch([[0.5, 0.5], [0, 1]]), torch.tensor([[2.0, 0], [1, 1]])
    assert asam.graph_convolution(edges, batch([[1, 2], [3, 4]]), weight).tolist() == [[[4, 7], [7, 10]]]


def test_the_published_model_is_its_equations_in_numpy():
    model = model_of().eval()
    model.aligning.fill_(1)
    for weight in model.generalisation.parameters():
        weight.data.normal_(std=0.5)
    w = {name: tensor.double().numpy() for name, tensor in model.state_dict().items()}
    window = np.random.default_rng(0).normal(size=(8, 3))

    def edges(layer, x):
        return softmax(w[f"{layer}.query"] @ x @ (w[f"{layer}.key"] @ x).T / math.sqrt(8), axis=1)

    z = edges("generalisation", window.T) @ window.T @ w["generalisation.weight"]
    spatial = edges("spatial", z)
    for layer in range(2):
        z = spatial @ w[f"spatial.weights.{layer}"] @ z + z
    state, cell, states = np.zeros(512), np.zeros(512), []
    for sample in z.T:
        sums = w["temporal.lstm.weight_ih_l0"] @ sample + w["temporal.lstm.weight_hh_l0"] @ state
        sums += w["temporal.lstm.bias_ih_l0"] + w["temporal.lstm.bias_hh_l0"]
        admit, keep, new, show = np.split(sums, 4)
        cell = expit(keep) * cell + expit(admit) * np.tanh(new)
        state = expit(show) * np.tanh(cell)
        states.append(state)
    hidden = np.maximum(w["head.1.weight"] @ np.concatenate(states) + w["head.1.bias"], 0)
    expected = w["classifier.weight"] @ hidden + w["classifier.bias"]
    np.testing.assert_allclose(model.logits(window[None].astype(np.float32))[0], expected, atol=1e-6)


def test_the_published_model_has_the_sizes_of_table_5():
    model = model_of(channels=9, window=128, classes=6)
    graphs = 2 * 9 * 9 + 128 * 128 + 4 * 9 * 9
    lstm, classifier = 4 * 512 * (9 + 512 + 2), (128 * 512 + 1) * 128 + (128 + 1) * 6
    assert sum(p.numel() for p in model.parameters()) == graphs + lstm + classifier == 9_477_484
    signal = torch.randn(2, 9, 128)
    assert model.generalisation(signal).shape == model.spatial(signal).shape == (2, 9, 128)
    assert model.body(signal).shape == (2, 128, 512)


@pytest.mark.parametrize("paper", [False, True])
@pytest.mark.parametrize("window", [8, 25, 51])
def test_any_window_gives_logits_that_do_not_depend_on_the_batch(window, paper):
    model, windows = model_of(window=window, paper=paper), torch.randn(3, window, 3).numpy()
    model.aligning.fill_(1)
    np.testing.assert_allclose(model.logits(windows)[1:2], model.logits(windows[1:2]), atol=1e-5)


def test_the_default_generalisation_layer_starts_close_to_doing_nothing():
    signal = torch.randn(4, 6, 8)
    assert (model_of(6, paper=False).generalisation(signal) - signal).norm() < 0.03 * signal.norm()


def test_the_generalisation_loss_is_a_squared_distance_averaged_over_windows():
    original = batch([[1, 2], [3, 4]], [[0, 0], [0, 0]])
    assert losses.generalisation_loss(original, batch([[1, 0], [0, 4]], [[0, 1], [0, 0]])) == (13 + 1) / 2


def test_the_decorrelation_loss_is_zero_for_orthonormal_channels():
    assert losses.decorrelation_loss(batch([[0, 1, 0], [0, 0, -1]])) == 0
    assert losses.decorrelation_loss(batch([[1, 1, 0], [0, 2, 0]])) == 1 + 4 + 4 + 9  # D = [[2, 2], [2, 4]]


@pytest.mark.parametrize("sigma", [1.0, 3.0])
def test_the_kernel_loss_follows_algorithm_1(sigma):
    states = np.random.default_rng(0).normal(size=(4, 3))
    expected = sum(
        (states[i] @ states[j] - math.exp(-((abs(i - j) / 4) ** 2) / (2 * sigma**2))) ** 2
        for i in range(4)
        for j in range(4)
    )
    assert losses.gaussian_kernel_loss(torch.tensor(states)[None], sigma).item() == pytest.approx(expected)


def test_each_phase_weights_its_own_penalties():
    printed = losses.Penalties(temporal=2, spatial=3, generalisation=5, normalised=False)
    hidden = batch([[1, 1, 0], [0, 2, 0]])  # L_spa is 18, and its squared norm 6
    assert printed.first_phase(hidden, batch([[2, 0]])) == 2 * (4 - 1) ** 2 + 3 * 18
    assert printed.second_phase(torch.zeros_like(hidden), hidden) == 3 * 18 + 5 * 6


def test_normalised_penalties_read_correlations_and_a_mean():
    normalised = losses.Penalties(temporal=2, spatial=3, generalisation=5)
    hidden = batch([[1, 1, 0], [0, 2, 0]])  # the rows meet at 45°
    assert normalised.first_phase(hidden, batch([[2, 0]])).item() == pytest.approx(3 * 2 * 0.5)
    assert normalised.second_phase(torch.zeros_like(hidden), hidden).item() == pytest.approx(3 + 5 * 6 / 6)
