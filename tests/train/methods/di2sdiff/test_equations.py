"""Each equation of the paper, on a small case worked by other means."""

import math
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import torch
from scipy.stats import norm

from edgehar.train.generator_settings import PAPER
from edgehar.train.loop import seeded
from edgehar.train.methods.di2sdiff import diffusion, diversity, style
from edgehar.train.methods.di2sdiff.layers import OverTime
from edgehar.train.methods.di2sdiff.sampling import style_combinations, style_fused_sampling


@pytest.fixture(autouse=True)
def seed():
    with seeded(0):
        yield


def column(*values):
    return torch.tensor(values, dtype=torch.float32).view(-1, 1, 1)


def surprise(scores, right):
    return -math.log(math.exp(scores[right]) / sum(map(math.exp, scores)))


def test_the_schedule_has_100_steps_and_leaves_half_the_signal_near_the_middle():
    assert len(diffusion.cosine_schedule()) == 100
    assert diffusion.KEPT[50] == pytest.approx(0.49384, abs=1e-5)
    assert diffusion.KEPT[100] < 1e-6


@pytest.mark.parametrize("step", [1, 30, 100])
def test_equation_2_at_once_is_its_steps_one_by_one(step):
    mean, variance = 3.0, 0.0
    for beta in diffusion.cosine_schedule()[:step].tolist():
        mean, variance = math.sqrt(1 - beta) * mean, (1 - beta) * variance + beta
    noisy = diffusion.forward_process(column(3, 3), torch.tensor([step] * 2), column(0, 1))
    assert noisy.flatten().tolist() == pytest.approx([mean, mean + variance**0.5], rel=1e-5)


@pytest.mark.parametrize(("step", "earlier"), [(40, 39), (75, 50), (100, 88)])
def test_equation_1_is_what_bayes_rule_gives_on_a_grid(step, earlier):
    grid, signal, noisy = np.linspace(-8, 8, 20001), 0.7, -0.4
    before, between = float(diffusion.KEPT[earlier]), float(diffusion.KEPT[step] / diffusion.KEPT[earlier])
    density = norm.pdf(grid, before**0.5 * signal, (1 - before) ** 0.5)
    density *= norm.pdf(noisy, between**0.5 * grid, (1 - between) ** 0.5)
    mean = np.average(grid, weights=density)
    found, deviation = diffusion.reverse_process(column(noisy), column(signal), step, earlier)
    assert found.item() == pytest.approx(mean, abs=1e-5)
    assert deviation**2 == pytest.approx(np.average((grid - mean) ** 2, weights=density), rel=1e-4)


def test_equations_3_and_5_average_the_squared_error_of_the_noise():
    noise, predicted = torch.tensor([[[1.0, 2.0]], [[0.0, 0.0]]]), torch.tensor([[[0.0, 0.0]], [[3.0, 0.0]]])
    assert diffusion.noise_loss(noise, predicted) == (1 + 4 + 9) / 4


def test_the_weighted_loss_counts_the_error_in_the_signal_from_once_to_five_times():
    for step, times in (100, 1), (50, 1 / (1 - 0.49384)), (1, 5):
        steps, noise = torch.tensor([step]), column(0.3)
        guess = diffusion.implied_noise(diffusion.forward_process(column(1), steps, noise), steps, column(3))
        loss = diffusion.noise_loss(noise, guess, diffusion.signal_weights(steps))
        assert loss == pytest.approx(4 * times, rel=1e-3)


def test_equation_6_guides_by_one_style_and_equation_8_by_the_sum_of_several():
    guided = diffusion.fused_guidance(column(1, 2), column(3, 4, 7), torch.tensor([0, 1, 1]), column(6, 6, 6))
    assert guided.flatten().tolist() == [1 + 6 * 2, 2 + 6 * (2 + 5)]


def test_fusing_by_equation_9_gives_the_noise_of_the_product_of_the_densities():
    point = column(0.4).requires_grad_()

    def log_density(mean, deviation):
        return -(((point - mean) / deviation) ** 2) / 2

    def noise(log):
        return -torch.autograd.grad(log.sum(), point, retain_graph=True)[0]

    free, first, second = log_density(0, 2), log_density(1, 1), log_density(3, 0.5)
    styled = torch.cat([noise(first), noise(second)])
    fused = diffusion.fused_guidance(noise(free), styled, torch.tensor([0, 0]), torch.ones(2))
    precision = 1 + 4 - 1 / 4
    assert fused.item() == pytest.approx(noise(log_density((1 + 3 * 4) / precision, precision**-0.5)).item())


