"""Which files in a folder are recordings, which are tables of labels, and which are neither."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data.files import File
from edgehar.data.names import listed
from edgehar.data.reading.columns.roles import MOTION
from edgehar.data.reading.columns.units import THOUSANDTHS, Trust, gravity_in, thousandths
from edgehar.data.reading.formats.registry import ENDINGS, sheets_in
from edgehar.data.reading.formats.sheet import Sheet
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.table import Signal, Table
from edgehar.data.reading.settings import Settings, is_settings_file
from edgehar.data.reading.study import labels_table, sidecars
from edgehar.data.reading.study.copies import copies_among, copy_note, is_named_as_copy, without_unpacked_zips
from edgehar.data.reading.study.grouping import RecordingTables, grouped, is_side_sensor

_UNREADABLE = {".xls", ".ods", ".cwa", ".gt3x", ".bin", ".mat", ".h5", ".parquet", ".npy", ".npz", ".cbor"}
_FEWEST_ROWS = 8
_SIDE_FILES = re.compile(
    r"readme.*|licen[cs]e.*|(.*[ _-])?notes?|info|meta(data)?\b.*|device|time|tags|annotation"
    r"|activity|network|wifi|bluetooth|makefile|participants?|subjects?|people|demographics",
    re.I,
)


@dataclass
class Survey:
    recordings: list[RecordingTables] = field(default_factory=list)
    label_tables: list[labels_table.LabelTable] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # why, for each file that could have been a recording
    copies: list[tuple[str, str]] = field(default_factory=list)  # an original and its copy
    doubts: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        copies = [copy_note(copy, original) for original, copy in self.copies]
        return self.doubts + [f"Left out: {why}" for why in self.skipped + copies]


def survey(source: Path, files: Sequence[File], settings: Settings, progress: Progress = silent) -> Survey:
    result, tables = Survey(doubts=settings.unused(files)), []
    is_alone = source.is_file() and len(files) == 1 and files[0].shown == str(source)
    files, zips = without_unpacked_zips(files)
    result.skipped += [f"{packed}, whose files lie unpacked beside it." for packed in zips]
    for done, file in enumerate(files, 1):
        stop_if_cancelled()
        ending, options = file.plain_name.suffix.lower(), settings.of(file.path)
        try:
            if not is_alone and ending in _UNREADABLE - ENDINGS:
                raise EdgeharError(
                    f"{file.shown} is in a format that edgehar does not read. Export it as CSV."
                )
            is_read = is_alone or (ending in ENDINGS and not is_settings_file(file))
            for sheet in sheets_in(file, options.encoding) if is_read else ():
                if not is_alone and labels_table.is_label_table(sheet):
                    result.label_tables.append(labels_table.LabelTable(sheet, options))
                elif table := _table(sheet, options, is_alone and sheet.shown == file.shown, result.skipped):
                    tables.append(table)
        except EdgeharError as error:
            if is_alone or isinstance(error.__cause__, ImportError):
                raise
            result.skipped.append(str(error))
        if len(files) > 1:
            progress("Looking", done, len(files))
    sidecars.apply_sidecars(tables, source, files, is_alone)
    _pool_units([signal for table in tables for signal in table.signals if signal.quantity in MOTION])
    recordings = grouped(tables)
    copies = copies_among(recordings, is_named_as_copy)
    result.recordings = [found for found in recordings if found not in copies]
    result.copies = [(original.name(source), copy.name(source)) for copy, original in copies.items()]
    if not result.recordings:
        why = " ".join(result.skipped[:3]) or "It has no CSV, text, JSON or xlsx file with rows of numbers."
        raise EdgeharError(f"{source} holds no recording. {why}")
    return result


def _table(sheet: Sheet, options: ReadOptions, is_alone: bool, skipped: list[str]) -> Table | None:
    is_side_file = not is_alone and bool(_SIDE_FILES.fullmatch(sheet.path.name))
    try:
        table = Table(sheet, options)
        clock = table.signals[0].clock
        if not is_alone and table.has_motion and clock.problem and table.header.expected_rows < _FEWEST_ROWS:
            raise EdgeharError(f"{sheet.shown} has too few rows to be a recording.")
        if not table.has_motion and all((signal.clock.rate_hz or 0) < 0.1 for signal in table.signals):
            names = listed(title for signal in table.signals for title in signal.titles)
            why = clock.problem or "Its rows are over ten seconds apart."
            raise EdgeharError(
                f"{sheet.shown} does not look like a recording: none of its columns ({names}) is "
                f"acceleration or rotation. {' '.join([*table.doubts, why])}"
            )
    except EdgeharError as error:
        if is_alone:
            raise
        if not is_side_file and not is_side_sensor(sheet.path):
            skipped.append(str(error))
        return None
    return table if table.has_motion or not is_side_file else None


def _pool_units(signals: Sequence[Signal]) -> None:
    """A sensor at rest cannot show its unit, but the same columns of a livelier file can."""
    alike: dict[object, list[Signal]] = defaultdict(list)
    for signal in signals:
        beside = [
            s.unit.name for s in signal.table.signals if s.quantity == "acc" and signal.quantity == "gyro"
        ]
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
                        signal.gravity, signal.doubt = gravity_in(signal.level, signal.unit)
