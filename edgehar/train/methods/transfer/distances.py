"""Distances between paired series. Each takes two arrays [series, time] and gives [series]."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Series = NDArray[np.float32]

_DTW_CELLS = 1 << 15  # of one diagonal of all the series in hand; three diagonals then fit the cache
BOSS_LETTERS = 4
BOSS_COEFFICIENTS = 2  # complex, so a word has four letters


def euclidean(first: Series, second: Series) -> Series:
    return np.linalg.norm(first - second, axis=1)


def dtw(first: Series, second: Series) -> Series:
    """Dynamic time warping with no band: the root of the least sum of squares along a path."""
    size = max(16, _DTW_CELLS // first.shape[1])
    parts = [_dtw(first[i : i + size], second[i : i + size]) for i in range(0, len(first), size)]
    return np.sqrt(np.concatenate(parts))


def _dtw(first: Series, second: Series) -> Series:
    """The cells of an antidiagonal depend only on the two before it, so each is a few array operations."""
    count, length = first.shape
    down, back = np.ascontiguousarray(first.T), np.ascontiguousarray(second.T[::-1])
    # Row i + 1 of a diagonal is the cell of first's sample i. Row 0 is the border.
    older, old, new = np.full((3, length + 1, count), np.inf, np.float32)
    old[1] = np.square(down[0] - back[-1])
    costs = np.empty_like(down)
    for diagonal in range(1, 2 * length - 1):
        low, high = max(0, diagonal - length + 1), min(diagonal, length - 1) + 1
        shift, cost, cells = length - 1 - diagonal, costs[low:high], new[low + 1 : high + 1]
        np.square(np.subtract(down[low:high], back[low + shift : high + shift], out=cost), out=cost)
        np.minimum(old[low:high], old[low + 1 : high + 1], out=cells)
        np.minimum(cells, older[low:high], out=cells)
        cells += cost
        older, old, new = old, new, older
    return old[length]


def boss(first: Series, second: Series) -> Series:
    """Schäfer's bag of SFA symbols (2015). His distance is one-sided, so this is the mean of both ways."""
    one, other = np.split(_histograms(np.concatenate([first, second])), 2)
    squares = np.square(one - other)
    return (np.sqrt((squares * (one > 0)).sum(1)) + np.sqrt((squares * (other > 0)).sum(1))) / 2


def _histograms(series: Series) -> Series:
    """[series, word]: how often each word comes in a sliding quarter of the series, repeats aside."""
    pieces = sliding_window_view(series, max(series.shape[1] // 4, 2 * BOSS_COEFFICIENTS + 1), axis=1)
    length = pieces.shape[2]
    angles = 2 * np.pi / length * np.outer(np.arange(length), np.arange(1, BOSS_COEFFICIENTS + 1))
    waves = np.hstack([np.cos(angles), np.sin(angles)]).astype(np.float32)
    spread = pieces.std(axis=2, keepdims=True)
    coefficients = pieces @ waves / np.where(spread > 1e-5, spread, np.inf)
    words = np.zeros(pieces.shape[:2], np.int64)
    for values in np.moveaxis(coefficients, 2, 0):
        edges = np.quantile(values, np.arange(1, BOSS_LETTERS) / BOSS_LETTERS)
        words = words * BOSS_LETTERS + np.searchsorted(edges, values)
    vocabulary = BOSS_LETTERS ** (2 * BOSS_COEFFICIENTS)
    is_new = np.diff(words, prepend=-1) != 0
    cells = (words + vocabulary * np.arange(len(series))[:, None])[is_new]
    return np.bincount(cells, minlength=len(series) * vocabulary).reshape(len(series), -1).astype(np.float32)


MEASURES: dict[str, Callable[[Series, Series], Series]] = {"dtw": dtw, "euclidean": euclidean, "boss": boss}
