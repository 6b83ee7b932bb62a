"""The coarse copy of the signal that a counter keeps, and what it has found in it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

RING = 160  # points that are kept: some 16 seconds
OLDEST = 1000  # an age stops growing here
AXES, MAGNITUDE = slice(0, 3), slice(3, 4)  # of a point's columns
_KNEE = 2048  # the size of a halved mean that fills half of a point's range

Points = NDArray[np.int64]
"""[point, column]. A counter's own are newest first, so that a point's index is its age."""


def to_points(counts: NDArray[Any], span: int) -> Points:
    """From [time, 3]: the mean of each `span` samples as a vector v, and its magnitude, as four int8.

    The vector is shrunk to v / (|v| + knee). That keeps its direction, so it turns with the sensor, and lets
    one byte hold both a gentle lift and a landing.
    """
    whole = np.rint(counts[: len(counts) // span * span]).astype(np.int64)
    means = divided(whole.reshape(-1, span, 3).sum(axis=1), 2 * span)  # halved, so that squares fit int32
    sizes = np.sqrt((means * means).sum(axis=1, keepdims=True)).astype(np.int64)
    return np.hstack([divided(127 * means, sizes + _KNEE), 255 * sizes // (sizes + _KNEE) - 128])


def divided(dividend: Any, divisor: Any) -> Any:
    """Division by a positive number that drops the fraction, as C's does."""
    return (dividend + (dividend < 0) * (divisor - 1)) // divisor


@dataclass
class Cycles:
    total: int = 0  # in the present bout
    age: int = 0  # points since the newest
    period: int = 0  # of the rhythm that is being followed, in parts of a point, or 0
