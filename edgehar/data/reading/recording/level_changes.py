"""Finds where a sensor's unit, or the presence of gravity, changes within a file, as in files joined up."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.columns.units import FASTEST_TURN
from edgehar.runtime.input.units import GRAVITY

Axes = Sequence[NDArray[np.float32]]

_SPAN_SECONDS, _LOOKS = 5.0, 32  # rows that are looked at in each span
_LIVELY = 0.1 * GRAVITY  # a standard deviation
# A body's turning over its shaking, in rad/s for each m/s². The wrong unit moves it by a factor of 57.
_TOO_SLOW, _USUAL, _TOO_FAST = 0.012, (0.1, 1.5), 6.0


class LevelChanges:
    """Sorts the spans of one sensor, in SI units, by kind. A sound file has lasting spans of only one."""

    def __init__(self, rate_hz: float, quantity: str, unit: str) -> None:
        self._stride = max(1, round(rate_hz * _SPAN_SECONDS / _LOOKS))
        self._quantity, self._unit = quantity, unit
        self._lines: dict[str, int] = {}  # where each kind first lasts for two spans

    def add(self, axes: Axes, lines: NDArray[np.int64], acc: Axes = ()) -> None:
        """`acc` is the same rows' acceleration, where there is one."""
        span = _LOOKS * self._stride
        if len(lines) < 2 * span:
            return
        looks = self._looks(axes)
        if self._quantity == "acc":
            kinds = _kinds_of_acceleration(looks)
        else:
            kinds = _kinds_of_rotation(looks, self._looks(acc) if acc else None, self._unit)
        for kind, is_so in kinds.items():
            if kind not in self._lines and (lasts := is_so[1:] & is_so[:-1]).any():
                self._lines[kind] = int(lines[span * lasts.argmax()])

    def _looks(self, axes: Axes) -> NDArray[np.float32]:
        """[axis, span, look]"""
        span = _LOOKS * self._stride
        return np.array([a[: len(a) // span * span : self._stride] for a in axes]).reshape(3, -1, _LOOKS)

    def warnings(self) -> list[str]:
        if len(self._lines) < 2:
            return []
        first, second, *_ = sorted(self._lines, key=self._lines.__getitem__)
        sensor = "acceleration" if self._quantity == "acc" else "rotation"
        return [
            f"The {sensor} {first} near line {self._lines[first]}, but {second} near line "
            f"{self._lines[second]}. All of it was read as {self._unit}. If recordings with different "
            "settings were joined, split the file where they meet."
        ]


def _lengths(vectors: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(np.sqrt(np.square(vectors).sum(axis=0)))


def _spread(looks: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(np.sqrt(looks.var(axis=2).sum(axis=0)))


def _kinds_of_acceleration(looks: NDArray[np.float32]) -> Mapping[str, NDArray[np.bool_]]:
    """With gravity in it, the length averages at least 1 g, however the wearer moves."""
    lengths = _lengths(looks) / GRAVITY
    size, steady = lengths.mean(axis=1), _lengths(looks.mean(axis=2)) / GRAVITY
    # A sensor that turns over has no mean either, but keeps its length.
    only_shakes = (steady < 0.15) & (lengths.std(axis=1) > 0.3 * size)
    return {
        "shows gravity": (steady > 0.8) & (steady < 1.25) & (steady > 0.6 * size),
        "lacks gravity or has a larger unit": (size < 0.5) | only_shakes,
        "stays far above gravity": steady > 6,
    }


def _kinds_of_rotation(
    looks: NDArray[np.float32], acc: NDArray[np.float32] | None, unit: str
) -> Mapping[str, NDArray[np.bool_]]:
    turning = _spread(looks)
    shaking = np.zeros_like(turning) if acc is None else _spread(acc)
    if acc is not None:  # an acceleration in the wrong unit is no measure
        shaking[_lengths(acc.mean(axis=2)) > 2 * GRAVITY] = 0
    is_lively = shaking > _LIVELY
    ratio = turning / np.maximum(shaking, _LIVELY)
    kinds = {"fits the movement": is_lively & (ratio > _USUAL[0]) & (ratio < _USUAL[1])}
    if unit == "rad/s":
        kinds["is as large as deg/s"] = (is_lively & (ratio > _TOO_FAST)) | (turning > FASTEST_TURN)
    else:
        kinds["is as small as rad/s"] = is_lively & (ratio > 0) & (ratio < _TOO_SLOW)
    return kinds
