from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.data.windows import Windows
from edgehar.models.spec import DISTANCES
from edgehar.train.methods.transfer.distances import MEASURES, boss, dtw, euclidean
from edgehar.train.methods.transfer.ipd import inter_domain_distance, smooth_bootstrap


def textbook_dtw(first, second):
    table = np.full((len(first) + 1, len(second) + 1), np.inf)
    table[0, 0] = 0
    for i, a in enumerate(first, 1):
        for j, b in enumerate(second, 1):
            table[i, j] = (a - b) ** 2 + min(table[i - 1, j], table[i, j - 1], table[i - 1, j - 1])
    return table[-1, -1] ** 0.5


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


@given(st.integers(1, 20), st.integers(0, 99))
def test_dtw_equals_the_textbook_recurrence(length, seed):
    first, second = noise(2, 3, length, seed=seed)
    assert dtw(first, second) == pytest.approx(list(map(textbook_dtw, first, second)), rel=1e-4)


def test_dtw_does_not_depend_on_how_many_series_are_given_at_once():
    first, second = noise(2, 700, 100)
    assert dtw(first, second)[-5:] == pytest.approx(dtw(first[-5:], second[-5:]))


@pytest.mark.parametrize("name", DISTANCES)
@pytest.mark.parametrize("length", [8, 64])
def test_a_distance_is_symmetric_and_zero_only_for_the_same_series(name, length):
    first, second = noise(2, 9, length)
    measure = MEASURES[name]
    assert not measure(first, first).any()
    assert measure(first, second).min() > 0
    assert measure(first, second) == pytest.approx(measure(second, first), rel=1e-4)


def test_dtw_and_boss_forgive_a_delay_but_not_another_rhythm():
    time = np.arange(128, dtype=np.float32)
    first = np.stack([np.sin(time / 4)] * 2)
    second = np.stack([np.sin(time / 4 + 2), np.sin(time / 1.7)])
    for measure in dtw, boss:
        delayed, other = measure(first, second)
        assert delayed < other
    assert np.greater(*euclidean(first, second))


def test_the_smooth_bootstrap_draws_new_points_from_about_the_same_distribution():
    vectors = noise(4000, 3) * [1, 2, 3] + 10
    drawn = smooth_bootstrap(vectors, np.random.default_rng(0))
    assert not np.isin(drawn, vectors).any()
    assert drawn.mean(axis=0) == pytest.approx([10] * 3, abs=0.2)
    assert drawn.std(axis=0) == pytest.approx([1, 2, 3], rel=0.1)


def paired(offsets):
    """Column 1 is column 0 plus its window's offset. There are four people."""
    series = noise(len(offsets), 16, 1)
    samples = np.concatenate([series, series + np.float32(offsets)[:, None, None]], axis=2)
    return Windows(samples, np.zeros(len(offsets), int), np.repeat(list("abcd"), len(offsets) // 4))


@pytest.mark.parametrize("count", [8, 400])
def test_the_ipd_does_not_depend_on_the_amount_of_data(count):
    assert inter_domain_distance(paired([0.5] * count), [0], [1], "euclidean").ipd == pytest.approx(2, 1e-3)


def test_people_who_differ_widen_the_interval_and_losing_the_pairs_lengthens_the_distance():
    windows = paired(np.repeat([0.1, 0.2, 0.3, 0.6], 100))
    by_person = inter_domain_distance(windows, [0], [1], "euclidean")
    as_one = inter_domain_distance(replace(windows, people=np.full(400, "a")), [0], [1], "euclidean")
    assert by_person.low < as_one.low < as_one.ipd < as_one.high < by_person.high
    assert inter_domain_distance(windows, [0], [1], "euclidean", paired=False).ipd > 3 * as_one.ipd
