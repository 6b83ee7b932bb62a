"""Summing up the training data for the input watch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.bundle.live_settings import Usual
from edgehar.runtime.channels import quantity_of, sensor_of, vectors
from edgehar.runtime.input.checks import MOVING
from edgehar.runtime.input.units import GRAVITY

_APART_DEGREES = 15  # between two of the directions kept


def fit_usual(windows: NDArray[np.float32], channels: Sequence[str], scales: Sequence[float]) -> Usual:
    """From [window, time, channel]."""
    lows, highs = windows.min(axis=1, keepdims=True), windows.max(axis=1, keepdims=True)
    moving = (highs - lows)[:, 0] > MOVING * np.array(scales)
    plateaus = np.maximum((windows == lows).mean(axis=1), (windows == highs).mean(axis=1)) * moving
    repeats = (windows[:, 1:] == windows[:, :-1]).all(axis=2).mean(axis=1) * moving.any(axis=1)
    ups = {
        sensor_of(channels[axes[0]]): _directions(windows[:, :, axes])
        for axes in vectors(channels)
        if quantity_of(channels[axes[0]]) == "acc"
    }
    return Usual(
        _short(np.quantile(np.maximum(-lows, highs)[:, 0], 0.99, axis=0)),
        _short(np.sqrt(np.square(windows, dtype=np.float64).mean(axis=1)).min(axis=0)),
        _short(np.quantile(plateaus, 0.99, axis=0)),
        tuple((lows == highs).any(axis=(0, 1)).tolist()),
        round(float(np.quantile(repeats, 0.99)), 3),
        {sensor: seen for sensor, seen in ups.items() if seen},
    )


def usual_with(usual: Usual, windows: NDArray[np.float32], channels: Sequence[str]) -> Usual:
    """With the orientations of these windows as well."""
    axes = {sensor_of(channels[vector[0]]): vector for vector in vectors(channels)}
    ups = {
        name: seen + _directions(windows[:, :, axes[name]])
        for name, seen in usual.ups.items()
        if name in axes
    }
    return replace(usual, ups=ups)


def _directions(windows: NDArray[np.float32]) -> tuple[tuple[float, ...], ...]:
    """Unit vectors that cover where gravity points in [window, time, x/y/z]. None if it is not there."""
    means = windows.mean(axis=1, dtype=np.float64)
    sizes = np.linalg.norm(means, axis=1)
    felt = np.abs(sizes / GRAVITY - 1) < 0.35
    if felt.mean() < 0.5:
        return ()
    left, kept = means[felt] / sizes[felt, None], []
    while len(left):
        kept.append(tuple(np.round(left[0], 2).tolist()))
        left = left[left @ left[0] < np.cos(np.radians(_APART_DEGREES))]
    return tuple(kept)


def _short(values: NDArray[np.floating]) -> tuple[float, ...]:
    return tuple(float(f"{value:.4g}") for value in values)
