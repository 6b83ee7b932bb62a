"""95% intervals for things that are counted one by one, such as moments caught and false alarms.

They take each as independent of the rest. One wearer's alarms are not, so the truth can lie further out.
"""

import math

_Z = 1.959964


def wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    """Of the share."""
    middle = hits + _Z**2 / 2
    margin = _Z * math.sqrt(hits * (trials - hits) / trials + _Z**2 / 4)
    return max(0, (middle - margin) / (trials + _Z**2)), min(1, (middle + margin) / (trials + _Z**2))


def poisson_interval(count: int) -> tuple[float, float]:
    """Of the count to expect, by Byar's approximation to the exact limits."""

    def limit(counted: int, z: float) -> float:
        return counted * (1 - 1 / (9 * counted) + z / (3 * math.sqrt(counted))) ** 3

    return limit(count, -_Z) if count else 0.0, limit(count + 1, _Z)
