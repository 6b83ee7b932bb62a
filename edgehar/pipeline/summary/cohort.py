"""The recordings of a study, with their wearers, and the files that had to be left out."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError, system_message
from edgehar.base.progress import Progress
from edgehar.data import ReadOptions, RecordingFile, public
from edgehar.data.files import File, files_at, without_archive_ending
from edgehar.data.ledger import Ledger
from edgehar.data.names import listed
from edgehar.data.reading.dates import seconds_of
from edgehar.data.reading.formats.registry import ENDINGS, sheets_in
from edgehar.data.reading.recording.recording_file import expected_seconds
from edgehar.data.reading.recording.table import Table
from edgehar.data.reading.settings import Settings, is_settings_file
from edgehar.data.reading.study.grouping import RecordingTables
from edgehar.data.reading.study.people import Clues, people_of
from edgehar.data.reading.study.sidecars import sidecar_paths
from edgehar.data.reading.study.survey import survey

_SUBJECT_FIELDS = "subject", "subject code", "subject name", "participant", "person"
_NOBODY = {"", "0", "none", "null", "unknown", "n/a", "na"}


@dataclass(frozen=True)
class Member:
    """A recording, or a file that could not be read as one."""

    person: str
    name: str  # below the source
    problem: str = ""  # why it is left out
    paths: tuple[str, ...] = ()  # of its files, below the source
    sheet: str = ""  # the path of its first table, which tells it from others in those files
    digest: str = ""  # of its contents, and of how they are read
    size: int = 0  # bytes


def members_of(source: Path, reading: ReadOptions | None, progress: Progress) -> list[Member]:
    ledger = Ledger()
    files = files_at(source, ledger, despite_damage=True)
    if public.recognise(files):
        raise EdgeharError(f"{source} is a public data set of short takes, not days. `evaluate` reads it.")
    settings = Settings(source, files, reading)
    readable = [file for file in files if len(files) == 1 or _opens(file, ledger)]
    found = survey(source, readable, settings, ledger, progress).recordings
    for message in ledger.doubts:
        doubt(message)
    lost = [entry for entry in ledger.entries if (entry.account, entry.fate) == ("files", "left_out")]
    clues = [_clues(one, source) for one in found] + [_clues_on(entry.subject) for entry in lost]
    top = without_archive_ending(source.resolve().name).split(".")[0] or "person"
    people = people_of(clues, top, settings.of(PurePosixPath()).layout)
    members = []
    for person, one in zip(people, found, strict=False):
        members.append(_member(person, one))
        if len(found) > 1:
            progress("Checking", len(members), len(found))
    for person, entry in zip(people[len(found) :], lost, strict=True):
        members.append(Member(person, entry.subject, entry.reason))
    return members


class _Listing:
    def __init__(self, source: Path) -> None:
        files = files_at(source, despite_damage=True)
        self.settings_files = list(filter(is_settings_file, files))
        self._by_path = {str(file.path): file for file in files}
        self._by_lower_path = {path.lower(): file for path, file in self._by_path.items()}

    def with_sidecars(self, paths: Sequence[str]) -> list[File]:
        own = [self._by_path[path] for path in paths if path in self._by_path]
        sidecars = (self._by_lower_path.get(path) for file in own for path in sidecar_paths(file))
        return list(dict.fromkeys([*own, *filter(None, sidecars)]))


@lru_cache(maxsize=1)
def _listing(source: Path, call: str) -> _Listing:
    return _Listing(source)


def reopened(source: Path, member: Member, reading: ReadOptions | None, call: str) -> RecordingFile:
    """In any process that can see the source, without opening the other recordings.

    Each process lists the source once for all the members that come with the same `call`.
    """
    listing = _listing(source, call)
    settings = Settings(source, listing.settings_files, reading)
    for found in survey(source, listing.with_sidecars(member.paths), settings, Ledger()).recordings:
        if any(str(table.sheet.path) == member.sheet for table, _ in found.tables):
            _refuse_several_people(found.tables[0][0])
            return found.open(source)
    raise EdgeharError(f"{member.name} changed while the study was being summarised. Run the command again.")


def _opens(file: File, ledger: Ledger) -> bool:
    """A survey stops at a file that the system refuses, or whose format needs a missing package."""
    try:
        if file.plain_name.suffix.lower() in ENDINGS:
            sheets_in(file, None)
        with file.open():
            return True
    except (EdgeharError, OSError) as error:
        why = system_message(error) if isinstance(error, OSError) else str(error)
        ledger.add("files", "left_out", str(file.path), why)
        return False


def _member(person: str, found: RecordingTables) -> Member:
    tables = [table for table, _ in found.tables]
    files = {str(table.sheet.file.path): table.sheet.file for table in tables}
    name = next(iter(files)) if len(tables) == 1 else "/".join(filter(None, [*found.folders, found.stem]))
    digest = hashlib.sha256()
    try:
        for table, place in found.tables:
            meanings = [(signal.quantity, str(signal.clock.start)) for signal in table.signals]
            digest.update(repr([table.options, table.signs, meanings, len(tables) > 1 and place]).encode())
            for block in table.sheet.contents():
                stop_if_cancelled()
                digest.update(block)
    except EdgeharError:
        pass  # it is cut off; reading it will say so, and get no further either
    size = sum(file.size for file in files.values())
    return Member(
        person, name or person, "", tuple(files), str(tables[0].sheet.path), digest.hexdigest(), size
    )


def _clues(found: RecordingTables, source: Path) -> Clues:
    table = found.tables[0][0]
    fields = table.header.stated.fields
    names = [fields.get(field, "") for field in _SUBJECT_FIELDS]
    if (column := table.person_column) is not None and (rows := table.sheet.first_block([], [column])):
        names = [cell.decode(errors="replace") for cell in rows.texts[column][:1]] + names
    stated = next((name.strip() for name in names if name.strip().lower() not in _NOBODY), "")
    span = None
    try:
        recording = found.open(source)
        if recording.start:
            start = seconds_of(recording.start.replace(tzinfo=None))
            span = start, start + expected_seconds(recording)
    except EdgeharError:
        pass  # its job meets the same fault, and gives it as the reason
    return Clues(_unpacked(found.folders), found.stem, stated, span)


def _clues_on(path: str) -> Clues:
    *folders, name = PurePosixPath(path).parts or ("",)
    return Clues(_unpacked(folders), PurePosixPath(name.removesuffix(".gz")).stem)


def _unpacked(folders: Sequence[str]) -> tuple[str, ...]:
    """`ann.zip/ann` is one level."""
    return tuple(dict.fromkeys(map(without_archive_ending, folders)))


def _refuse_several_people(table: Table) -> None:
    if len(people := table.people()) > 1:
        raise EdgeharError(
            f"{table.sheet.shown} holds several people ({listed(people, 3)}). Save a file for each, or give "
            "--columns person=none if they are one."
        )