def test_rescaling_takes_the_noise_part_of_the_way_back():
    unit = torch.tensor([[[1.0, -1.0]]])
    found = diffusion.rescaled(10 * unit, torch.cat([unit, 3 * unit]), torch.tensor([0, 0]), 0.7)
    torch.testing.assert_close(found, (0.7 * 2 + 0.3 * 10) * unit)


def test_equation_7_draws_every_non_empty_subset_of_a_class_and_nothing_else():
    drawn = style_combinations(np.array([0, 2, 0, 0, 2]), 600, 5, np.random.default_rng(0))
    subsets = {part for rows in [(0, 2, 3), (1, 4)] for n in (1, 2, 3) for part in combinations(rows, n)}
    assert {tuple(sorted(rows)) for rows in drawn} == subsets
    assert len(subsets) == (2**3 - 1) + (2**2 - 1)
    assert sum(rows[0] in (1, 4) for rows in drawn) == 300


def test_every_number_of_styles_up_to_the_limit_is_as_likely():
    sizes = Counter(map(len, style_combinations(np.zeros(30, int), 2000, 5, np.random.default_rng(0))))
    assert sizes == pytest.approx(dict.fromkeys(range(1, 6), 400), rel=0.15)


@pytest.mark.parametrize(("shared", "centre"), [(True, 1.5), (False, 3.0)])
def test_sampling_with_an_exact_denoiser_draws_from_the_fused_distribution(shared, centre):
    def exact(noisy, steps, styles, labels):  # for a signal that is normal about its style, by 0.5
        kept = diffusion.KEPT[steps].view(-1, 1, 1)
        noise = (noisy - kept.sqrt() * styles[:, None]) * (1 - kept).sqrt() / (0.25 * kept + 1 - kept)
        return noise.float()

    settings = replace(PAPER.sampling, guidance=1.0, shared=shared, rescaling=0.0)
    styles, bounds = [torch.tensor([[1.0], [2.0]]), torch.tensor([[-1.0]])], (-10, 10)
    drawn = style_fused_sampling(exact, torch.randn(2, 2000, 1), styles, torch.zeros(2), bounds, settings)
    assert drawn.mean((1, 2)).tolist() == pytest.approx([centre, -1], abs=0.05)
    assert drawn.std((1, 2)).tolist() == pytest.approx([0.5, 0.5], abs=0.05)


def test_equation_10_puts_the_real_windows_classes_after_the_generated_ones():
    rows = [[0.1, 0.5, -1.0, 2.0, 0.3, 0.0], [1.0, 0.2, 0.7, -0.5, 0.4, 0.9]]
    loss = diversity.class_origin_loss(
        torch.tensor(rows)[:, None], torch.tensor([1, 2]), torch.tensor([1, 0])
    )
    assert loss == pytest.approx((surprise(rows[0], 4) + surprise(rows[1], 2)) / 2)


def test_equation_11_tells_origins_apart_and_adds_up_an_ensembles_members():
    loss = diversity.origin_specific_loss(torch.tensor([[[0.0, 1.0], [2.0, 0.5]]]), torch.tensor([1]))
    assert loss == pytest.approx(surprise([0, 1], 1) + surprise([2, 0.5], 1))


def test_temporal_contrast_asks_each_context_for_its_own_future():
    predicted, future = torch.randn(2, 3, 2, 4)
    surprises = [
        surprise([float(predicted[own, ahead] @ other[ahead]) for other in future], own)
        for own in range(3)
        for ahead in range(2)
    ]
    assert style.temporal_contrast(predicted, future) == pytest.approx(np.mean(surprises), rel=1e-5)


def test_contextual_contrast_asks_each_view_for_its_twin():
    loss = style.contextual_contrast(torch.eye(2), 3 * torch.eye(2))
    assert loss == pytest.approx(surprise([1 / 0.2, 0, 0], 0), abs=1e-6)


def test_the_strong_view_shuffles_at_most_eight_pieces():
    views = style.strong_view(torch.arange(40.0).expand(50, 40)[..., None], 0)[..., 0]
    assert (views.sort(1).values == torch.arange(40)).all()
    assert 3 < (views.diff() != 1).sum(1).max() < 8


def test_the_convolution_is_numpys_correlation():
    layer, frames = OverTime(2, 1, 3), torch.randn(1, 7, 2)
    taps = layer.weight.detach().view(3, 2)
    wanted = (
        sum(np.correlate(frames[0, :, n].numpy(), taps[:, n].numpy(), "same") for n in range(2))
        + layer.bias.item()
    )
    np.testing.assert_allclose(layer(frames).detach().flatten(), wanted, atol=1e-6)
