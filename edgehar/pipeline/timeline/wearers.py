"""Totals over several recordings, kept apart where they are of different people."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import takewhile
from pathlib import Path

from edgehar.base.doubts import doubt
from edgehar.data.names import class_name, listed, naturally
from edgehar.data.reading.dates import seconds_of
from edgehar.data.reading.recording.recording_file import RecordingFile, people_in
from edgehar.data.reading.study.path_names import PERSON_IN_NAME, SESSION, is_an_activity
from edgehar.data.reading.study.people import DEVICE_FORMATS, Clues, people_of
from edgehar.pipeline.timeline.activities import Timeline
from edgehar.pipeline.timeline.totals import DailyTotals

Days = dict[str, dict[str, float]]  # seconds, by day and activity

_DATED = re.compile(r"(?i).*(\d{4}[-_]?\d\d[-_]?\d\d|\d{10}).*|(mon|tues|wednes|thurs|fri|satur|sun)day")
_SHARED_SECONDS = 10  # a logger's files may overlap a little where one takes over from the next


@dataclass
class _Part:
    name: str
    person: str
    totals: DailyTotals
    spans: list[tuple[float, float]]  # as Unix times; none where the recording has no date


class Wearers:
    """A person is named by a column, a folder or a code such as `p03`, and is never in two places at once."""

    def __init__(
        self, recordings: Sequence[RecordingFile], classes: Sequence[str], zone: tzinfo | None
    ) -> None:
        names = [recording.name for recording in recordings]
        on_paths = _people_on_paths(names, classes)
        people = [_people_in_column(one) or person for one, person in zip(recordings, on_paths, strict=True)]
        self._parts = [_Part(*named, DailyTotals(zone), []) for named in zip(names, people, strict=True)]

    def add(self, number: int, piece: Timeline) -> None:
        part = self._parts[number]
        part.totals.add(piece)
        if piece.start:
            zero = seconds_of(piece.start)
            begun, ended = zero + float(piece.time[0] - piece.seconds[0]), zero + float(piece.time[-1])
            if part.spans and abs(begun - part.spans[-1][1]) < 1e-3:
                begun = part.spans.pop()[0]
            part.spans.append((begun, ended))

    def days(self) -> dict[str, Days]:
        """By person. Where there is only one, the name is empty."""
        if together := self._simultaneous():
            doubt(
                f"{listed(together, 3)} overlap in time, so they are not one wearer's. Each is totalled by "
                "itself."
            )
        totals: dict[str, Days] = defaultdict(dict)
        for part in self._parts:
            for day, seconds in part.totals.days().items():
                total = totals[part.name if part.name in together else part.person].setdefault(day, {})
                total.update({name: total.get(name, 0.0) + spent for name, spent in seconds.items()})
        return {
            person if len(totals) > 1 else "": {day: totals[person][day] for day in naturally(totals[person])}
            for person in naturally(totals)
        }

    def _simultaneous(self) -> tuple[str, ...]:
        spans = sorted((part.person, *span, part.name) for part in self._parts for span in part.spans)
        latest: dict[str, tuple[float, str]] = {}  # for each person, the span that has reached furthest
        found = []
        for person, begun, ended, name in spans:
            reached, other = latest.setdefault(person, (ended, name))
            if other != name and min(reached, ended) - begun > _SHARED_SECONDS:
                found += [other, name]
            latest[person] = max((reached, other), (ended, name))
        return naturally(found)


def _people_in_column(recording: RecordingFile) -> str:
    people = people_in(recording)
    if len(people) > 1:
        doubt(
            f"{recording.name} holds several people ({listed(people, 3)}), who are totalled together. Save a "
            "file for each, or give --columns person=none if they are one."
        )
    return listed(people, 3) if people else ""


def _people_on_paths(names: Sequence[str], classes: Sequence[str]) -> list[str]:
    """The first name on each path that tells it from the others, and is no activity, date or session."""
    paths = [Path(os.path.abspath(name)).parts for name in names]  # noqa: PTH100, as links keep their names
    levels = zip(*(path[:-1] for path in paths), strict=False)
    shared = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))

    def person(path: Sequence[str]) -> str:
        for folder in path[:-1]:
            is_of_time = SESSION.fullmatch(folder) or _DATED.fullmatch(folder)
            if code := PERSON_IN_NAME.search(folder):
                return code[0]
            if not (is_of_time or is_an_activity(folder) or class_name(folder) in classes):
                return folder
        return code[0] if (code := PERSON_IN_NAME.search(path[-1])) else ""

    people = [person(path[shared:]) for path in paths]
    # A research wearable's file is somebody's whole recording, so its name counts, as in a summary.
    of_devices = {
        number: Clues((), Path(name).stem)
        for number, name in enumerate(names)
        if not people[number] and Path(name).suffix[1:].lower() in DEVICE_FORMATS
    }
    named = dict(zip(of_devices, people_of(list(of_devices.values()), "", None), strict=True))
    return [named.get(number, person) for number, person in enumerate(people)]
