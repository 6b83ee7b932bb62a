"""Finds a sheet's sensors, with their units and clocks, and its labels, from its first rows."""

from collections.abc import Iterator

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.data.reading import headings
from edgehar.data.reading.columns import roles, signal_checks, units
from edgehar.data.reading.columns.roles import MOTION, ColumnGroup
from edgehar.data.reading.columns.sensor_rows import Subset, split_rows
from edgehar.data.reading.columns.units import Level, Trust, Unit
from edgehar.data.reading.formats.sheet import Rows, Sheet
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording import table_checks
from edgehar.data.reading.recording.filler import without_placeholders
from edgehar.data.reading.recording.signal import Signal, complete
from edgehar.data.reading.recording.signal_units import judge_units
from edgehar.data.reading.recording.titled_sheet import TitledSheet
from edgehar.data.reading.time.clock import ClockFinder
from edgehar.runtime.input.units import FACTORS


class Table(TitledSheet):
    """A sheet, with what its columns were found to mean."""

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        super().__init__(sheet, options)
        head = self._read_head()
        clocks = ClockFinder(sheet, self.header, self.titles, head, options)
        self.signals = list(self._signals(head, clocks))
        if not self.signals:
            raise EdgeharError(
                f"{sheet.shown} has no columns of sensor values. {' '.join(self.doubts)}".strip()
            )
        for signal in self.signals:
            signal.of_table = self.signals
        self._mark_linear(head)
        judge_units(self.signals, head)
        table_checks.check_for_copies(self, self.signals, head)
        table_checks.check_slowness(self, self.signals, head)
        if not options.signs and self.app.signs == "android":
            table_checks.check_signs(self, self.signals, head)

    @property
    def has_motion(self) -> bool:
        return any(signal.quantity in MOTION for signal in self.signals)

    def _signals(self, head: Rows, clocks: ClockFinder) -> Iterator[Signal]:
        groups = roles.groups_in(self.titles, self.header.kinds)
        has_acc = any(g.quantity in ("acc", "linear") or "a" in g.words for g in groups)
        good = ~head.broken | np.isfinite(np.array(list(head.numbers.values()))).any(axis=0)
        sensed = [
            np.abs(head.numbers[column]) < 1e30 for group in groups for column in group.columns.values()
        ]
        in_use = np.any(sensed, axis=0) & ~head.broken  # a row without any value is no other sensor's
        split = split_rows(groups, self.header, self.titles, head)
        if split.kind_column is not None:
            self.label_column = None if self.label_column == split.kind_column else self.label_column
            self.doubts[:] = split.doubts
        for group, marked in split.sensors:
            subset = marked if marked.marks else None
            order = sorted(group.columns)
            values = np.array([head.numbers[group.columns[axis]] for axis in order])
            filled = np.abs(values) < 1e30
            present = filled.all(axis=0) & marked.within(head)
            if not present.any():
                if group.quantity in MOTION:
                    self.doubts.append(
                        f"{self.titles[group.columns[order[0]]]!r} and its other axes have no complete row."
                    )
                continue
            if subset is None and np.sum(~filled.any(axis=0) & in_use) > 0.2 * len(present):
                subset = Subset()
            seen = without_placeholders(values[:, present])
            quantity = group.quantity or self._unsaid_quantity(group, Level.of(seen, None), has_acc)
            period = signal_checks.unsigned_period(seen, quantity) if quantity in MOTION else 0.0
            place = headings.placement_in(group.words)
            clock = clocks.clock_for(present if subset else good, quantity, place, group.columns[order[0]])
            first = dict(zip(order, units.signed(values[:, present.argmax()], period).tolist(), strict=True))
            is_declared = bool(self._declared & set(group.columns.values()))
            signal = Signal(self, quantity, group.words, group.columns, first, clock, subset, is_declared)
            signal.period = period
            if len(order) == 3:
                table_checks.check_rows(self, signal, seen)
            if quantity in ("acc", "gyro") and len(order) < 3:
                self.doubts.append(f"Of {quantity}, only these axes were found: {', '.join(signal.titles)}.")
            if quantity in MOTION:
                level = Level.of(units.signed(seen, period), clock.rate_hz)
                signal.level = level.as_gravity() if quantity == "gravity" else level
                signal.unit = self._stated_unit(signal, group.unit) or units.AS_RECORDED
            yield signal

    def _mark_linear(self, head: Rows) -> None:
        """Columns of gravity show whether the acceleration beside them has it, whatever its title."""
        whole = [signal for signal in self.signals if len(signal.columns) == 3 and not signal.subset]
        gravity, accs = ([s for s in whole if s.quantity == quantity] for quantity in ("gravity", "acc"))
        for acc in accs if len(gravity) == 1 else ():
            values = complete(np.concatenate([acc.vectors(head), gravity[0].vectors(head)]))
            is_beside = headings.placement_in(acc.words) == headings.placement_in(gravity[0].words)
            if is_beside and values.size and signal_checks.lacks_gravity(values[:3], values[3:]):
                acc.quantity = "linear"

    def _unsaid_quantity(self, group: ColumnGroup, level: Level, has_acc: bool) -> str:
        if quantity := roles.short_name_quantity(group, level, has_acc):
            return quantity
        if has_acc or group.unit or len(group.columns) < 3:
            return "other"
        if set(group.words) <= {"axis", "value", "values", "raw", "data", "sensor"} and self._named_quantity:
            return self._named_quantity
        stated = [quantity for quantity in self._about.units if len(self._about.units) == 1]
        if stated or (level.one_g() and level.points_one_way):
            return stated[0] if stated else "acc"
        if not group.words:
            self.doubts.append(
                "Nothing says what x, y and z measure: they show no gravity, so they may be acceleration or "
                "rotation. Name them, as in --columns gyro_x=x,gyro_y=y,gyro_z=z."
            )
        return "other"

    def _stated_unit(self, signal: Signal, written: str) -> Unit | None:
        kind = "gyro" if signal.quantity == "gyro" else "acc"
        if signal.quantity == "acc" and set(signal.words) <= {"axis"}:
            signal.quantity = self._named_quantity if self._named_quantity in ("linear", "gravity") else "acc"
        lacks_gravity = signal.quantity == "acc" and signal.level and not signal.level.one_g()
        is_linear = lacks_gravity or (self.app.name == "Physics Toolbox" and signal.words == ("a",))
        for name, reason in (
            (getattr(self.options, f"{kind}_unit"), "declared"),
            (written if written in FACTORS[kind] else "", "the header"),
            (self._about.units.get(kind), "the metadata"),
            (
                self.app.units.get("linear" if is_linear and "linear" in self.app.units else signal.quantity),
                f"as {self.app.name} writes it",
            ),
        ):
            if name and (factor := headings.scaled_unit(name, kind)):
                return Unit(headings.unit_named(name) or name, factor, Trust.STATED, reason)
        return None
