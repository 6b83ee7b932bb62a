"""Adds to a table's doubts what its first rows show to be amiss."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.columns import roles, signal_checks
from edgehar.data.reading.columns.roles import MOTION
from edgehar.data.reading.formats.sheet import Rows
from edgehar.data.reading.recording.signal import Signal, complete
from edgehar.data.reading.recording.titled_sheet import TitledSheet


def check_rows(table: TitledSheet, signal: Signal, values: NDArray[np.float64]) -> None:
    titles = ", ".join(signal.titles)
    if signal.period:
        table.doubts.append(
            f"The negative values of {titles} are written as unsigned, with {signal.period:g} added. "
            "They were read as signed; mend the driver before it feeds a model."
        )
    elif signal.quantity in MOTION and signal_checks.overflows(values, signal.quantity):
        table.doubts.append(
            f"The values of {titles} overflow: they wrap from one end of their range to the other, so "
            "the peaks have the wrong sign. Record with a wider range."
        )
    elif signal.quantity != "mag" and (count := signal_checks.sensors_in_turn(values)) > 1:
        table.doubts.append(
            f"The rows of {titles} seem to come from {count} sensors in turn, but were read as one. If a "
            "column says which, name it: --columns type=COLUMN for kinds of sensor, or device=COLUMN."
        )


def check_for_copies(table: TitledSheet, signals: Sequence[Signal], head: Rows) -> None:
    """Sensors that take turns in the rows share their columns, so only whole columns are compared."""
    whole = [s for s in signals if s.quantity in ("acc", "gyro") and not s.subset]
    columns = {c: head.numbers[c] for signal in whole for c in signal.columns.values()}
    if pair := signal_checks.equal_columns(columns):
        one, other = (table.titles[column] for column in pair)
        table.doubts.append(
            f"The column {other!r} repeats the values of {one!r}, so that axis is missing. Mend what "
            "wrote the file."
        )


def check_slowness(table: TitledSheet, signals: Sequence[Signal], head: Rows) -> None:
    motion = [signal for signal in signals if signal.quantity in MOTION]
    signals = motion or signals
    values = roles.complete_rows(head, [c for s in signals for c in s.columns.values()][:3])
    if values.size and signal_checks.are_epoch_counts(values, signals[0].clock.rate_hz):
        table.doubts.append(
            "These look like activity counts for each epoch, and not a sensor's samples: they are whole "
            "numbers from zero up, at most once a second. Export the raw acceleration."
        )
    elif motion and not table.options.time_unit:
        table.doubts += filter(None, [signals[0].clock.unit_doubt()])


def check_signs(table: TitledSheet, signals: Sequence[Signal], head: Rows) -> None:
    """No movement shows the signs, but the steps of the values can show the maker."""
    accs = (signal for signal in signals if signal.quantity == "acc" and signal.unit.name == "g")
    if any(signal_checks.are_core_motions(complete(acc.vectors(head))) for acc in accs):
        table.doubts.append(
            "The acceleration comes in the steps of an iPhone or an Apple Watch, whose signs are the "
            "opposite of Android's. Give --signs ios; or --signs android, if the app has turned them."
        )
