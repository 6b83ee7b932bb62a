"""A user's own files as a data set."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path, PurePosixPath

from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress
from edgehar.data.accounting import enter_people
from edgehar.data.dataset import Dataset
from edgehar.data.duplicates import duplicate_warnings, duplicates_in
from edgehar.data.files import files_at
from edgehar.data.ledger import Ledger
from edgehar.data.names import listed, naturally
from edgehar.data.reading.formats.registry import sheets_in
from edgehar.data.reading.recording.origins import origin_of
from edgehar.data.reading.recording.recording_file import Reading
from edgehar.data.reading.settings import Settings
from edgehar.data.reading.study import accounts, agreement
from edgehar.data.reading.study.inconsistencies import inconsistencies_in
from edgehar.data.reading.study.labelling import label_as_background, label_takes
from edgehar.data.reading.study.labels_table import LabelTable
from edgehar.data.reading.study.stretches import Take, stretches_of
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
    warnings: list[str]  # those about the whole data set first, after one line for all that was left out
    all_warnings: list[str]  # the same with a warning for each loss, as `inspect` gives them


def read_study(
    source: Path,
    found: Survey,
    settings: Settings,
    channels: Sequence[str] | None,
    progress: Progress,
    is_background: bool = False,
) -> Study:
    """All of a study that `is_background` gets that class, and what is wrong with its labels is not told."""
    options, ledger, name = settings.of(PurePosixPath()), found.ledger, source.resolve().name
    if options.keep_nan:
        raise EdgeharError("A data set cannot hold NaN. keep_nan is only for open_recording.")
    takes = _takes(source, found, channels, progress)
    tables = found.label_tables
    if options.labels:
        tables = [LabelTable(sheets_in(files_at(Path(options.labels))[0], options.encoding)[0], options)]
    labelled = label_takes(takes, tables, options, name, Ledger() if is_background else ledger)
    if is_background:
        label_as_background(takes)
    classes = naturally(name for take in takes for name in take.classes)
    recordings = spooled(with_classes(one, classes) for take in takes for one in _recordings_of(take))
    duplicates = duplicates_in(recordings)
    copies = {pair.other: pair.one for pair in duplicates if pair.kind == "copy"}
    dataset = Dataset(tuple(one for one in recordings if one not in copies), name, ledger=ledger)

    in_turn = iter(recordings)
    for take in takes:
        accounts.enter_take(take, list(islice(in_turn, len(take.parts))), copies, ledger)
    absent = accounts.absent_people(takes, () if is_background else labelled.absent, ledger)
    enter_people(dataset.recordings, absent, ledger)
    ledger.remarks += inconsistencies_in(dataset)
    for note in duplicate_warnings(duplicates):
        ledger.conflict(note)
    losses = ledger.each_loss()  # those of each pass are among its own warnings
    for take in takes:
        accounts.enter_pass(take.reading, take.end - take.parts[0].time, ledger)

    readings = [take.reading for take in takes]
    of_files = _reading_warnings(readings, dataset.rate_hz, channels) + agreement.unit_doubts(readings)
    pairs = found.copies + [pair.names for pair in duplicates]
    warnings = [*filter(None, [ledger.line()]), *ledger.doubts, *of_files]
    return Study(
        dataset,
        readings,
        labelled.source,
        labelled.layout,
        pairs,
        warnings,
        ledger.doubts + losses + of_files,
    )


def _takes(source: Path, found: Survey, channels: Sequence[str] | None, progress: Progress) -> list[Take]:
    """Read every recording, in the channels and at the rate that they share."""
    files = [recording.open(source) for recording in found.recordings]
    names = agreement.shared_channels(files, channels)
    readings = [Reading(file, names, with_tags=True) for file in files]
    agreement.check_gravity(readings)
    rate = agreement.shared_rate([reading.own_rate() for reading in readings])
    takes = []
    with Spool() as spool:
        for tables, reading in zip(found.recordings, readings, strict=True):
            parts = [replace(part, samples=spool.keep(part.samples)) for part in stretches_of(reading, rate)]
            takes.append(Take(tables, reading, parts, rate))
            progress("Reading", len(takes), len(readings))
    return takes


def _recordings_of(take: Take) -> Iterator[Recording]:
    reading = take.reading
    for number, part in enumerate(take.parts, 1):
        yield Recording(
            part.samples,
            reading.channels,
            take.rate_hz,
            part.person,
            part.labels,
            part.classes,
            start=reading.moment(part.time),
            name=reading.name + f" (part {number})" * (len(take.parts) > 1),
            counts=part.counts,
            origin=replace(origin_of(reading), labels=part.labels_as_read),
        )


def _reading_warnings(readings: Sequence[Reading], rate: float, asked: Sequence[str] | None) -> list[str]:
    """Each warning once, with the first few recordings that it concerns."""
    concerned: dict[str, list[str]] = defaultdict(list)
    for reading in readings:
        doubts = dict.fromkeys(reading.doubts() + reading.misplaced(asked or reading.channels))
        for message in [*doubts, *reading.slowness(rate), *reading.findings()]:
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
