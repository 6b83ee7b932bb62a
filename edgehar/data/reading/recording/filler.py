"""Rows that a logger wrote while it had no sample: one value on every axis, or its last row again."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input.units import GRAVITY

_NOTHING, _TOO_MUCH = 0.01 * GRAVITY, 20 * GRAVITY
_PLACEHOLDER = 98  # so that -99 is one
_MOVING = 0.1 * GRAVITY  # a standard deviation
_HELD_SECONDS, _HELD_ROWS = 5.0, 50
_LOOKS = 32  # rows that are looked at in each span of that length
_COARSE = 0.3  # a sensor that repeats this share of its other rows may well repeat for long at rest
_SAMPLED_ROWS, _FEWEST_CHANGES = 1024, 40  # at the start of each batch
_COPIES = 1.8  # rows for each sample, from which the rate is misleading


def placeholders(acc: Sequence[NDArray[np.float32]]) -> NDArray[np.intp]:
    """The rows of three axes, in m/s² with gravity, that are such as 0, 0, 0 or -999, -999, -999."""
    x, y, z = acc
    rows = np.flatnonzero(x == y)
    size = abs(x[rows])
    return rows[(x[rows] == z[rows]) & ((size < _NOTHING) | (size > _TOO_MUCH))]


def rotation_placeholders(gyro: NDArray[np.float64]) -> NDArray[np.intp]:
    """The rows of [axis, row], in any unit, that are such as -999, -999, -999. They would pass for deg/s."""
    return np.flatnonzero((gyro == gyro[0]).all(axis=0) & (abs(gyro[0]) > _PLACEHOLDER) & (len(gyro) == 3))


def without_placeholders(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """[axis, row] in any unit, less the rows in which three axes agree, unless those are all that it has."""
    if len(values) < 3:
        return values
    differs = (values != values[0]).any(axis=0)
    return values[:, differs] if differs.any() else values


def _repeats(axes: Sequence[NDArray[np.float32]], rows: slice) -> NDArray[np.bool_]:
    """For each of the `rows` but the first, whether it equals the one before it among them."""
    return np.asarray(np.all([axis[rows][1:] == axis[rows][:-1] for axis in axes], axis=0))


class FrozenAxis:
    """Finds where one axis of the acceleration keeps its value while another shows movement."""

    def __init__(self, rate_hz: float) -> None:
        self._stride = max(1, round(rate_hz * _HELD_SECONDS / _LOOKS))
        self._span_seconds = _LOOKS * self._stride / rate_hz
        self._frozen = np.zeros(3, np.int64)  # spans, for each axis
        self._varied = np.zeros(3, bool)
        self._line = 0

    def add(self, axes: Sequence[NDArray[np.float32]], lines: NDArray[np.int64]) -> None:
        span = _LOOKS * self._stride
        looks = np.array([axis[: len(axis) // span * span : self._stride] for axis in axes])
        looks = looks.reshape(3, -1, _LOOKS)
        is_flat = (looks == looks[..., :1]).all(axis=2)  # [axis, span]
        self._varied |= ~is_flat.all(axis=1)
        if is_flat.any() and (is_frozen := is_flat & (looks.std(axis=2) > _MOVING).any(axis=0)).any():
            self._frozen += is_frozen.sum(axis=1)
            self._line = self._line or int(lines[span * is_frozen.any(axis=0).argmax()])

    def warnings(self) -> list[str]:
        """An axis that never changes at all is told of elsewhere."""
        spans = int((self._frozen * self._varied).max())
        if spans < 2:
            return []
        return [
            f"One axis of the acceleration keeps its value for {spans * self._span_seconds:.0f} s or more, "
            f"first near line {self._line}, while the others move. That time was kept; check the sensor."
        ]


class CopiedSamples:
    """Finds a logger that writes faster than its sensor measures, and so writes each sample several times.

    A coarse sensor at rest repeats its rows too, but then its axes change one at a time.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._rows = self._samples = self._line = 0

    def add(self, axes: Sequence[NDArray[np.float32]], lines: NDArray[np.int64]) -> None:
        rows = np.array([axis[:_SAMPLED_ROWS] for axis in axes])
        differs = rows[:, 1:] != rows[:, :-1]
        changes = np.flatnonzero(differs.any(axis=0))
        if len(changes) < _FEWEST_CHANGES or _COPIES * len(changes) > rows.shape[1]:
            return
        runs = np.diff(changes)
        runs = runs[runs <= 4 * np.median(runs)]  # the longer are pauses
        if runs.mean() >= _COPIES and differs[:, changes].all(axis=0).mean() > 0.6:
            self._rows, self._samples = self._rows + int(runs.sum()), self._samples + len(runs)
            self._line = self._line or int(lines[0])

    def warnings(self, sensor: str) -> list[str]:
        if not self._samples:
            return []
        copies = self._rows / self._samples
        return [
            f"Each sample of the {sensor} is written about {copies:.2g} times, first near line {self._line}, "
            f"so it was measured at about {self._rate_hz / copies:.3g} Hz and not {self._rate_hz:g} Hz. The "
            "copies were kept, and faster movement is missing. Log each sample once, or speed the sensor up."
        ]


class HeldRows:
    """Finds where a sensor repeats one row for longer than its noise would let it."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._least = rate_hz, max(_HELD_ROWS, _HELD_SECONDS * rate_hz)
        self._rows = self._repeats = self._held = 0
        self._line = 0  # where the first long run begins
        self._last: list[float] = []
        self._run = 0  # the repeats with which the rows so far end

    def add(
        self,
        axes: Sequence[NDArray[np.float32]],
        lines: NDArray[np.int64],
        acc: Sequence[NDArray[np.float32]] = (),
    ) -> None:
        """`acc` is the same rows' acceleration, where there is one."""
        goes_on = self._last == [axis[0] for axis in axes]
        carried, self._run = self._run if goes_on else 0, 0
        self._last, self._rows = [axis[-1] for axis in axes], self._rows + len(lines)
        # A long run shows in every twelfth row too, or else at an end. Most blocks need no closer look.
        if not (
            goes_on or _repeats(axes, slice(None, None, 12)).any() or _repeats(axes, slice(-2, None)).any()
        ):
            return
        same = np.append(goes_on, _repeats(axes, slice(None)))
        if not same.any():
            return
        starts, stops = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2).T
        lengths = stops - starts
        self._repeats += int(lengths.sum())
        lengths[0] += carried
        is_long = lengths >= self._least
        # A gyroscope that rounds small values away rests at zero, but only while the sensor does rest.
        for run in np.flatnonzero(is_long & ~np.any([axis[starts] for axis in axes], axis=0)):
            is_long[run] = any(axis[starts[run] : stops[run]].std() > _MOVING for axis in acc)
        if is_long.any():
            counted = carried if carried >= self._least and is_long[0] else 0
            self._held += int(lengths[is_long].sum()) - counted
            self._line = self._line or int(lines[starts[is_long][0]])
        self._run = int(lengths[-1]) if same[-1] else 0

    def warnings(self, sensor: str) -> list[str]:
        others = self._rows - self._held
        if not self._held or others < _HELD_ROWS or self._repeats - self._held > _COARSE * others:
            return []
        return [
            f"The {sensor} repeats one row for {self._held / self._rate_hz:.0f} s in all, first near line "
            f"{self._line}: the device was asleep, as in ActiGraph's idle sleep mode, or the sensor froze. "
            "That time was kept, and reads as lying still."
        ]
