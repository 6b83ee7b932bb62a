"""Finds a sheet's sensors, with their units and clocks, and its labels, from its first rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.errors import EdgeharError
from edgehar.data import limits
from edgehar.data.names import naturally, person_name
from edgehar.data.reading import apps, headings
from edgehar.data.reading.columns import roles, signal_checks, units
from edgehar.data.reading.columns.roles import MOTION, ColumnGroup
from edgehar.data.reading.columns.sensor_rows import Subset, split_rows
from edgehar.data.reading.columns.units import Level, Trust, Unit
from edgehar.data.reading.formats.sheet import Header, Rows, Sheet
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.filler import rotation_placeholders, without_placeholders
from edgehar.data.reading.time.clock import Clock, ClockFinder
from edgehar.runtime.input.units import FACTORS

_SEARCHED_BLOCKS = 24  # for movement that shows the unit of a gyroscope which begins at rest


@dataclass(eq=False)
class Signal:
    """One sensor's columns in a table, with its clock and unit."""

    table: "Table"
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


class Table:
    """A sheet, with what its columns were found to mean."""

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet, self.options = sheet, options
        written = sheet.header()
        self.header = header = _with_kinds_by_title(written, written.titles)
        head = _first_rows(sheet, header)
        self.opening = hash(tuple(values.tobytes() for values in head.numbers.values()))  # equal in a copy
        self._about = header.stated
        apps.check_format(self._about.text, sheet.shown)
        self.app = apps.app_of(self._about.text, header.titles)
        self.signs = options.signs or self.app.signs
        self.doubts: list[str] = []
        is_linear = sheet.path.name == self.app.linear_file
        self._named_quantity = "linear" if is_linear else _quantity_of_name(sheet)
        self.titles, self._declared = self._titles(head)
        declared = [title if column in self._declared else "" for column, title in enumerate(self.titles)]
        if (retyped := _with_kinds_by_title(header, declared)) != header:
            self.header = header = retyped
            head = _first_rows(sheet, header)
        self.label_column, self.person_column = self._column_for("label"), self._column_for("person")
        clocks = ClockFinder(sheet, header, self.titles, head, options)
        self.signals = list(self._signals(head, clocks))
        if not self.signals:
            raise EdgeharError(
                f"{sheet.shown} has no columns of sensor values. {' '.join(self.doubts)}".strip()
            )
        self._mark_linear(head)
        self._judge_units(head)
        self._check_for_copies(head)
        self._check_slowness(head)
        if not options.signs and self.app.signs == "android":
            self._check_signs(head)

    @property
    def has_motion(self) -> bool:
        return any(signal.quantity in MOTION for signal in self.signals)

    def people(self) -> tuple[str, ...]:
        """Those whom its column of people names. It takes a pass through the sheet."""
        if (column := self.person_column) is None:
            return ()
        cells: set[bytes] = set()
        for rows in self.sheet.blocks([], [column]):
            stop_if_cancelled()
            cells.update(rows.texts[column][~rows.broken].tolist())
            if len(cells) > limits.CLASSES:
                break
        return naturally(filter(None, (person_name(cell.decode(errors="replace")) for cell in cells)))

    def _titles(self, head: Rows) -> tuple[list[str], set[int]]:
        titles = [title if title.lower() not in self.app.ignored else "" for title in self.header.titles]
        declared = self.options.columns
        if not titles and (not declared or "=" in declared):
            titles, doubt = roles.guessed_titles(self.header.kinds, head, self._named_quantity)
            self.doubts += [doubt] if doubt and "_x" not in (declared or "") else []
        if declared:
            return roles.declared_titles(titles, len(self.header.kinds), declared, self.sheet.shown)
        return titles, set()

    def _column_for(self, role: str) -> int | None:
        found = [column for column, title in enumerate(self.titles) if headings.parse(title).role == role]
        return max(found, key=lambda column: self.header.kinds[column] == "text", default=None)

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
                self._check_rows(signal, seen)
            if quantity in ("acc", "gyro") and len(order) < 3:
                self.doubts.append(f"Of {quantity}, only these axes were found: {', '.join(signal.titles)}.")
            if quantity in MOTION:
                level = Level.of(units.signed(seen, period), clock.rate_hz)
                signal.level = level.as_gravity() if quantity == "gravity" else level
                signal.unit = self._stated_unit(signal, group.unit) or units.AS_RECORDED
            yield signal

    def _check_rows(self, signal: Signal, values: NDArray[np.float64]) -> None:
        titles = ", ".join(signal.titles)
        if signal.period:
            self.doubts.append(
                f"The negative values of {titles} are written as unsigned, with {signal.period:g} added. "
                "They were read as signed; mend the driver before it feeds a model."
            )
        elif signal.quantity in MOTION and signal_checks.overflows(values, signal.quantity):
            self.doubts.append(
                f"The values of {titles} overflow: they wrap from one end of their range to the other, so "
                "the peaks have the wrong sign. Record with a wider range."
            )
        elif signal.quantity != "mag" and (count := signal_checks.sensors_in_turn(values)) > 1:
            self.doubts.append(
                f"The rows of {titles} seem to come from {count} sensors in turn, but were read as one. If a "
                "column says which, name it: --columns type=COLUMN for kinds of sensor, or device=COLUMN."
            )

    def _check_for_copies(self, head: Rows) -> None:
        """Sensors that take turns in the rows share their columns, so only whole columns are compared."""
        signals = [s for s in self.signals if s.quantity in ("acc", "gyro") and not s.subset]
        columns = {c: head.numbers[c] for signal in signals for c in signal.columns.values()}
        if pair := signal_checks.equal_columns(columns):
            one, other = (self.titles[column] for column in pair)
            self.doubts.append(
                f"The column {other!r} repeats the values of {one!r}, so that axis is missing. Mend what "
                "wrote the file."
            )

    def _check_slowness(self, head: Rows) -> None:
        signals = [signal for signal in self.signals if signal.quantity in MOTION] or self.signals
        values = roles.complete_rows(head, [c for s in signals for c in s.columns.values()][:3])
        if values.size and signal_checks.are_epoch_counts(values, signals[0].clock.rate_hz):
            self.doubts.append(
                "These look like activity counts for each epoch, and not a sensor's samples: they are whole "
                "numbers from zero up, at most once a second. Export the raw acceleration."
            )
        elif self.has_motion and not self.options.time_unit:
            self.doubts += filter(None, [signals[0].clock.unit_doubt()])

    def _check_signs(self, head: Rows) -> None:
        """No movement shows the signs, but the steps of the values can show the maker."""
        accs = (signal for signal in self.signals if signal.quantity == "acc" and signal.unit.name == "g")
        if any(signal_checks.are_core_motions(_complete(acc.vectors(head))) for acc in accs):
            self.doubts.append(
                "The acceleration comes in the steps of an iPhone or an Apple Watch, whose signs are the "
                "opposite of Android's. Give --signs ios; or --signs android, if the app has turned them."
            )

    def _mark_linear(self, head: Rows) -> None:
        """Columns of gravity show whether the acceleration beside them has it, whatever its title."""
        whole = [signal for signal in self.signals if len(signal.columns) == 3 and not signal.subset]
        gravity, accs = ([s for s in whole if s.quantity == quantity] for quantity in ("gravity", "acc"))
        for acc in accs if len(gravity) == 1 else ():
            values = _complete(np.concatenate([acc.vectors(head), gravity[0].vectors(head)]))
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

    def _judge_units(self, head: Rows) -> None:
        gravity = next((signal for signal in self.signals if signal.quantity == "gravity"), None)
        for signal in sorted(self.signals, key=lambda signal: signal is not gravity):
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
        for signal in self.signals:
            if signal.quantity == "gyro" and signal.unit is units.AS_RECORDED:
                signal.unit = self._rotation_unit(signal, head)
            elif signal.quantity == "gyro" and signal.unit.reason != "declared":
                values, axes = self._turning(signal, self._partner(signal), head), len(signal.columns)
                acc = values[axes:] if len(values) > axes else None
                signal.doubt = units.rotation_doubt(signal.unit, values[:axes], acc, signal.clock.rate_hz)

    def _partner(self, gyro: Signal) -> Signal | None:
        """The acceleration with gravity that is in the same rows."""
        place = headings.placement_in(gyro.words)
        partners = [s for s in self.signals if s.gravity or (s.quantity == "acc" and s.gravity is None)]
        partners = [s for s in partners if not s.subset and not gyro.subset and len(s.columns) == 3]
        return max(partners, key=lambda s: headings.placement_in(s.words) == place, default=None)

    @staticmethod
    def _turning(gyro: Signal, acc: Signal | None, rows: Rows) -> NDArray[np.float64]:
        """[axis, row]: the gyroscope's axes, and then those of `acc`."""
        values = np.concatenate([signal.vectors(rows) for signal in (gyro, acc) if signal])
        values = _complete(values[:, gyro.subset.within(rows)] if gyro.subset else values)
        return np.delete(values, rotation_placeholders(values[:3]), axis=1)

    def _rotation_unit(self, gyro: Signal, head: Rows) -> Unit:
        acc = self._partner(gyro)
        expects_si = _has_our_names(gyro) and (acc is None or acc.unit.name == "m/s^2")
        used = [s.columns[axis] for s in (gyro, acc) if s for axis in sorted(s.columns)]

        def judge(rows: Rows) -> Unit | None:
            values, axes = self._turning(gyro, acc, rows), len(gyro.columns)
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
            blocks = self.sheet.blocks(used, gyro.subset.columns if gyro.subset else [])
            if self.header.expected_rows > len(head.lines) + 1:
                for rows in islice(blocks, 1, _SEARCHED_BLOCKS):
                    if (later := judge(rows)) and later.trust == Trust.MEASURED:
                        return later
        return unit


