"""Channel independence: the default ensemble and the published one, against plain torch and NumPy."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal.windows import cosine
from scipy.special import log_softmax, softmax

from edgehar.models.building import build
from edgehar.models.grouped import Grouped
from edgehar.models.layers import Conv
from edgehar.models.spec import DOMAINS, GROUPINGS, Spec
from edgehar.models.whole.paper_ci import Spectrum, extractor
from edgehar.runtime.graph.reference import window_logits
from edgehar.runtime.graph.vote import FLOOR
from edgehar.train.methods.ci import member_risks, summed_risk
from edgehar.train.optimiser import Optimiser
from edgehar.train.recipe import OptimiserSettings, adam
from tests.models.test_models import assert_lowers, noise, settled

CHANNELS = "acc_x", "emg_1", "acc_y", "acc_z", "emg_2", "pressure"
SPEC = Spec("ci", CHANNELS, (2.0,) * 6, tuple("abcd"), 50)

every_domain = pytest.mark.parametrize("domain", DOMAINS)
both_presets = pytest.mark.parametrize("paper", [False, True])


def built(**changes):
    torch.manual_seed(0)
    return build(replace(SPEC, **changes))


@every_domain
@pytest.mark.parametrize("grouping", GROUPINGS)
def test_every_domain_and_grouping_lowers_to_an_equal_graph_even_with_a_stuck_channel(domain, grouping):
    model, windows = built(domain=domain, grouping=grouping), noise(SPEC)
    graph = assert_lowers(model)
    members = {"channel": (0, 1, 2, 3, 4, 5), "sensor": (0, 1, 0, 0, 1, 2), "joint": None}[grouping]
    assert (graph.vote and graph.vote.members) == members
    windows[0, 10:27, 2], windows[1, 10:26, 2], windows[2] = 1, 1, 0
    np.testing.assert_allclose(window_logits(graph, windows), model.logits(windows), atol=2e-3)


@given(st.integers(1, 4), st.integers(1, 3), st.integers(1, 3), st.booleans())
def test_the_grouped_layer_is_the_plain_one(groups, taps, dilation, norm):
    shape = 3 * groups, 2 * groups, taps, dilation, groups, norm, True, norm
    ours, plain, frames = Grouped(*shape), Conv(*shape), torch.randn(9, 4, 3 * groups)
    ours.load_state_dict(plain.state_dict())
    torch.testing.assert_close(ours(frames), plain(frames), atol=1e-4, rtol=1e-4)


@both_presets
@every_domain
@pytest.mark.parametrize(("grouping", "reader"), [("channel", 4), ("sensor", 1)])
def test_a_channel_reaches_its_own_member_and_no_other(paper, domain, grouping, reader):
    model, windows = built(paper=paper, domain=domain, grouping=grouping), torch.tensor(noise(SPEC))
    before = model.member_logits(windows)
    windows[:, :, 4] = windows[:, :, 4].flip(0)
    assert (model.member_logits(windows) != before).any(2).any(0).nonzero().tolist() == [[reader]]


@pytest.mark.parametrize(
    ("paper", "settings"), [(False, OptimiserSettings()), (True, adam(1e-3, penalty=1e-5))]
)
def test_what_one_member_learns_owes_nothing_to_the_others(paper, settings):
    windows, labels, learnt = torch.tensor(noise(SPEC, 8)), torch.arange(8) % 4, []
    for others in windows[:, :, 1:], 3 * windows[:, :, 1:].flip(0):
        model = built(paper=paper, domain="both")
        descent = Optimiser(model, 4, settings)
        for step in range(4):
            descent.step(summed_risk(model, torch.cat([windows[:, :, :1], others], 2), labels), step)
        learnt.append(model.eval().member_logits(windows))
    torch.testing.assert_close(learnt[0][:, 0], learnt[1][:, 0], atol=1e-5, rtol=0)
    assert (learnt[0][:, 1] - learnt[1][:, 1]).abs().max() > 1e-3


@both_presets
def test_the_ensemble_is_the_mean_of_the_probabilities_of_the_live_members(paper):
    model, windows = settled(built(paper=paper)).eval(), noise(SPEC)
    windows[0, :, 3] = 0
    shares = softmax(model.member_logits(torch.tensor(windows)).numpy(force=True), axis=2)
    wanted = np.vstack([np.delete(shares[0], 3, axis=0).mean(axis=0), shares[1:].mean(axis=1)])
    np.testing.assert_allclose(np.exp(model.logits(windows)) - FLOOR, wanted, atol=1e-6)


def test_each_member_s_risk_is_its_own_mean_cross_entropy():
    model, windows, labels = built().eval(), torch.tensor(noise(SPEC)), [2, 0, 3, 2]
    logs = log_softmax(model.member_logits(windows).numpy(force=True), axis=2)
    wanted = [-np.mean([logs[i, member, label] for i, label in enumerate(labels)]) for member in range(6)]
    np.testing.assert_allclose(member_risks(model, windows, torch.tensor(labels)).detach(), wanted, 1e-5)


@pytest.mark.parametrize(
    ("grouping", "members", "reads", "domain"),
    [("channel", 6, 1, domain) for domain in DOMAINS] + [("joint", 1, 6, "time")],
)
def test_the_published_model_has_the_paper_s_shapes_and_parameters(grouping, members, reads, domain):
    model = built(paper=True, domain=domain, grouping=grouping)
    fcn = (reads * 3 + 1) * 16 + 2 * (16 * 3 + 1) * 16 + 3 * 2 * 16  # kernels and biases; batch norms
    frequency = 2 * fcn + (32 + 1) * 16
    weights, features = {"time": (fcn, 16), "frequency": (frequency, 16), "both": (fcn + frequency, 32)}[
        domain
    ]
    assert sum(p.numel() for p in model.parameters()) == members * (weights + (features + 1) * 4)
    windows = torch.tensor(noise(SPEC, 3))
    assert model.embed(model.features(windows)).shape == (1, 3, members * features)
    assert model(windows).shape == (3, 4)


@pytest.mark.parametrize(("members", "reads"), [(3, 1), (1, 3)])
def test_the_first_convolution_is_section_3_2_s_sum_with_and_without_channel_dependence(members, reads):
    layer, x = extractor(members, reads, 2)[0], torch.randn(3, 7)
    found = (layer(x[None])[0] - layer.bias[:, None])[:, 1:-1]
    for output, kernel in enumerate(layer.weight):
        own = x[output // 2 * reads :]
        wanted = [sum(own[n, i + k] * kernel[n, k] for n in range(reads) for k in range(3)) for i in range(5)]
        torch.testing.assert_close(found[output], torch.stack(wanted))


@pytest.mark.parametrize("length", [8, 125, 128])
def test_the_spectrum_is_the_dft_under_the_cosine_window(length):
    signal = np.random.default_rng(0).normal(size=(5, length)) - 0.3
    signal[0] = 0
    amplitude, phase = Spectrum(length)(torch.tensor(signal).float())
    wanted = np.fft.rfft(signal * cosine(length))
    np.testing.assert_allclose(amplitude, np.abs(wanted), atol=1e-4)
    np.testing.assert_allclose(phase[1:], np.angle(wanted)[1:], atol=1e-3)
    assert not phase[0].any()
