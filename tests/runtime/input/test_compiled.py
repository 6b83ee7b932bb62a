import numpy as np
import pytest

from edgehar.runtime.input import compiled, interpolation, resampling
from edgehar.runtime.input.clock import Batch


def same_bits(one, other):
    return np.array_equal(
        np.nan_to_num(one, nan=7).view(np.uint32), np.nan_to_num(other, nan=7).view(np.uint32)
    )


@pytest.mark.parametrize("rows", [1, 2, 3, 50, 9000])
def test_the_compiled_interpolation_gives_numpys_bits(rows):
    random = np.random.default_rng(rows)
    places = np.cumsum(random.choice([1, 1, 0.3, 0.987, 1.6, 4], rows))
    values = random.normal(0, 9, (3, rows)).astype(np.float32)
    values[0, ::17] = np.nan
    arguments = places, values, -2, int(places[-1]) + 5  # from before the first row to beyond the last
    assert same_bits(compiled.interpolated(*arguments), interpolation.interpolated(*arguments))


@pytest.mark.parametrize("step", [2, 5, 40])
@pytest.mark.parametrize("count", [1, 32, 33, 1000])
def test_the_compiled_decimation_gives_numpys_bits(step, count):
    random = np.random.default_rng([step, count])
    weights = random.normal(0, 0.1, (10 * step + 3, 2)).astype(np.float32)[:, 0]
    held = random.normal(0, 9, (3, (count - 1) * step + len(weights) + 4)).astype(np.float32)[:, 4:]
    arguments = held, weights, step, count
    assert same_bits(compiled.decimated(*arguments), resampling.decimated(*arguments))


def test_rows_without_a_place_each_are_refused():
    with pytest.raises(ValueError, match="one place for each row"):
        compiled.interpolated(np.arange(3.0), np.zeros((2, 4), np.float32), 0, 2)


def test_a_push_of_several_pieces_gives_the_bits_of_short_pushes():
    random, count = np.random.default_rng(0), 150_000
    times = (np.arange(count) + random.uniform(-0.3, 0.3, count)) / 50
    batch = Batch(times, random.standard_normal((2, count), np.float32), np.arange(count))

    def pushed(size):
        interpolator = interpolation.Interpolator(50, 0.5)
        pieces = (piece for at in range(0, count, size) for piece in interpolator.push(batch[at : at + size]))
        return np.hstack([piece.values for piece in pieces])

    assert same_bits(pushed(count), pushed(5000))
