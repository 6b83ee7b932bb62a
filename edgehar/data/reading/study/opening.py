"""From a path to recordings that can be read in chunks."""

import os
from collections.abc import Sequence
from pathlib import Path

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data.files import files_at
from edgehar.data.ledger import Ledger
from edgehar.data.names import listed
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.recording_file import RecordingFile
from edgehar.data.reading.settings import Settings
from edgehar.data.reading.study.copies import copies_among, copy_note
from edgehar.data.reading.study.survey import Survey, survey


def open_recording(path: str | os.PathLike[str], options: ReadOptions | None = None) -> RecordingFile:
    """Open one recording: a file, or a folder, zip or workbook with a table for each sensor."""
    source = Path(path).expanduser()
    return only_recording(source, _survey_of(source, options))


def open_recordings(paths: Sequence[Path], options: ReadOptions | None) -> list[RecordingFile]:
    """Every recording in these files, folders and zips, once."""
    surveys = [(path, _survey_of(path, options)) for path in paths]
    opened = {found: found.open(path) for path, result in surveys for found in result.recordings}
    copies = copies_among(list(opened), lambda *_: True)
    ledger = sum((result.ledger for _, result in surveys), Ledger())
    notes = [*filter(None, [ledger.line()]), *ledger.doubts]
    notes += [
        f"Left out: {copy_note(opened[c].name, opened[original].name)}" for c, original in copies.items()
    ]
    for note in notes:
        doubt(note)
    return [recording for found, recording in opened.items() if found not in copies]


def _survey_of(source: Path, options: ReadOptions | None) -> Survey:
    ledger = Ledger()
    files = files_at(source, ledger)
    return survey(source, files, Settings(source, files, options), ledger)


def only_recording(source: Path, found: Survey) -> RecordingFile:
    recordings = [recording.open(source) for recording in found.recordings]
    if len(recordings) > 1:
        raise EdgeharError(
            f"{source} holds {len(recordings)} recordings: {listed((r.name for r in recordings), 3)}. Name "
            "one of them."
        )
    found.recordings[0].tables[0][0].doubts += [*found.ledger.doubts, *found.ledger.each_loss()]
    return recordings[0]
