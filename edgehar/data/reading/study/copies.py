"""Files that are there twice. Each recording in them would count double."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import PurePosixPath

from edgehar.data.files import File, without_archive_ending
from edgehar.data.ledger import Ledger
from edgehar.data.reading.recording.table import Table
from edgehar.data.reading.study.grouping import RecordingTables

_COPY = "([ck][oó]pi[ae]|copy|копия|副本|コピー)"


def without_unpacked_archives(files: Sequence[File], ledger: Ledger) -> list[File]:
    """Opening an archive leaves a folder of its name beside it. What both hold counts once."""
    by_path, kept = {file.path: file for file in files}, []
    for file in files:
        packed = next(
            (p for p in file.path.parents if without_archive_ending(p.name) not in (p.name, "")), None
        )
        twin = packed and by_path.get(
            packed.parent / without_archive_ending(packed.name) / file.path.relative_to(packed)
        )
        if twin and twin.checksum() == file.checksum():
            ledger.add(
                "files", "left_out", str(file.path), f"{packed} has files that lie unpacked beside it."
            )
            continue
        if twin:
            ledger.conflict(
                f"{file.shown} differs from {twin.shown}, which lies where it would be unpacked. Both were "
                "read; if one is an older export of the other, remove it."
            )
        kept.append(file)
    return kept


def is_named_as_copy(copy: PurePosixPath, original: PurePosixPath) -> bool:
    """As file managers and browsers name a copy of a file or a folder: `take (1)`, `take - Kopie`."""
    names = ([without_archive_ending(part) for part in path.parts] for path in (copy, original))
    return len(copy.parts) == len(original.parts) and all(
        re.fullmatch(rf"(?i)({_COPY} \w+ )?{re.escape(old)}([ _(-]+{_COPY}\)?)*([ (-]+\d+\)?)?", new)
        for new, old in zip(*names, strict=True)
    )


def copies_among(
    recordings: Sequence[RecordingTables], may_be_copy: Callable[[PurePosixPath, PurePosixPath], bool]
) -> dict[RecordingTables, RecordingTables]:
    """From each recording whose tables another has too, to that other."""

    @cache
    def digest(table: Table) -> bytes:
        whole = hashlib.sha256()
        for block in table.sheet.contents():
            whole.update(block)
        return whole.digest()

    def holds(found: RecordingTables, copy: Table) -> bool:
        return any(
            table.opening == copy.opening
            and may_be_copy(copy.sheet.path, table.sheet.path)
            and digest(table) == digest(copy)
            for table, _ in found.tables
        )

    originals: dict[int, list[RecordingTables]] = defaultdict(list)
    copies = {}
    for found in sorted(recordings, key=lambda r: (-len(r.tables), len(r.tables[0][0].sheet.shown))):
        tables = [table for table, _ in found.tables]
        alike = (other for other in originals[tables[0].opening] if all(holds(other, t) for t in tables))
        if original := next(alike, None):
            copies[found] = original
        else:
            for table in tables:
                originals[table.opening].append(found)
    return copies


def copy_note(copy: str, original: str) -> str:
    return f"{copy} is a copy of {original}."
