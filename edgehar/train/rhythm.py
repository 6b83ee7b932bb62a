"""How often a class's signal repeats itself, found without being told any count."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgehar.runtime.counting.points import AXES, MAGNITUDE, Points
from edgehar.runtime.counting.repetitions import UNLIKE, mismatches

SURVEY_HZ = 12.5  # points a second, at least
SURVEY_SECONDS = 12  # one look at the signal, which has room for a period of half that
_ABOUT_AS_GOOD = 0.15  # of mismatch; the shortest period within this of the best is taken
_DEPARTED = 0.7  # a movement has to differ this much from itself before it can come back
_SHORTEST_SIDE = 1.5  # seconds; quicker bumps of the magnitude are parts of one repetition
_ALTERNATING = 0.25  # of the looks; many people swing their arms alike on both sides


class Period(NamedTuple):
    seconds: float  # NaN where nothing repeats
    mismatch: float  # 0 where each cycle is the same, and 1 where cycles have nothing in common


def usual_period(
    looks: Sequence[Points], points_hz: float, within: tuple[float, float] | None = None
) -> Period:
    """The lower quartile of the looks' periods, or the median of those that lie `within` so many seconds.

    With no bounds the median is too slow: a look may take two cycles for one, and slow sets give more looks.
    """
    periods = [_period(points, points_hz, within or (0, math.inf)) for points in looks]
    found = [period.seconds for period in periods if math.isfinite(period.seconds)]
    if not found:
        return Period(math.nan, 1)
    seconds = np.quantile(found, 0.5 if within else 0.25)
    return Period(float(seconds), float(np.median([period.mismatch for period in periods])))


def alternates(looks: Sequence[Points], points_hz: float) -> bool:
    """Whether it goes left and right in turn, so that the magnitude repeats twice as often as the axes."""
    axes, magnitude = (
        np.array([_period(look[:, columns], points_hz, (0, math.inf)).seconds for look in looks])
        for columns in (AXES, MAGNITUDE)
    )
    is_twice = (np.abs(axes / magnitude - 2) < 0.3) & (magnitude > _SHORTEST_SIDE)
    return bool(is_twice.sum() > _ALTERNATING * len(looks))


def _period(points: Points, points_hz: float, within: tuple[float, float]) -> Period:
    if len(points) < 8:
        return Period(math.nan, 1)
    stretches = sliding_window_view(points, len(points) // 2, axis=0)
    by_lag = mismatches(stretches[0], stretches) / UNLIKE
    lags = np.arange(1, len(by_lag) - 1)
    is_dip = (by_lag[lags] <= by_lag[lags - 1]) & (by_lag[lags] < by_lag[lags + 1])
    has_departed = np.maximum.accumulate(by_lag)[lags] > _DEPARTED
    dips = lags[is_dip & has_departed & (lags >= within[0] * points_hz) & (lags <= within[1] * points_hz)]
    if not len(dips):
        return Period(math.nan, 1)
    lag = dips[by_lag[dips] <= by_lag[dips].min() + _ABOUT_AS_GOOD][0]
    before, here, after = by_lag[lag - 1 : lag + 2]
    between = (before - after) / (2 * (before + after - 2 * here))  # the lowest point of a parabola
    return Period((lag + between) / points_hz, here)
