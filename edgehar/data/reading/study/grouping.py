"""Which tables are the sensors of one recording, by their names and clocks."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from edgehar.data.reading import dates, headings
from edgehar.data.reading.columns.roles import MOTION
from edgehar.data.reading.recording.recording_file import RecordingFile
from edgehar.data.reading.recording.table import Table

_MOVEMENT = re.compile(
    r"(?i)rais|lift|curl|press|swing|circl|wave|shake|roll|rotat|flex|exten|turn|tap|kick|stretch"
)
_TOGETHER = 30.0  # seconds between the starts of sensors that record together


@dataclass(eq=False)
class RecordingTables:
    """The tables of one recording, each with the placement that its name gives."""

    folders: tuple[str, ...]  # without those that only name a sensor or a placement
    stem: str  # the file's name, likewise; empty for `Accelerometer.csv`
    tables: list[tuple[Table, str]]

    @property
    def has_motion(self) -> bool:
        return any(table.has_motion for table, _ in self.tables)

    def name(self, source: Path) -> str:
        if len(self.tables) == 1:
            return self.tables[0][0].sheet.shown
        return str(source.joinpath(*self.folders, self.stem))

    def open(self, source: Path) -> RecordingFile:
        several = len({place for table, place in self.tables if table.has_motion}) > 1
        return RecordingFile(self.name(source), [(t, place if several else "") for t, place in self.tables])


def is_side_sensor(path: PurePosixPath) -> bool:
    """Apps write a file for every sensor that is switched on, even where it has nothing to say."""
    words = headings.words_of(path.name)
    return bool(words) and headings.is_sensor_word(words[0]) and headings.quantity_in(words) not in MOTION


def _name_parts(name: str, has_motion: bool = True) -> tuple[str, list[str], bool]:
    """The name without its sensor and placement; the placement's words; and whether it had a sensor."""
    name = re.sub(
        r"(?i)[\d.]{1,12} ?hz|\(?\bwith(out)? g\b\)?|_[0-9A-F]{12}(?=_)|(high|low)[ _-]?g(?=[ _-]?acc)",
        "",
        name,
    )
    pieces = re.split(r"([^\W\d_]+)", re.sub(r"(?<=[a-z])(?=[A-Z])", "\0", name))
    words = [piece.lower() for piece in pieces]
    has_part = any(map(headings.BODY_PARTS.fullmatch, words))
    place = [w for w in words if headings.BODY_PARTS.fullmatch(w) or (has_part and w in headings.SIDES)]
    is_sensor = any(map(headings.is_motion_word if has_motion else headings.is_sensor_word, words))
    is_sensor |= name.lower() == "raw data"
    dropped = {*place, *(filter(headings.is_sensor_word, words) if is_sensor else ())}
    kept = "".join(piece for piece, word in zip(pieces, words, strict=True) if word not in dropped)
    return re.sub(r"[_ -]{2,}", "_", kept.replace("\0", "")).strip("_ -.()"), place, is_sensor


def _folders(path: PurePosixPath) -> tuple[tuple[str, ...], list[str]]:
    """The folders that are more than a sensor's or a placement's name, and the placement's words."""
    parts = [(folder, *_name_parts(folder)) for folder in path.parent.parts]
    # `leg` is a placement only where two other levels are left for the person and the activity.
    is_deep = sum(bool(rest) for _, rest, _, _ in parts) >= 2
    dropped = [not rest and (is_sensor or (is_deep and bool(place))) for _, rest, place, is_sensor in parts]
    kept = tuple(part[0] for part, drop in zip(parts, dropped, strict=True) if not drop)
    return kept, [word for part, drop in zip(parts, dropped, strict=True) if drop for word in part[2]]


def grouped(tables: Sequence[Table]) -> list[RecordingTables]:
    by_name: dict[tuple[tuple[str, ...], str], list[tuple[Table, str]]] = defaultdict(list)
    for table in tables:
        folders, place = _folders(table.sheet.path)
        stem, words, _ = _name_parts(table.sheet.path.name, table.has_motion)
        by_name[folders, stem].append((table, "_".join(place + words)))
    by_folder: dict[tuple[str, ...], list[RecordingTables]] = defaultdict(list)
    for (where, stem), members in by_name.items():
        if len(members) > 1 and _belong_together(members, stem):
            by_folder[where].append(RecordingTables(where, stem, members))
            continue
        for table, _ in members:
            name = table.sheet.path.name
            is_sensor = _name_parts(name, table.has_motion)[2]
            by_folder[where].append(RecordingTables(where, stem if is_sensor else name, [(table, "")]))
    return [one for neighbours in by_folder.values() for one in _with_gyroscopes_joined(neighbours)]


def _start(table: Table) -> float | None:
    start = table.signals[0].clock.start
    return dates.seconds_of(start) if start else None


def _belong_together(members: Sequence[tuple[Table, str]], stem: str) -> bool:
    """`wrist_1` and `ankle_1` do. `arm_raise` and `leg_raise` do only if their clocks say so."""
    sources = [(place, table.sheet.path) for table, place in members]
    if len(set(sources)) < len(sources):  # `take.csv` and `take.txt`
        return False
    if len({place for place, _ in sources}) == 1:
        return sum(not _name_parts(str(t.sheet.path), t.has_motion)[2] for t, _ in members) < 2
    starts = [start for table, _ in members if (start := _start(table)) is not None]
    if len(starts) == len(members) and max(starts) - min(starts) < _TOGETHER:
        return True
    return not _MOVEMENT.search(stem)


def _with_gyroscopes_joined(neighbours: list[RecordingTables]) -> list[RecordingTables]:
    """Join a recording that has only rotation to the one with only acceleration that began with it."""

    def kinds(found: RecordingTables) -> set[str]:
        quantities = {signal.quantity for table, _ in found.tables for signal in table.signals}
        return {
            "gyro" if quantity == "gyro" else "acc" for quantity in quantities & {"acc", "linear", "gyro"}
        }

    moving = [found for found in neighbours if kinds(found)]
    accs = [found for found in moving if kinds(found) == {"acc"}]
    for gyro in [found for found in moving if kinds(found) == {"gyro"}]:
        begun = _start(gyro.tables[0][0])
        lags = {a: abs(start - begun) for a in accs if begun and (start := _start(a.tables[0][0]))}
        partner = min(lags, key=lags.__getitem__) if lags else accs[0] if accs and len(moving) == 2 else None
        if partner and lags.get(partner, 0) < _TOGETHER:
            partner.tables += gyro.tables
            partner.stem = partner.stem or gyro.stem
            accs.remove(partner)
            neighbours.remove(gyro)
    return neighbours