def _complete(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return values[:, (np.abs(values) < 1e30).all(axis=0)]


def _with_kinds_by_title(header: Header, titles: Sequence[str]) -> Header:
    kinds = list(header.kinds)
    for column, title in enumerate(titles):
        if headings.parse(title).role in ("device", "type") and kinds.count("number") > 3:
            kinds[column] = "text"
        elif kinds[column] == "text" and headings.parse(title).axis and headings.names_a_sensor(title):
            kinds[column] = "number"  # so that its cells are reported as bad
    return replace(header, kinds=tuple(kinds))


def _has_our_names(signal: Signal) -> bool:
    names = {title.rpartition(".")[2] for title in signal.titles}
    return names <= {f"{quantity}_{axis}" for quantity in ("acc", "gyro") for axis in "xyz"}


def _first_rows(sheet: Sheet, header: Header) -> Rows:
    worded = [column for column, kind in enumerate(header.kinds) if kind in ("time", "text")]
    rows = sheet.first_block([column for column in range(len(header.kinds)) if column not in worded], worded)
    if rows is None or not len(rows.lines):
        raise EdgeharError(f"{sheet.shown} has no rows of data.")
    return replace(rows, numbers={c: np.asarray(values, np.float64) for c, values in rows.numbers.items()})


def _quantity_of_name(sheet: Sheet) -> str:
    """What the file's name says that it holds, or else its folder's."""
    for name in sheet.path.name, sheet.path.parent.name:
        words = [
            word for word in headings.words_of(name) if headings.is_sensor_word(word) or word == "without"
        ]
        if quantity := headings.quantity_in(words):
            return quantity
    return ""
