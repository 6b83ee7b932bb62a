"""What the values of a sensor's first rows say against their titles. Arrays are [axis, time], and finite."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.columns.units import Level, signed
from edgehar.runtime.input.units import GRAVITY

# A range is a power of two, times one of these: in counts or g, in m/s², and in deg/s.
_RANGE_FACTORS = {"acc": (1.0, GRAVITY), "gyro": (1.0, 125.0)}


def unsigned_period(values: NDArray[np.float64], quantity: str) -> float:
    """What a driver added to the negative values by printing them as unsigned, such as 65536; else 0.

    Such a signal leaps across its whole range whenever it passes zero. One with an offset, as from an
    analogue sensor, would do so only if it were read as signed.
    """
    top = float(values.max())
    if values.min() < 0 or top < 2 or values.shape[1] < 8:
        return 0.0
    period = _range_above(top, quantity)
    turned = signed(values, period)
    if np.abs(np.diff(values)).max() > 0.9 * period:
        return period if _roughness(turned) < 0.5 * _roughness(values) else 0.0
    # At rest no axis may pass zero. Then only the signed reading is as long as gravity.
    if quantity == "acc" and period == 1 << 16 and _roughness(turned) <= _roughness(values):
        level = Level.of(turned, None)
        fit = level.one_g()
        return period if fit and level.whole and abs(level.steady / fit[1] - 1) < 0.1 else 0.0
    return 0.0


def overflows(values: NDArray[np.float64], quantity: str) -> bool:
    """Whether the signal leaves one end of its range and comes in at the other, as a count that overflows.

    Movement that is only violent makes leaps of all sizes, and not just those of the whole range.
    """
    top = float(np.abs(values).max())
    if top < 1.5:
        return False
    leaps = np.abs(np.diff(values)) / (2 * _range_above(top, quantity))
    whole = np.count_nonzero(leaps > 0.85)
    return bool(whole >= 4 and whole > 0.8 * np.count_nonzero(leaps > 0.4))


def _range_above(top: float, quantity: str) -> float:
    factors = _RANGE_FACTORS["gyro" if quantity == "gyro" else "acc"]
    return min(factor * 2.0 ** math.ceil(math.log2(top / factor)) for factor in factors)


def _roughness(values: NDArray[np.float64], lag: int = 1) -> float:
    return float(np.mean((values[:, lag:] - values[:, :-lag]) ** 2))


def sensors_in_turn(values: NDArray[np.float64]) -> int:
    """How many sensors take turns in the rows, where a row is far more like the second or third before it."""
    if values.shape[1] < 24:
        return 1
    return next((lag for lag in (2, 3) if _roughness(values, lag) < 0.05 * _roughness(values)), 1)


def equal_columns(columns: Mapping[int, NDArray[np.float64]]) -> tuple[int, int] | None:
    """Two that vary and yet agree in every row, as when firmware prints one variable twice."""
    seen: dict[bytes, int] = {}
    for column, values in columns.items():
        first = seen.setdefault(values.tobytes(), column)
        if first != column and len(np.unique(values)) > 8:
            return first, column
    return None


def lacks_gravity(acc: NDArray[np.float64], gravity: NDArray[np.float64]) -> bool:
    """Beside the device's estimate of gravity: the total averages 1 g along it, however the wearer moves."""
    lengths = np.linalg.norm(gravity, axis=0)
    if lengths.std() > 0.02 * lengths.mean():  # it is no such estimate
        return False
    along = abs(float(np.mean((acc * gravity).sum(axis=0) / np.maximum(lengths, 1e-9))))
    share = along / float(lengths.mean())
    is_total_in_g = 0.7 < share * GRAVITY < 1.3 and along > 0.6 * float(np.linalg.norm(acc, axis=0).mean())
    return share < 0.4 and not (is_total_in_g and lengths.mean() > 5)  # beside gravity in m/s²


def are_core_motions(acc: NDArray[np.float64]) -> bool:
    """Apple's accelerometers give odd multiples of 1/65536 g, finer than any 16-bit sensor's step."""
    steps = np.unique(acc) * 65536
    whole = np.rint(steps)
    return len(steps) >= 24 and np.abs(steps - whole).max() < 0.04 and bool(np.mean(whole % 2) > 0.25)


def are_epoch_counts(values: NDArray[np.float64], rate_hz: float | None) -> bool:
    """Whole numbers from zero up, at most once a second: a summary of movement, and not the movement."""
    is_slow = rate_hz is not None and rate_hz <= 1
    return is_slow and values.min() == 0 and values.max() > 1 and bool((values == np.rint(values)).all())
