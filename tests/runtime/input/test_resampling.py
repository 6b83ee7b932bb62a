import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.base.errors import EdgeharError
from edgehar.runtime.input.resampling import Resampler, resample

RATES = [(100, 50), (51.705, 50), (30, 50), (1000, 50), (50, 50), (12.5, 50), (119, 25)]


def tone(hz, rate, seconds=8):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)[:, None].astype(np.float32)


@given(st.sampled_from(RATES), st.integers(1, 6), st.lists(st.integers(0, 3000), max_size=12))
def test_the_result_is_the_same_to_the_bit_however_the_input_is_cut(rates, channels, cuts):
    samples = np.random.default_rng(0).normal(size=(3000, channels)).astype(np.float32)
    resampler = Resampler(*rates, channels)
    pieces = [resampler.push(piece) for piece in np.split(samples, sorted([*cuts, *range(40, 90)]))]
    result = np.concatenate([*pieces, resampler.flush()])
    assert result.tobytes() == resample(samples, *rates).tobytes()
    assert len(result) == math.ceil(3000 * rates[1] / rates[0])


@pytest.mark.parametrize(("source", "target"), RATES)
def test_a_slow_tone_keeps_its_size_and_its_timing(source, target):
    result = resample(tone(3, source), source, target)
    np.testing.assert_allclose(result[target : 7 * target], tone(3, target)[target : 7 * target], atol=0.005)


@pytest.mark.parametrize("hz", [28, 35, 47])
@pytest.mark.parametrize("source", [100, 119, 1000])
def test_a_tone_too_fast_for_the_new_rate_is_removed(source, hz):
    assert np.abs(resample(tone(hz, source), source, 50)[20:-20]).max() < 0.004


def test_gravity_stays_level_to_both_ends():
    np.testing.assert_allclose(resample(np.full((99, 3), 9.81, np.float32), 104, 50), 9.81, rtol=1e-6)


def test_a_flushed_or_reset_resampler_starts_afresh():
    resampler = Resampler(100, 50, 1)
    first = resampler.push(tone(3, 100))
    resampler.flush()
    np.testing.assert_array_equal(resampler.push(tone(3, 100)), first)
    resampler.reset()
    np.testing.assert_array_equal(resampler.push(tone(3, 100)), first)


def test_memory_stays_flat():
    resampler = Resampler(104, 50, 1)
    for _ in range(50):
        resampler.push(tone(3, 104))
    assert resampler._held.size < 50


@pytest.mark.parametrize("rate", [0, -5, math.nan, math.inf, 1e9])
def test_an_impossible_rate_is_refused(rate):
    with pytest.raises(EdgeharError, match="rate"):
        Resampler(rate, 50, 3)
