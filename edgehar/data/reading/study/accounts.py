"""The ledger's entries for the seconds of a user's recordings, and for people who left none."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePosixPath

from edgehar.data.accounting import unlabelled_seconds
from edgehar.data.files import EMPTY_FOLDER, without_archive_ending
from edgehar.data.ledger import Entry, Ledger
from edgehar.data.names import person_key
from edgehar.data.reading.recording.recording_file import Reading
from edgehar.data.reading.study.path_names import is_named_as_person
from edgehar.data.reading.study.stretches import Take
from edgehar.data.reading.study.survey import BESIDE
from edgehar.data.recording import Recording

# Sensors never start and stop together, and a few bad lines are interpolated.
_TRIMMED_SECONDS, _TRIMMED_SHARE = 2, 0.05


def enter_pass(reading: Reading, span: float, ledger: Ledger) -> None:
    """Count a recording's seconds, and enter those that reading it did not give.

    `span` is the time from the first sample given to the last.
    """
    name = reading.name
    track = max(reading.tracks, key=lambda track: track.seconds + sum(track.log.left_out.values()))
    held = max(track.seconds, reading.seconds) + sum(track.log.left_out.values())
    ledger.find("seconds", max(held, span))
    for reason, seconds in track.log.left_out.items():
        ledger.add("seconds", "left_out", name, f"{name}: {reason}.", seconds)
    unshared = track.seconds - reading.seconds
    if unshared > max(_TRIMMED_SECONDS, _TRIMMED_SHARE * track.seconds):
        ledger.add(
            "seconds", "left_out", name, f"{name}: some of its sensors have no samples then.", unshared
        )
    else:
        ledger.add("seconds", "aside", name, "the ends, where not every sensor has samples", unshared)
    unread = min(span - held, track.log.bad_lines.count / (track.clock.rate_hz or 1))
    if unread < _TRIMMED_SECONDS:
        unread = 0
    ledger.add("seconds", "left_out", name, f"{name}: its lines cannot be read.", unread)
    ledger.add("seconds", "aside", name, "gaps, in which nothing was recorded", span - held - unread)


def enter_take(
    take: Take, recordings: Sequence[Recording], copies: Mapping[Recording, Recording], ledger: Ledger
) -> None:
    """Enter the seconds that reading gave. `copies` leads from each copy to its original."""
    name, kept = take.reading.name, [recording for recording in recordings if recording not in copies]
    for copy in filter(copies.__contains__, recordings):
        ledger.add(
            "seconds", "left_out", name, f"{copy.name} is a copy of {copies[copy].name}.", copy.seconds
        )
    unlabelled = sum(map(unlabelled_seconds, kept)) if recordings[0].classes else 0
    disputed = min(take.disputed, unlabelled)
    ledger.add("seconds", "used", name, amount=sum(recording.seconds for recording in kept) - unlabelled)
    ledger.add("seconds", "left_out", name, f"{name}: rows of its labels contradict each other.", disputed)
    if take.is_unlabelled:
        ledger.add(
            "seconds", "left_out", name, f"No table, column or folder gives {name} a label.", unlabelled
        )
    else:
        ledger.add("seconds", "aside", name, "no label", unlabelled - disputed)


def _shows_a_person(entry: Entry, folders: tuple[str, ...], usual: Collection[tuple[str, ...]]) -> bool:
    """`folders` lead from the people's level to the file. `usual` are those within the others' folders.

    What was set aside counts only where it cannot be a folder of documents or pictures.
    """
    if entry.fate == "left_out" or entry.reason == EMPTY_FOLDER:
        return True
    is_theirs = is_named_as_person(folders[0]) or (entry.reason == BESIDE and folders[1:] in usual)
    return entry.fate == "aside" and is_theirs


def absent_people(takes: Sequence[Take], in_tables: Collection[str], ledger: Ledger) -> dict[str, str]:
    """Those who have a folder or rows in a table, and no recording; each with the reason."""
    present = {person_key(name) for take in takes for name in (take.person, *(p.person for p in take.parts))}
    absent = {name: f"{name} has rows of labels, and no recording." for name in sorted(in_tables)}
    depths = Counter(
        depth
        for take in takes
        for depth, part in enumerate(take.found.tables[0][0].sheet.path.parent.parts)
        if without_archive_ending(part) == take.person
    )
    folders = {take.found.tables[0][0].sheet.path.parent.parts for take in takes}
    for depth, _ in depths.most_common(1):
        usual = {parts[depth + 1 :] for parts in folders} - {()}
        for entry in ledger.entries:
            parts = PurePosixPath(entry.subject).parent.parts if entry.account == "files" else ()
            if len(parts) > depth and _shows_a_person(entry, parts[depth:], usual):
                name = without_archive_ending(parts[depth])
                absent[name] = f"{name} has a folder, but no recording in it that could be used."
    distinct = {person_key(name): name for name in absent}
    return {name: absent[name] for key, name in distinct.items() if key not in present}
