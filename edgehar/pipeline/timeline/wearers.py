"""Totals over several recordings, kept apart where they are of different people."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

from edgehar.base.doubts import doubt
from edgehar.data.names import listed, naturally
from edgehar.data.reading.dates import seconds_of
from edgehar.data.reading.recording.recording_file import RecordingFile, people_in
from edgehar.data.reading.study.people import people_on_paths
from edgehar.pipeline.timeline.activities import Timeline
from edgehar.pipeline.timeline.totals import DailyTotals

Days = dict[str, dict[str, float]]  # seconds, by day and activity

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
        on_paths = people_on_paths(names, classes)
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
