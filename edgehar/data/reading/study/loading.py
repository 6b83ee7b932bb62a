"""A user's own files as a data set."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress
from edgehar.data.dataset import Dataset
from edgehar.data.duplicates import duplicate_warnings, duplicates_in
from edgehar.data.files import files_at
from edgehar.data.names import label_name, listed, naturally, person_name
from edgehar.data.reading.formats.registry import sheets_in
from edgehar.data.reading.recording.origins import origin_of
from edgehar.data.reading.recording.recording_file import Reading
from edgehar.data.reading.settings import Settings
from edgehar.data.reading.study import agreement, folders, labelling
from edgehar.data.reading.study.inconsistencies import inconsistencies_in
from edgehar.data.reading.study.labels_table import LabelTable
from edgehar.data.reading.study.stretches import stretches_of
from edgehar.data.reading.study.survey import Survey
from edgehar.data.recording import Recording, with_classes
from edgehar.data.spool import Spool, spooled


@dataclass(frozen=True)
class Study:
    dataset: Dataset
    readings: list[Reading]
    label_source: str
    layout: str
    duplicates: list[tuple[str, str]]
    warnings: list[str]  # those about the whole data set first


def read_study(
    source: Path, found: Survey, settings: Settings, channels: Sequence[str] | None, progress: Progress
) -> Study:
    options = settings.of(PurePosixPath())
    if options.keep_nan:
        raise EdgeharError("A data set cannot hold NaN. keep_nan is only for open_recording.")
    files = [recording.open(source) for recording in found.recordings]
    names = agreement.shared_channels(files, channels)
    readings = [Reading(file, names, with_tags=True) for file in files]
    agreement.check_gravity(readings)
    rate = agreement.shared_rate([reading.own_rate() for reading in readings])
    stretches = []
    with Spool() as spool:
        for done, reading in enumerate(readings, 1):
            stretches.append([replace(s, samples=spool.keep(s.samples)) for s in stretches_of(reading, rate)])
            progress("Reading", done, len(readings))

    tables = found.label_tables
    if options.labels:
        tables = [LabelTable(sheets_in(files_at(Path(options.labels))[0], options.encoding)[0], options)]
    in_columns = len({name for parts in stretches for part in parts for name in part.classes})
    by_columns = in_columns > 1 and "activity" not in (options.layout or "")
    has_people = all(part.person for parts in stretches for part in parts)
    named, layout, doubt = folders.people_and_activities(
        found.recordings, options.layout, bool(tables) or by_columns, has_people
    )
    by_columns |= in_columns == 1 and len(files) == 1
    people: dict[str, str] = {}
    recordings = []
    for one, reading, parts, (person, activity) in zip(
        found.recordings, readings, stretches, named, strict=True
    ):
        if tables:
            labelling.label_by_time(parts, rate, reading, one, person, tables, bool(options.labels))
        for number, part in enumerate(parts, 1):
            if not tables and not (by_columns and part.labels is not None):
                part.classes = tuple(filter(None, [label_name(activity)]))
                part.labels = np.zeros(len(part.samples), np.int16) if part.classes else None
            who = person_name(
                part.person if part.person and "person" not in (options.layout or "") else person
            )
            who = people.setdefault(who.casefold(), who)
            name = reading.name + f" (part {number})" * (len(parts) > 1)
            start = reading.moment(part.time)
            recordings.append(
                Recording(
                    part.samples,
                    names,
                    rate,
                    who,
                    part.labels,
                    part.classes,
                    start=start,
                    name=name,
                    origin=origin_of(reading),
                    counts=part.counts,
                )
            )
    classes = naturally(name for recording in recordings for name in recording.classes)
    whole = Dataset(spooled(with_classes(r, classes) for r in recordings), source.resolve().name)
    duplicates = duplicates_in(whole.recordings)
    copies = {pair.other for pair in duplicates if pair.kind == "copy"}
    dataset = replace(whole, recordings=tuple(r for r in whole.recordings if r not in copies))
    notes = [
        *filter(None, [doubt]),
        *inconsistencies_in(dataset),
        *duplicate_warnings(duplicates),
        *found.warnings,
    ]
    notes += (
        labelling.doubts_about(tables) + _reading_warnings(readings, rate) + agreement.unit_doubts(readings)
    )
    source_of_labels = (
        "a table of times"
        if tables
        else "a column"
        if by_columns
        else "the folders"
        if layout != "activity" or found.recordings[0].folders
        else "the files' names"
    )
    pairs = found.copies + [pair.names for pair in duplicates]
    return Study(dataset, readings, source_of_labels, layout, pairs, notes)


def _reading_warnings(readings: Sequence[Reading], rate: float) -> list[str]:
    """Each warning once, with the first few recordings that it concerns."""
    concerned: dict[str, list[str]] = defaultdict(list)
    for reading in readings:
        for message in reading.doubts() + reading.slowness(rate) + reading.findings():
            concerned[message].append(reading.name)
        tagged = [
            track.table.sheet
            for track in reading.tracks
            if any(not n.isascii() for t in track.tags.values() for n in t.names)
        ]
        if any(sheet.guessed_code_page for sheet in tagged):
            concerned[
                "The labels are in a legacy code page, and were read as cp1252. For another, give --encoding."
            ].append(reading.name)
    return [f"{listed(names, 3)}: {message}" for message, names in concerned.items()]
