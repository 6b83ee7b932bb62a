import numpy as np
import pytest
import scipy.signal
import torch

from edgehar.data.rotations import random_turns
from edgehar.data.windows import labelled_stretches
from edgehar.train.batches import Batches, hilbert, resampled
from edgehar.train.optimiser import orthogonalised
from edgehar.train.recipe import Augmentation
from tests.wearers import swings


@pytest.mark.parametrize("length", [125, 128])
def test_the_hilbert_transform_is_scipy_s_with_the_mean_kept(length):
    signal = np.random.default_rng(0).normal(3, 1, (2, 3, length))
    expected = scipy.signal.hilbert(signal).imag + signal.mean(-1, keepdims=True)
    np.testing.assert_allclose(hilbert(torch.tensor(signal)), expected, atol=1e-9)


def test_resampling_interpolates_between_samples():
    spans, positions = torch.randn(1, 1, 9), torch.tensor([[0, 0.25, 3.5, 7.9]])
    expected = np.interp(positions[0], np.arange(9), spans[0, 0])
    np.testing.assert_allclose(resampled(spans, positions)[0, 0], expected, atol=1e-5)


def test_a_placement_turns_as_one_body_and_other_channels_stay():
    names = [f"{sensor}_{axis}" for sensor in ("arm.acc", "arm.gyro", "leg.acc") for axis in "xyz"]
    turns = random_turns([*names, "emg_1"], 500, 30, np.random.default_rng(0))
    arm = turns[:, :3, :3]
    np.testing.assert_allclose(
        turns @ turns.swapaxes(1, 2), np.broadcast_to(np.eye(10), turns.shape), atol=1e-6
    )
    assert (arm == turns[:, 3:6, 3:6]).all()
    assert not np.allclose(arm, turns[:, 6:9, 6:9])
    assert (turns[:, 9, 9] == 1).all()
    degrees = np.degrees(np.arccos(np.minimum((np.trace(arm, axis1=1, axis2=2) - 1) / 2, 1)))
    assert 29 < degrees.max() < 30.01


def draw(dataset, size, **fields):
    batches = Batches(labelled_stretches(dataset), 128, size, Augmentation(), torch.device("cpu"), **fields)
    return next(batches.draw(np.random.default_rng(0)))


def test_a_rare_class_is_drawn_as_often_as_a_common_one():
    _, labels = draw(swings(1, (13_000, 130)), 400)
    assert 0.42 < labels.float().mean() < 0.58


def test_classes_are_drawn_in_the_shares_that_are_asked_for():
    _, labels = draw(swings(1, (13_000, 130)), 400, class_shares=(1, 3))
    assert 0.68 < labels.float().mean() < 0.82


def test_a_warped_window_never_reads_beyond_its_stretch():
    dataset = swings(1, (400, 400))
    for recording in dataset.recordings:
        recording.labels[:100] = recording.labels[228:] = -1
        recording.samples[recording.labels < 0] = np.nan
    windows, _ = draw(dataset, 100)
    assert windows.shape == (100, 128, 6)
    assert windows.isfinite().all()


@pytest.mark.parametrize("shape", [(8, 30), (30, 8)])
def test_muon_evens_out_the_singular_values(shape):
    torch.manual_seed(0)
    values = torch.linalg.svdvals(orthogonalised(50 * torch.randn(shape)))
    assert 0.6 < values.min() <= values.max() < 1.3
