"""A sensor's bias and scale, from a few still poses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.channels import quantity_of, sensor_of, vectors
from edgehar.runtime.input.units import GRAVITY

_FEWEST_POSES, _FEWEST_SAMPLES = 4, 10
_MOST_WOBBLE = 0.03  # of gravity, as a standard deviation
_MOST_TURN = 0.1  # rad/s, likewise
_LEAST_SPREAD = 0.08  # the least singular value of the fit; below it, noise would grow over tenfold
_MOST_RESIDUAL = 0.02  # of gravity


@dataclass(frozen=True, eq=False)
class SensorFit:
    """True = (reading - bias) * scale. Both are [channel], and leave other sensors' channels as they are."""

    bias: NDArray[np.float32]
    scale: NDArray[np.float32]

    def apply(self, samples: ArrayLike) -> NDArray[np.float32]:
        """Correct [time, channel], or one sample."""
        return (np.asarray(samples, np.float32) - self.bias) * self.scale


def fit_sensor(poses: Sequence[ArrayLike], channels: Sequence[str]) -> SensorFit:
    """From a second or two [time, channel] in each of several orientations, in m/s² and rad/s.

    At rest an accelerometer reads gravity and a gyroscope nothing. Six poses, one on each face, give each
    axis its bias and scale; four or five give the biases and one scale. The poses need not be exact.
    """
    try:
        takes = [np.asarray(pose, np.float64) for pose in poses]
    except (TypeError, ValueError) as error:
        raise EdgeharError(f"Each pose must be numbers, as [time, channel]: {error}") from error
    if len(takes) < _FEWEST_POSES:
        raise EdgeharError(f"It takes at least {_FEWEST_POSES} still poses, not {len(takes)}. Six are best.")
    found = [(list(axes), quantity_of(channels[axes[0]])) for axes in vectors(channels)]
    sensors = [(axes, quantity) for axes, quantity in found if quantity in ("acc", "gyro")]
    if not sensors:
        raise EdgeharError(f"There is no accelerometer or gyroscope among {', '.join(channels)}.")
    for number, take in enumerate(takes, 1):
        if take.shape[1:] != (len(channels),) or len(take) < _FEWEST_SAMPLES or not np.isfinite(take).all():
            raise EdgeharError(
                f"Pose {number} must be at least {_FEWEST_SAMPLES} finite samples of {len(channels)} "
                f"channels, and its shape is {list(take.shape)}."
            )
        for axes, quantity in sensors:
            limit = (
                _MOST_TURN
                if quantity == "gyro"
                else _MOST_WOBBLE * np.linalg.norm(take[:, axes].mean(axis=0))
            )
            if take[:, axes].std(axis=0).max() > limit:
                raise EdgeharError(
                    f"{sensor_of(channels[axes[0]])} moved in pose {number}. Record it again, at rest."
                )
    means = np.array([take.mean(axis=0) for take in takes])
    bias, scale = np.zeros(len(channels), np.float32), np.ones(len(channels), np.float32)
    for axes, quantity in sensors:
        if quantity == "gyro":
            bias[axes] = means[:, axes].mean(axis=0)
        else:
            bias[axes], scale[axes] = _ellipsoid(means[:, axes])
    return SensorFit(bias, scale)


def _ellipsoid(readings: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The bias and scale that put [pose, x/y/z] on gravity's sphere: a·p² + b·p = 1, by least squares."""
    size = float(np.linalg.norm(readings, axis=1).mean()) or 1.0
    points = readings / size
    for squares in points**2, (points**2).sum(axis=1, keepdims=True):
        terms = np.hstack([squares, points])
        solved, _, rank, spread = np.linalg.lstsq(terms, np.ones(len(points)), rcond=None)
        if rank == terms.shape[1] and spread.min() > _LEAST_SPREAD and solved[:-3].min() > 0:
            centre = -solved[-3:] / (2 * solved[:-3])
            scale = np.sqrt(solved[:-3] / (1 + np.sum(solved[:-3] * centre**2)))
            if np.abs(np.linalg.norm((points - centre) * scale, axis=1) - 1).max() > _MOST_RESIDUAL:
                raise EdgeharError(
                    "No bias and scale explain these poses. Record them again, with the sensor at rest."
                )
            return centre * size, scale * GRAVITY / size
    raise EdgeharError("The poses are too alike. Lay the sensor on each of its six faces in turn.")
