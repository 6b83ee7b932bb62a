import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.runtime.graph.frontend import (
    COUNT_VALUE,
    LIMIT,
    UNIT,
    Branch,
    FrontEnd,
    features,
    stft_taps,
    to_counts,
)

KINDS = "magnitude", "phase", "raw"


def front_end(length, bins):
    return FrontEnd((1.0,) * 3, 4, tuple(Branch(kind, length, bins) for kind in KINDS))


def test_the_magnitude_is_the_root_of_a_hann_windowed_fft():
    samples = np.random.default_rng(0).normal(size=(16, 3)).astype(np.float32)
    hann = np.hanning(33)[1::2]
    wanted = np.sqrt(np.abs(np.fft.rfft(samples * hann[:, None] / hann.sum(), axis=0)))
    magnitude = features(front_end(16, 9), samples * UNIT, integer=False)[0]
    np.testing.assert_allclose(magnitude.reshape(9, 3) * COUNT_VALUE["magnitude"], wanted, atol=2e-3)


@given(st.integers(0, 1000), st.sampled_from([4, 8, 13, 32]), st.sampled_from([3, 300, LIMIT]))
def test_the_integer_front_end_equals_arithmetic_on_python_integers(seed, length, peak):
    counts = np.random.default_rng(seed).integers(-peak, peak + 1, (length, 3))
    spectrum = (stft_taps(length, 3).astype(np.int64) @ counts + (1 << 14)) >> 15  # [bin, re/im, channel]
    power = (spectrum**2).sum(axis=1)
    root = np.vectorize(math.isqrt)
    phase = np.sign(spectrum) * (abs(spectrum) * 256 // (root(power) + 64)[:, None])
    wanted = root(root(power) << 7), phase, counts
    for got, right in zip(
        features(front_end(length, 3), counts.astype(np.float32), True), wanted, strict=True
    ):
        assert got.ravel().tolist() == right.ravel().tolist()


@pytest.mark.parametrize("length", [1, 2, 7, 8, 64, 1024])
def test_no_input_can_overflow_the_stft(length):
    assert np.abs(stft_taps(length, length // 2 + 1).astype(int)).sum(axis=-1).max() <= LIMIT


def test_samples_are_clipped_and_rounded_half_to_even():
    samples = np.array([[0.5], [1.5], [-2.5], [1e38], [-1e9]], np.float32)
    assert to_counts(samples, np.ones(1, np.float32), True).ravel().tolist() == [0, 2, -2, LIMIT, -LIMIT]
