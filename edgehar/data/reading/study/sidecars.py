"""What phone apps say in a file beside their tables: the platform's signs, the time zone, the start."""

import csv
from collections.abc import Sequence
from contextlib import suppress
from datetime import timezone
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from edgehar.data.files import File, files_at
from edgehar.data.reading import dates
from edgehar.data.reading.recording.table import Table

_MOST_BYTES = 1 << 14
_METADATA, _EVENTS = "Metadata.csv", "meta/time.csv"


def sidecars_beside(source: Path) -> list[File]:
    """Those that a file named alone may take its settings from."""
    paths = (source.parent / name for name in (_METADATA, _EVENTS))
    return [files_at(path)[0] for path in paths if source.is_file() and path.is_file()]


def sidecar_paths(file: File) -> list[str]:
    """In lower case, the paths of the files that this one may take its settings from."""
    return [str(file.path.parent / name).lower() for name in (_METADATA, _EVENTS)]


def apply_sidecars(tables: Sequence[Table], source: Path, files: Sequence[File], is_alone: bool) -> None:
    by_path = {str(file.path).lower(): file for file in files}

    def beside(table: Table, name: str) -> list[dict[str, str]]:
        if is_alone:
            path = source.parent / name
            return _records(files_at(path)[0]) if path.is_file() else []
        file = by_path.get(str(table.sheet.path.parent / name).lower())
        return _records(file) if file else []

    # Sensor Logger writes that file on no other platform.
    on_android = {t.sheet.path.parent for t in tables if t.sheet.path.name == "TotalAcceleration"}
    for table in tables:
        if table.app.signs == "either":
            about = next(iter(beside(table, _METADATA)), table.header.stated.fields)
            if table.signs == "either":
                table.signs = "android" if table.sheet.path.parent in on_android else _signs(about, table)
            _set_zone(table, about.get("recording timezone", ""))
        else:
            _set_start(table, beside(table, _EVENTS))


def _records(file: File) -> list[dict[str, str]]:
    with file.open() as stream:
        lines = stream.read(_MOST_BYTES).decode("utf-8-sig", "replace").replace("\0", "").splitlines()
    separator = next((mark for mark in "\t;" if lines and mark in lines[0]), ",")
    rows = list(csv.reader(lines, delimiter=separator))
    return [dict(zip(map(str.lower, rows[0]), row, strict=False)) for row in rows[1:] if row]


def _signs(about: dict[str, str], table: Table) -> str:
    """On iOS, a setting of Sensor Logger turns the signs to Android's. Only without it does the app use g."""
    if "platform" in about:
        is_turned = about.get("standardisation", "").lower() == "true"
        return "ios" if about["platform"].lower() == "ios" and not is_turned else "android"
    return "ios" if any(s.gravity and s.unit.name == "g" for s in table.signals) else "either"


def _set_zone(table: Table, name: str) -> None:
    """The zone's offset at the start is kept throughout, so that adding seconds to the start stays exact."""
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        zone = ZoneInfo(name)
        for clock in {signal.clock for signal in table.signals}:
            if clock.start and clock.start.tzinfo and (offset := clock.start.astimezone(zone).utcoffset()):
                clock.start = clock.start.astimezone(timezone(offset))


def _set_start(table: Table, events: Sequence[dict[str, str]]) -> None:
    """The clock of phyphox stands still during a pause, so it follows the calendar only without one."""
    starts = [event.get("system time text", "") for event in events if event.get("event") == "START"]
    if len(starts) == 1 and dates.has_date(starts[0]):
        begun = dates.parse_one(starts[0], "ymd")
        for clock in {signal.clock for signal in table.signals}:
            if clock.stamps and not clock.start:
                clock.start = dates.moment(begun.seconds[0] + clock.first, begun.zone)
