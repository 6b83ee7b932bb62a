"""The inter-domain pairwise distance: the paper's section 4.1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.errors import EdgeharError
from edgehar.data.windows import Stretches, Windows
from edgehar.train.methods.transfer.distances import MEASURES

MOST_PAIRS = 2048  # windows; more would narrow the interval far less than people widen it
MOST_CELLS = 1 << 25  # of the warping tables of one channel, which grow with the square of the window
REPLICATES = 200
TAIL = 0.005  # the share of a channel's samples, at each end, that has no say in its range


@dataclass(frozen=True)
class Distance:
    """An IPD, and its 95% interval."""

    ipd: float
    low: float
    high: float


def paired_windows(stretches: Stretches, window: int) -> Windows:
    """Windows spread evenly over the stretches, with each channel rescaled to [-1, 1]."""
    tiles = stretches.windows(window, hop=window)
    windows = tiles.thinned(int(np.clip(MOST_CELLS // window**2, 32, MOST_PAIRS))).cut()
    if not np.isfinite(windows.samples).all():
        raise EdgeharError("Some samples are NaN or infinite. Fill them in, or cut the recordings there.")
    return Windows(rescaled(windows.samples), windows.labels, windows.people)


def rescaled(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """The paper's min-max rescaling, with the tails clipped so that a spike sets no range and no distance."""
    rows = samples.reshape(-1, samples.shape[-1])
    low, high = np.quantile(rows, TAIL, 0, method="higher"), np.quantile(rows, 1 - TAIL, 0, method="lower")
    return (2 * samples.clip(low, high) - (low + high)) / np.where(high > low, high - low, 1)


def differences(
    source: NDArray[np.float32], target: NDArray[np.float32], measure: str
) -> NDArray[np.float32]:
    """Algorithm 1: [pair, channel], from two arrays [pair, time, channel]."""
    channels = range(source.shape[2])
    return np.stack([MEASURES[measure](source[..., k], target[..., k]) for k in channels], axis=1)


def smooth_bootstrap(vectors: NDArray[np.floating], random: np.random.Generator) -> NDArray[np.float64]:
    """As many draws from equation 1's density, with a diagonal bandwidth by Silverman's rule."""
    count, channels = vectors.shape
    bandwidth = vectors.std(axis=0) * (4 / (count * (channels + 2))) ** (1 / (channels + 4))
    return vectors[random.integers(count, size=count)] + bandwidth * random.standard_normal(vectors.shape)


def inter_domain_distance(
    windows: Windows, source: Sequence[int], target: Sequence[int], measure: str, paired: bool = True
) -> Distance:
    """Between two lists of columns. Without `paired`, each window meets a random one of the other placement.

    The paper divides the norm of m draws by m, which shrinks as m grows. The root of m keeps the order and
    the weights, and gives a figure that does not depend on the amount of data.
    """
    stop_if_cancelled()
    random = np.random.default_rng(0)
    rows = slice(None) if paired else random.permutation(len(windows))
    vectors = differences(windows.samples[..., source][rows], windows.samples[..., target], measure)

    def norm(vectors: NDArray[np.floating]) -> float:
        return float(np.linalg.norm(smooth_bootstrap(vectors, random)) / np.sqrt(len(vectors)))

    ipd = float(np.mean([norm(vectors) for _ in range(REPLICATES)]))
    # One person's windows are alike, so the interval draws people first, and then their windows.
    people = [vectors[windows.people == person] for person in np.unique(windows.people)]
    groups = random.integers(len(people), size=(REPLICATES, len(people)))
    low, high = np.quantile([norm(np.concatenate([people[p] for p in g])) for g in groups], [0.025, 0.975])
    return Distance(ipd, float(low), float(high))
