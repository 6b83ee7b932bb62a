"""Which files in a folder are recordings, which are tables of labels, and which are neither."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data.files import File
from edgehar.data.ledger import Fate, Ledger
from edgehar.data.names import listed
from edgehar.data.reading.apps import RECORDING_MARK
from edgehar.data.reading.columns.roles import MOTION
from edgehar.data.reading.columns.units import THOUSANDTHS, Trust, gravity_in, thousandths
from edgehar.data.reading.formats.registry import ENDINGS, sheets_in
from edgehar.data.reading.formats.sheet import Sheet
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.signal import Signal
from edgehar.data.reading.recording.table import Table
from edgehar.data.reading.settings import Settings, is_settings_file
from edgehar.data.reading.study import labels_table, not_data, sidecars
from edgehar.data.reading.study.copies import (
    copies_among,
    copy_note,
    is_named_as_copy,
    without_unpacked_archives,
)
from edgehar.data.reading.study.grouping import RecordingTables, grouped, is_side_sensor
from edgehar.data.reading.study.label_columns import is_label_table

_FEWEST_ROWS = 8
BESIDE = "notes, or a sensor other than motion"
_SIDE_FILES = re.compile(
    r"readme.*|licen[cs]e.*|(.*[ _-])?notes?|info|meta(data)?\b.*|device|time|tags|annotation"
    r"|activity|network|wifi|bluetooth|makefile|participants?|subjects?|people|demographics",
    re.I,
)


@dataclass
class Survey:
    recordings: list[RecordingTables] = field(default_factory=list)
    label_tables: list[labels_table.LabelTable] = field(default_factory=list)
    copies: list[tuple[str, str]] = field(default_factory=list)  # an original and its copy
    ledger: Ledger = field(default_factory=Ledger)  # with an entry for every file


def survey(
    source: Path, files: Sequence[File], settings: Settings, ledger: Ledger, progress: Progress = silent
) -> Survey:
    """`ledger` is the one in which `files_at` counted the files. Each sheet of a workbook counts as one."""
    result = Survey(ledger=ledger)
    is_alone = source.is_file() and len(files) == 1 and files[0].shown == str(source)
    sorter = _Sorter(result, settings, not_data.our_folders(files), is_alone)
    wanted = without_unpacked_archives(files, ledger)
    for done, file in enumerate(wanted, 1):
        stop_if_cancelled()
        sorter.add_file(file)
        if len(wanted) > 1:
            progress("Looking", done, len(wanted))
    settings.remark_on(files, sorter.recorded, ledger)
    sidecars.apply_sidecars(sorter.tables, source, files, is_alone)
    _pool_units([signal for table in sorter.tables for signal in table.signals if signal.quantity in MOTION])
    recordings = _with_motion(grouped(sorter.tables), ledger)
    copies = copies_among(recordings, is_named_as_copy)
    result.recordings = [found for found in recordings if found not in copies]
    result.copies = [(original.name(source), copy.name(source)) for copy, original in copies.items()]
    for found in recordings:
        if found in copies:
            _enter(ledger, found, "left_out", copy_note(found.name(source), copies[found].name(source)))
        else:
            _enter(ledger, found, "used", "a recording")
    if not result.recordings:
        why = " ".join(ledger.losses[:3]) or "It has no table of numbers, and no wearable's file."
        raise EdgeharError(f"{source} holds no recording. {why}")
    return result


def _enter(ledger: Ledger, found: RecordingTables, fate: Fate, reason: str) -> None:
    for table, _ in found.tables:
        ledger.add("files", fate, _subject(table.sheet), reason)


def _subject(sheet: Sheet) -> str:
    """The file's path below the source, with the sheet's name if it has one."""
    return str(sheet.file.path) + sheet.shown.removeprefix(sheet.file.shown)


class _Sorter:
    """Opens each file. All but the tables of signal get their entry in the ledger here."""

    def __init__(
        self, result: Survey, settings: Settings, ours: dict[PurePosixPath, str], is_alone: bool
    ) -> None:
        self.tables: list[Table] = []
        self.recorded: list[File] = []  # by `edgehar record`
        self._result, self._ledger = result, result.ledger
        self._settings, self._ours, self._is_alone = settings, ours, is_alone

    def add_file(self, file: File) -> None:
        if not self._is_alone and is_settings_file(file):
            self._ledger.add("files", "used", str(file.path), "settings")
            return
        try:
            if not self._is_alone and (kind := self._other_kind(file)):
                self._ledger.add("files", "aside", str(file.path), kind)
                return
            head = not_data.head_of(file)
            if not self._is_alone and (kind := not_data.our_file(head)):
                self._ledger.add("files", "aside", str(file.path), f"{kind} that edgehar wrote")
                return
            if not self._is_alone and file.plain_name.suffix.lower() not in ENDINGS:
                raise EdgeharError(
                    f"{file.shown} is in a format that edgehar does not read. Export it as CSV, or unpack it."
                )
            is_recorded = head.startswith(RECORDING_MARK.encode())
            options = self._settings.of(file.path, is_converted=is_recorded)
            sheets = sheets_in(file, options.encoding)
        except EdgeharError as error:
            self._leave_out(str(file.path), error, self._is_alone)
            return
        self.recorded += [file] * is_recorded
        self._ledger.find("files", len(sheets) - 1)
        for sheet in sheets:
            try:
                self._add_sheet(sheet, options)
            except EdgeharError as error:
                self._leave_out(_subject(sheet), error, self._is_alone and len(sheets) == 1)

    def _other_kind(self, file: File) -> str:
        folder = next((self._ours[parent] for parent in file.path.parents if parent in self._ours), "")
        return f"{folder} that edgehar wrote" if folder else not_data.other_kind(file)

    def _leave_out(self, subject: str, error: EdgeharError, is_all: bool) -> None:
        if is_all or isinstance(error.__cause__, ImportError):
            raise error
        self._ledger.add("files", "left_out", subject, str(error))

    def _add_sheet(self, sheet: Sheet, options: ReadOptions) -> None:
        if not self._is_alone and is_label_table(sheet):
            self._result.label_tables.append(labels_table.LabelTable(sheet, options))
            self._ledger.add("files", "used", _subject(sheet), "a table of labels")
            return
        is_alone = self._is_alone and sheet.shown == sheet.file.shown
        is_side_file = not is_alone and bool(_SIDE_FILES.fullmatch(sheet.path.name))
        try:
            table = _table(sheet, options, is_alone)
        except EdgeharError:
            if is_alone or not (is_side_file or is_side_sensor(sheet.path)):
                raise
            table = None
        if table and (table.has_motion or not is_side_file):
            self.tables.append(table)
        else:
            self._ledger.add("files", "aside", _subject(sheet), BESIDE)


def _table(sheet: Sheet, options: ReadOptions, is_alone: bool) -> Table:
    table = Table(sheet, options)
    clock = table.signals[0].clock
    if not is_alone and table.has_motion and clock.problem and table.header.expected_rows < _FEWEST_ROWS:
        raise EdgeharError(f"{sheet.shown} has too few rows to be a recording.")
    if not table.has_motion and all((signal.clock.rate_hz or 0) < 0.1 for signal in table.signals):
        why = clock.problem or "Its rows are over ten seconds apart."
        raise EdgeharError(f"{_lacks_motion(table)} {' '.join([*table.doubts, why])}")
    return table


def _lacks_motion(table: Table) -> str:
    names = listed(title for signal in table.signals for title in signal.titles)
    return (
        f"{table.sheet.shown} does not look like a recording: none of its columns ({names}) is "
        "acceleration or rotation."
    )


def _with_motion(recordings: Sequence[RecordingTables], ledger: Ledger) -> list[RecordingTables]:
    """Tables without movement are no recordings where they lie by some that have it, or are outnumbered."""
    moving = [found for found in recordings if found.has_motion]
    near, kept = {found.folders for found in moving}, []
    for found in recordings:
        table = found.tables[0][0]
        is_side = is_side_sensor(table.sheet.path)
        is_odd = found.folders in near or found.folders[:-1] in near or 2 * len(moving) >= len(recordings)
        if found.has_motion or not (is_odd or (moving and is_side)):
            kept.append(found)
        elif is_side or sum(len(signal.columns) for signal in table.signals) < 3:
            _enter(ledger, found, "aside", BESIDE)
        else:
            _enter(
                ledger, found, "left_out", f"{_lacks_motion(table)} If some are, name them with --columns."
            )
    return kept


def _pool_units(signals: Sequence[Signal]) -> None:
    """A sensor at rest cannot show its unit, but the same columns of a livelier file can."""
    alike: dict[object, list[Signal]] = defaultdict(list)
    for signal in signals:
        beside = [s.unit.name for s in signal.of_table if s.quantity == "acc" and signal.quantity == "gyro"]
        if signal.unit.trust != Trust.STATED:
            alike[(signal.quantity, *signal.titles, *beside)].append(signal)
    for group in alike.values():
        if all(signal.unit.name in THOUSANDTHS and signal.unit.trust == Trust.ASSUMED for signal in group):
            shared = thousandths([signal.level for signal in group if signal.level])
            for signal in group:
                signal.unit = shared
        trust = max(signal.unit.trust for signal in group)
        best = {s.unit.name: s.unit for s in group if s.unit.trust == trust}
        if len(best) == 1 and trust >= Trust.LIKELY and all(s.unit.trust > Trust.UNKNOWN for s in group):
            for signal in group:
                if signal.unit.trust < trust:
                    signal.unit = next(iter(best.values()))
                    if signal.quantity != "gyro" and signal.level and len(signal.columns) == 3:
                        signal.gravity, signal.doubt = gravity_in(
                            signal.level, signal.unit, signal.quantity == "linear"
                        )
