import numpy as np
import pytest
import scipy.signal
import torch
from scipy.special import expit
from torch.utils.flop_counter import FlopCounterMode

from edgehar.models.building import build
from edgehar.models.spec import Spec
from edgehar.models.whole import paper_phaser as phaser
from edgehar.train.methods.paper_phaser import hilbert_transform


def model_of(channels=3, window=128):
    torch.manual_seed(0)
    names = tuple(f"c{number}" for number in range(channels))
    return build(Spec("phaser", names, (1.0,) * channels, tuple("abcdef"), window, paper=True))


@pytest.mark.parametrize("samples", [16, 15])
def test_the_hilbert_transform_is_scipys(samples):
    windows = torch.randn(2, samples, 3) + 9.8
    expected = scipy.signal.hilbert(windows.numpy(), axis=1).imag
    np.testing.assert_allclose(hilbert_transform(windows), expected, atol=1e-5)


@pytest.mark.parametrize("length", [4, 16])
def test_the_spectrum_its_magnitude_and_its_phase_are_scipys(length):
    signal = np.random.default_rng(0).normal(size=(2, 3, 32)).astype(np.float32)
    expected = scipy.signal.stft(signal, nperseg=length, noverlap=0, nfft=1024, boundary=None)[2]
    spectrum = phaser.stft(torch.tensor(signal), phaser.stft_taps(length))
    polar = phaser.magnitude(*spectrum).numpy() * np.exp(1j * phaser.phase(*spectrum).numpy())
    np.testing.assert_allclose(polar, expected, atol=1e-5)


def test_phase_is_atan2_in_every_quadrant_and_on_the_axes():
    real, imaginary = torch.cartesian_prod(*[torch.tensor([-2.0, 0, 1])] * 2).T
    np.testing.assert_allclose(phaser.phase(real, imaginary), torch.atan2(imaginary, real), atol=1e-6)


def test_the_two_real_bins_never_flip_between_plus_and_minus_pi():
    phases = phaser.phase(*phaser.stft(torch.randn(4, 2, 64), phaser.stft_taps(4)))[:, :, [0, -1]]
    assert phases.unique().tolist() == pytest.approx([0, np.pi])


def test_each_band_of_each_channel_is_normalised_on_its_own():
    maps = torch.randn(4, 2, 6, 5) * torch.arange(1, 7)[:, None] + torch.arange(6)[:, None]
    normalised = phaser.SubSpectralNorm(2)(maps).detach()
    for channel in range(2):
        for band in slice(0, 2), slice(2, 4), slice(4, 6):
            values = maps[:, channel, band].numpy()
            expected = (values - values.mean()) / values.std()
            np.testing.assert_allclose(normalised[:, channel, band], expected, atol=1e-4)


@torch.no_grad()
def test_the_phase_residual_broadcasts_the_temporal_features_to_every_bin():
    model, temporal, phases = model_of(), torch.randn(1, 64, 1, 2), torch.randn(1, 2, 3, 2)
    r, projection = model.phase_residual(temporal, phases), model.residual[0]
    for frequency, frame in np.ndindex(3, 2):
        sums = (projection.weight @ phases[0, :, frequency, frame] + projection.bias).numpy()
        expected = temporal[0, :, 0, frame].numpy() + sums * expit(sums)
        np.testing.assert_allclose(r[0, frequency, frame], expected, atol=1e-6)


def test_its_size_and_cost_are_near_those_of_table_16():
    model = model_of().eval()
    encoders, fusion = 2 * (3 * 2 * 25 + 2 + 2 * 2 * 3), 4 * 2 * 25 + 2
    depthwise, temporal = 15 * (2 * 16 + 16 * 32 + 32 * 64) + 2 * (16 + 32 + 64), 3 * (3 * 64 + 2) * 64
    count = encoders + fusion + depthwise + temporal + 3 * 64 + 65 * 64 + 65 * 6
    assert sum(p.numel() for p in model.parameters()) == count == pytest.approx(81_400, rel=0.005)
    with FlopCounterMode(display=False) as counter:
        assert model(torch.randn(1, 128, 3)).shape == (1, 6)
    assert 25e6 < counter.get_total_flops() / 2 < 48.6e6


@pytest.mark.parametrize(("window", "frames"), [(10, 2), (125, 30), (128, 32), (3000, 184)])
def test_the_encoders_see_513_bins_of_each_segment(window, frames):
    model, shapes = model_of(1, window), []
    model.phase_encoder.register_forward_hook(lambda layer, inputs, output: shapes.append(output.shape))
    assert model.logits(np.ones((1, window, 1), np.float32)).shape == (1, 6)
    assert shapes == [(1, 2, 513, frames)]


def test_training_keeps_no_broadcast_features_and_scoring_takes_few_windows_at_once():
    model, kept, sizes = model_of(), [], []
    with torch.autograd.graph.saved_tensors_hooks(lambda t: kept.append(t.numel()) or t, lambda t: t):
        model(torch.randn(2, 128, 3))
    assert sum(kept) < 2 * 64 * 513 * 32
    model.fusion.register_forward_hook(lambda layer, inputs, output: sizes.append(len(output)))
    model.logits(np.ones((10, 128, 3), np.float32))
    assert sizes == [8, 2]


def test_working_in_parts_leaves_the_gradient_as_it_is(monkeypatch):
    model, windows, gradients = model_of(window=8), torch.randn(3, 8, 3), []
    for values in 1, 1 << 30:
        monkeypatch.setattr(phaser, "_PART_VALUES", values)
        gradients.append(torch.autograd.grad(model(windows).square().sum(), model.phase_encoder[0].weight))
    torch.testing.assert_close(*gradients)
