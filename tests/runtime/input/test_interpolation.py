import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.runtime.input.clock import NO_ROWS, Batch, Sorter, Spreader, Unwinder
from edgehar.runtime.input.interpolation import Interpolator, LiveGrid


def batch_of(times, values):
    return Batch(np.asarray(times, float), np.array(values, np.float32, ndmin=2), np.arange(len(times)))


def ignore(fault, rows):
    pass


def through_the_stages(batch, cuts, burst):
    told, made = [], []

    def tell(fault, rows):
        told.extend((fault, line) for line in rows.lines.tolist())

    unwinder, spreader = Unwinder(0.5 + burst, tell, [(5.12, 0.5)]), Spreader(50, tell, burst)
    sorter, interpolator = Sorter(50), Interpolator(50, 0.5)
    parts = [batch[start:stop] for start, stop in zip([0, *cuts], [*cuts, None], strict=True)]
    for part in [*parts, NO_ROWS]:
        ends = part is NO_ROWS
        rows = sorter.push(unwinder.push(part, ends), ends)
        for piece in interpolator.push(spreader.push(rows, ends), ends):
            made += [piece.time] * piece.fresh + piece.values.T.tolist()
    return made, sorted(told)


@given(st.integers(0, 2**32), st.lists(st.integers(0, 200), max_size=20), st.sampled_from([0, 0.2]))
def test_no_fault_of_a_clock_makes_the_samples_depend_on_the_cuts(seed, cuts, burst):
    rng = np.random.default_rng(seed)
    odd = rng.choice([0, 0, 0, 0.0003, 0.011, 0.04, 0.2, -0.03, 3, -9, -5.1], 200)
    times = np.cumsum(np.where(rng.random(200) < rng.random(), odd, 0.02)) + 99 * (rng.random(200) < 0.03)
    batch = batch_of(times, rng.integers(0, 2, (2, 200)))
    whole = through_the_stages(batch, [], burst)
    assert through_the_stages(batch, sorted(cuts), burst) == whole
    assert through_the_stages(batch, range(200), burst) == whole


def test_the_curve_keeps_a_peak_that_a_line_would_cut_off():
    times = np.r_[0, np.arange(100) / 50 + 0.01]
    pieces = LiveGrid(50, ignore).push(batch_of(times, np.cos(10 * np.pi * times)), ends=True)
    (values,) = np.hstack([piece.values for piece in pieces])
    assert values[10:90:10] == pytest.approx(1, abs=0.005)  # a line gives 0.95


def test_a_sample_that_is_on_time_is_kept_even_beside_a_nan():
    pieces = LiveGrid(50, ignore).push(batch_of([0, 0.02, 0.04, 0.07], [1, 2, np.nan, 4]), ends=True)
    assert np.hstack([piece.values for piece in pieces])[0, :2].tolist() == [1, 2]


def test_a_clock_that_stands_still_keeps_ten_seconds_of_samples_and_tells_of_the_rest():
    stuck = []
    spreader = Spreader(50, lambda fault, rows: stuck.append(len(rows) * (fault == "stuck")))
    parts = [spreader.push(batch_of(np.zeros(100), np.arange(100))) for _ in range(20)]
    assert sum(map(len, parts)) + len(spreader.push(NO_ROWS, ends=True)) == 500
    assert sum(stuck) == 1500
