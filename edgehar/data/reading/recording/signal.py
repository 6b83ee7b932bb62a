"""One sensor of a table."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.columns import units
from edgehar.data.reading.columns.sensor_rows import Subset
from edgehar.data.reading.columns.units import Level, Trust, Unit
from edgehar.data.reading.formats.sheet import Rows
from edgehar.data.reading.recording.titled_sheet import TitledSheet
from edgehar.data.reading.time.clock import Clock


@dataclass(eq=False)
class Signal:
    """One sensor's columns in a table, with its clock and unit."""

    table: TitledSheet
    quantity: str  # acc, linear, gravity, gyro, mag or other
    words: tuple[str, ...]
    columns: dict[str, int]  # by axis; a lone column has the empty axis
    first: dict[str, float]  # the first row, as written
    clock: Clock
    subset: Subset | None
    is_declared: bool
    unit: Unit = units.AS_RECORDED
    gravity: bool | None = None
    level: Level | None = None
    doubt: str = ""
    period: float = 0.0  # what was added to the negative values by writing them as unsigned
    of_table: list["Signal"] = field(default_factory=list)  # all of its table's signals, itself too

    def written(self, rows: Rows, axis: str) -> NDArray[np.float64]:
        """An axis in the file's unit."""
        return units.signed(rows.numbers[self.columns[axis]], self.period)

    def vectors(self, rows: Rows) -> NDArray[np.float64]:
        """[axis, row], in the file's unit."""
        return np.array([self.written(rows, axis) for axis in sorted(self.columns)], np.float64)

    @property
    def is_guessed_radians(self) -> bool:
        return self.unit.name == "rad/s" and self.unit.trust < Trust.STATED

    @property
    def cannot_be_zero(self) -> bool:
        """It has gravity, or else has shown nothing but zeros so far."""
        is_blank = self.quantity == "acc" and self.level is not None and not self.level.size
        return bool(self.gravity) or is_blank

    @property
    def titles(self) -> list[str]:
        return [self.table.titles[self.columns[axis]] for axis in sorted(self.columns)]


def complete(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """[axis, row], less the rows that lack a value."""
    return values[:, (np.abs(values) < 1e30).all(axis=0)]
