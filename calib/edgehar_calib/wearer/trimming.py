"""Cutting off a take's careless ends, where the wearer had not yet begun or had already stopped."""

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.bundle import Bundle
from edgehar_calib.decisions.embeddings import embed
from edgehar_calib.wearer.classifier import logits_of, matrix_of

_MOST_SECONDS = 5  # of each end that are judged; further in, variety belongs to the activity
_CORE = 0.45, 0.75  # the trusted part of a take. It lies late, as people are slower to start than to stop
_FARTHER = 2  # a careless window lies this many times as far from the core's centre as any window of the core
_FEWEST_WINDOWS, _MOST_WINDOWS = 5, 32


def trimmed(
    bundle: Bundle, take: NDArray[np.float32], label: int, usual_spread: float
) -> NDArray[np.float32]:
    """The take [time, channel] without ends that are unlike its core, and not taken for its `label` either.

    Distances are squared, between embeddings. `usual_spread` is that of a class in training: an end which
    lies nearer than that is kept, however steady the core is.
    """
    window = bundle.graph.window
    last_start = len(take) - window
    count = min(_MOST_WINDOWS, 8 * last_start // window + 1)
    if count < _FEWEST_WINDOWS:
        return take
    starts = np.linspace(0, last_start, count).round().astype(int)
    embeddings = embed(bundle.graph, np.stack([take[start : start + window] for start in starts]))
    begin, end = (round(share * count) for share in _CORE)
    distances = np.square(embeddings - embeddings[begin:end].mean(axis=0)).sum(axis=1)
    far = distances > max(usual_spread, _FARTHER * distances[begin:end].max())
    unlike = np.flatnonzero(far & (logits_of(matrix_of(bundle.graph), embeddings).argmax(axis=1) != label))
    reach = _MOST_SECONDS * bundle.rate_hz
    first = max((row + 1 for row in unlike if row < begin and starts[row] < reach), default=0)
    last = min((row - 1 for row in unlike if row >= end and last_start - starts[row] < reach), default=-1)
    return take[starts[first] : starts[last] + window]
