"""Settles the units of a table's sensors from their values, each with the help of the others."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading import headings
from edgehar.data.reading.columns import units
from edgehar.data.reading.columns.units import Trust, Unit
from edgehar.data.reading.formats.sheet import Rows
from edgehar.data.reading.recording.filler import rotation_placeholders
from edgehar.data.reading.recording.signal import Signal, complete

_SEARCHED_BLOCKS = 24  # for movement that shows the unit of a gyroscope which begins at rest


def judge_units(signals: Sequence[Signal], head: Rows) -> None:
    """Give each signal its unit, and each acceleration its `gravity`."""
    gravity = next((signal for signal in signals if signal.quantity == "gravity"), None)
    for signal in sorted(signals, key=lambda signal: signal is not gravity):
        if not signal.level or signal.quantity == "gyro":
            continue
        said_linear = signal.quantity == "linear"
        if signal.unit is units.AS_RECORDED:
            signal.unit = units.acceleration_unit(signal.level, said_linear, _has_our_names(signal))
            if said_linear and gravity and gravity.gravity:
                reason = "that of the gravity columns"
                signal.unit = replace(gravity.unit, trust=Trust.LIKELY, reason=reason, doubt="")
        if said_linear and gravity and signal.unit.trust != Trust.UNKNOWN:
            signal.gravity = False
        elif len(signal.columns) == 3:
            signal.gravity, signal.doubt = units.gravity_in(signal.level, signal.unit, said_linear)
    for signal in signals:
        if signal.quantity == "gyro" and signal.unit is units.AS_RECORDED:
            signal.unit = _rotation_unit(signals, signal, head)
        elif signal.quantity == "gyro" and signal.unit.reason != "declared":
            values, axes = _turning(signal, _partner(signals, signal), head), len(signal.columns)
            acc = values[axes:] if len(values) > axes else None
            signal.doubt = units.rotation_doubt(signal.unit, values[:axes], acc, signal.clock.rate_hz)


def _partner(signals: Sequence[Signal], gyro: Signal) -> Signal | None:
    """The acceleration with gravity that is in the same rows."""
    place = headings.placement_in(gyro.words)
    partners = [s for s in signals if s.gravity or (s.quantity == "acc" and s.gravity is None)]
    partners = [s for s in partners if not s.subset and not gyro.subset and len(s.columns) == 3]
    return max(partners, key=lambda s: headings.placement_in(s.words) == place, default=None)


def _turning(gyro: Signal, acc: Signal | None, rows: Rows) -> NDArray[np.float64]:
    """[axis, row]: the gyroscope's axes, and then those of `acc`."""
    values = np.concatenate([signal.vectors(rows) for signal in (gyro, acc) if signal])
    values = complete(values[:, gyro.subset.within(rows)] if gyro.subset else values)
    return np.delete(values, rotation_placeholders(values[:3]), axis=1)


def _rotation_unit(signals: Sequence[Signal], gyro: Signal, head: Rows) -> Unit:
    acc = _partner(signals, gyro)
    expects_si = _has_our_names(gyro) and (acc is None or acc.unit.name == "m/s^2")
    used = [s.columns[axis] for s in (gyro, acc) if s for axis in sorted(s.columns)]

    def judge(rows: Rows) -> Unit | None:
        values, axes = _turning(gyro, acc, rows), len(gyro.columns)
        turned = values[axes:] if acc else None
        return (
            units.rotation_unit(values[:axes], turned, gyro.clock.rate_hz, expects_si)
            if values.size
            else None
        )

    unit = judge(head) or units.named(
        "gyro",
        "rad/s",
        Trust.ASSUMED,
        "no rows to judge by",
        "The rotation is in rad/s or deg/s. It was read as rad/s; choose with --gyro-unit.",
    )
    at_rest = acc is not None and acc.level is not None and acc.level.is_still
    if unit.trust == Trust.ASSUMED or (unit.trust == Trust.LIKELY and at_rest and not expects_si):
        blocks = gyro.table.sheet.blocks(used, gyro.subset.columns if gyro.subset else [])
        if gyro.table.header.expected_rows > len(head.lines) + 1:
            for rows in islice(blocks, 1, _SEARCHED_BLOCKS):
                if (later := judge(rows)) and later.trust == Trust.MEASURED:
                    return later
    return unit


def _has_our_names(signal: Signal) -> bool:
    names = {title.rpartition(".")[2] for title in signal.titles}
    return names <= {f"{quantity}_{axis}" for quantity in ("acc", "gyro") for axis in "xyz"}
