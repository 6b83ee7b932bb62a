"""Gravity autocalibration, after van Hees et al. (2014), J Appl Physiol 117: 738, without temperature.

A sensor at rest measures 1 g whichever way it lies. So the means of its still periods should lie on the unit
sphere, and an offset and a gain for each axis are fitted to put them there.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.pipeline.timeline.wear import EPOCH, is_still
from edgehar.runtime.input.units import GRAVITY

TOLERATED_MG = 10.0  # the mean error that a good calibration stays below
_SPHERE = 0.3  # g; every axis must have rested beyond this on both sides of zero
_FEWEST_POINTS, _MOST_POINTS = 10, 50_000
_FIRST_HOURS, _FURTHER_HOURS = 72, 12  # that are read before a fit, and before each further try, as in GGIR
_FULL_WEIGHT = 0.01  # g; a point that is further from the sphere counts for less
_UNDETERMINED = 3e-3  # a change that the points show this much less than another is not made
_ROUNDS, _SETTLED = 100, 1e-6


@dataclass(frozen=True)
class Calibration:
    """The corrected acceleration is `gain * measured + offset`, in g."""

    points: int = 0  # still periods of ten seconds
    error_before_mg: float | None = None  # their mean distance from 1 g
    error_after_mg: float | None = None
    gain: tuple[float, ...] = (1.0, 1.0, 1.0)
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    why_not: str = ""  # empty where the signal was corrected

    def in_g(self, acc: NDArray[np.float32]) -> NDArray[np.float32]:
        """Corrected [axis, time], from [axis, time] in m/s²."""
        corrected = acc * (np.array(self.gain, np.float32)[:, None] / np.float32(GRAVITY))
        corrected += np.array(self.offset, np.float32)[:, None]
        return corrected


def calibration_of(blocks: Iterable[NDArray[np.float32]], rate_hz: float, still_mg: float) -> Calibration:
    """From blocks of [axis, time] in m/s². It takes no more of them than it needs."""
    size = max(2, round(EPOCH * rate_hz))
    rest, means = np.empty((3, 0), np.float32), [np.empty((0, 3), np.float32)]
    hours, next_try = 0.0, _FIRST_HOURS
    for block in blocks:
        acc = np.concatenate([rest, block], axis=1)
        count = acc.shape[1] // size
        periods, rest = acc[:, : count * size].reshape(3, count, size), acc[:, count * size :]
        means.append(periods.mean(axis=2).T[is_still(periods, still_mg / 1000 * GRAVITY)] / GRAVITY)
        hours += block.shape[1] / rate_hz / 3600
        if hours >= next_try:
            means, next_try = [np.concatenate(means)], next_try + _FURTHER_HOURS
            if not (found := fitted(means[0])).why_not:
                return found
    return fitted(np.concatenate(means))


def fitted(means: NDArray[np.floating]) -> Calibration:
    """From the means of still periods, [period, axis] in g."""
    means = means[abs(np.linalg.norm(means, axis=1) - 1) < 0.5]  # the others are a fault, or free fall
    if len(means) < _FEWEST_POINTS:
        return Calibration(len(means), why_not="the sensor was too seldom still")
    # A device that sleeps repeats one noisy sample for hours, which is still only one measurement.
    points = means[np.append(True, np.diff(means, axis=0).any(axis=1))]
    points = points[:: -(-len(points) // _MOST_POINTS)].astype(np.float64)
    before = _error_mg(points)
    if points.max(axis=0).min() < _SPHERE or points.min(axis=0).max() > -_SPHERE:
        return Calibration(len(means), before, before, why_not="the sensor rested in too few positions")
    gain, offset = _onto_the_sphere(points)
    after = _error_mg(points * gain + offset)
    if not after < TOLERATED_MG:
        return Calibration(len(means), before, before, why_not="no offset and gain fit its still periods")
    if after > before:
        return Calibration(len(means), before, before, why_not="it needs no correction")
    return Calibration(len(means), before, after, tuple(gain.tolist()), tuple(offset.tolist()))


def _error_mg(points: NDArray[np.float64]) -> float:
    return 1000 * float(abs(np.linalg.norm(points, axis=1) - 1).mean())


def _onto_the_sphere(points: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The paper's weighted least squares. Gauss-Newton steps reach it in far fewer rounds than its own."""
    gain, offset = np.ones(3), np.zeros(3)
    for _ in range(_ROUNDS):
        corrected = points * gain + offset
        norms = np.linalg.norm(corrected, axis=1)
        directions = corrected / norms[:, None]
        slopes = np.hstack([directions * points, directions])  # of each norm, by gain and by offset
        weighted = slopes.T / np.maximum(abs(norms - 1), _FULL_WEIGHT)
        step = np.linalg.lstsq(weighted @ slopes, weighted @ (1 - norms), rcond=_UNDETERMINED**2)[0]
        gain, offset = gain + step[:3], offset + step[3:]
        if abs(step).max() < _SETTLED:
            break
    return gain, offset
