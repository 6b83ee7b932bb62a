"""How far a window lies from the class that it was taken for. c/edgehar_novelty.c is the same, to the bit.

A network is trained to tell its classes apart, and maps all else onto them too. So the judge is not its
embedding but two plain traits of each channel, its mean and its logarithmic variance: posture and vigour.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.bundle.live_settings import Profiles
from edgehar.runtime.bundle.whole_window import WholeWindow
from edgehar.runtime.graph.frontend import to_counts
from edgehar.runtime.graph.nodes import Graph

ONE = 1 << 14  # a novelty of 1, the threshold
THRESHOLD = 1 << 15  # the distance that gives it
WEIGHT_BITS = 10
_NOISE = 8  # in a point's unit, 1/256 of the sensor's scale; what varies less is simply still
_FARTHEST = 1023  # for one trait


def traits(counts: NDArray[Any]) -> NDArray[np.int64]:
    """[..., trait], from [..., point, channel]: the first channel's mean and level, then the next's."""
    points = np.rint(counts).astype(np.int64) >> 3
    count, total = points.shape[-2], points.sum(axis=-2)
    spread = count * (points * points).sum(axis=-2) - total * total + (count * _NOISE) ** 2
    # A float's bits are a piecewise linear logarithm: here 128 steps to a doubling.
    level = (spread.astype(np.float32).view(np.int32) >> 16) - (127 << 7)
    return np.stack([total >> 4, level], axis=-1).reshape(*total.shape[:-1], 2 * total.shape[-1])


def window_traits(graph: Graph | WholeWindow, windows: NDArray[np.float32]) -> NDArray[np.int64]:
    """[window, trait], for [window, time, channel] in SI units."""
    points = windows[:, :: -graph.front.step][:, : graph.front.point_count(graph.window)]
    return traits(to_counts(np.asarray(points, np.float32), graph.front.gains(), True))


def novelty(
    profiles: Profiles,
    found: NDArray[np.int64],
    classes: NDArray[np.intp],
    dead: NDArray[np.bool_] | None = None,
) -> NDArray[np.int64]:
    """[window], from 0 to twice `ONE`, for traits [window, trait] and each window's class.

    The channels that are `dead` [window, channel] do not count.
    """
    gaps = np.abs(found - profiles.centres[classes]) * profiles.weights[classes] >> WEIGHT_BITS
    if dead is not None:
        gaps[dead.repeat(2, axis=1)] = 0
    distance = (np.minimum(gaps, _FARTHEST) ** 2).sum(axis=-1)
    return 2 * ONE - 2 * ONE * THRESHOLD // (distance + THRESHOLD)
