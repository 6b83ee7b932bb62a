"""Putting the measured recordings together, one person at a time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from pathlib import Path
from typing import Any

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data.names import listed
from edgehar.pipeline.summary.cohort import Member
from edgehar.pipeline.summary.columns import Sums
from edgehar.pipeline.summary.definitions import Definitions
from edgehar.pipeline.summary.epochs import Measured
from edgehar.pipeline.summary.local_time import Calendar, Day
from edgehar.pipeline.summary.quality import QualityPage, headline
from edgehar.pipeline.summary.resuming import Measurements
from edgehar.pipeline.summary.tables import Row, Tables

_MOST_WARNINGS = 10
_SHARED_SECONDS = 10  # a logger's files may overlap a little where one takes over from the next
_IMPLAUSIBLE_MG = 200  # a day's mean ENMO; adults have about 30
_UNSET_BEFORE = 2002  # a clock that has lost its date starts in 1970, 2000 or 2001


class Study:
    def __init__(
        self, layout: Sums, definitions: Definitions, zone: tzinfo | None, members: Sequence[Member]
    ) -> None:
        self._definitions, self._zone = definitions, zone
        self.tables, self._page = Tables(layout, definitions), QualityPage(layout)
        self.members: dict[str, list[Member]] = defaultdict(list)  # by person
        self._alike: dict[str, list[Member]] = defaultdict(list)  # by digest
        for member in members:
            self.members[member.person].append(member)
            self._alike[member.digest].append(member)
        self.days: list[Row] = []
        self.people: list[Row] = []
        self.files: list[Row] = []
        self._losses: list[str] = []
        self._concerned: dict[str, list[str]] = defaultdict(list)  # the files or people, by doubt

    def add(self, person: str, kept: Measurements) -> list[Day]:
        recordings, problems, lost = [], [], []
        for member in self.members[person]:
            measured, said = kept.of(member)
            if measured:
                recordings.append(measured)
                said += self._doubts_about_file(member, measured)
                problems += [f"{member.name}: {message}" for message in said]
                self._note(member.name, said)
            else:
                lost.append(said[0] if Path(member.name).name in said[0] else f"{member.name}: {said[0]}")
            self.files.append(self.tables.file(member, measured, said))
        calendar = Calendar(recordings, self._zone, self._definitions.epoch_seconds)
        days = list(calendar.days())
        rows = [self.tables.day(person, day) for day in days]
        said = self._doubts_about_days(rows, calendar.shared_seconds)
        self._note(person, said)
        self._losses += lost
        problems = [f"Left out: {reason}" for reason in lost] + said + problems
        self.days += rows + [self.tables.left_out(person, reason) for reason in lost]
        self.people.append(self.tables.person(person, rows, problems))
        self._page.add(self.people[-1], list(zip(days, rows, strict=True)), problems)
        return days

    def tell(self) -> None:
        """Each doubt once, with the first few whom it concerns."""
        said = [f"Left out: {reason}" for reason in self._losses]
        said += [f"{listed(names, 3)}: {message}" for message, names in self._concerned.items()]
        if len(said) > _MOST_WARNINGS:
            said[_MOST_WARNINGS:] = [f"The table of people has {len(said) - _MOST_WARNINGS} more warnings."]
        if len(self._losses) == len(self.files):
            raise EdgeharError(f"No recording could be summarised. {' '.join(self._losses[:3])}")
        for message in said:
            doubt(message)

    def write(self, paths: Mapping[str, Path], title: str, settings: Mapping[str, Any]) -> None:
        self._page.write(paths["quality"], title, headline(self.people, self.days, self.files), settings)
        dictionary = list(self.tables.dictionary(settings))
        contents = {"dictionary": dictionary, "files": self.files, "people": self.people, "days": self.days}
        for table, rows in contents.items():
            with self.tables.writing(table, paths[table]) as add:
                add(rows)

    def _note(self, name: str, messages: Sequence[str]) -> None:
        for message in messages:
            self._concerned[message].append(name)

    def _doubts_about_file(self, member: Member, measured: Measured) -> list[str]:
        said, start = [], measured.start
        if any(other.person != member.person for other in self._alike[member.digest]):
            said.append("Another person's file has the very same contents.")
        if start and start.year < _UNSET_BEFORE:
            said.append(f"It begins in {start.year}, so its clock was probably never set.")
        if start and start.tzinfo and not start.utcoffset() and not self._zone:
            said.append("Its times and days are in UTC. For local ones, give --timezone.")
        return said

    def _doubts_about_days(self, days: Sequence[Row], shared_seconds: float) -> list[str]:
        said, valid = [], [day for day in days if day["valid"]]
        if days and not valid:
            said.append(f"No day has the {self._definitions.valid_hours:g} hours of wear that make it valid.")
        elif 2 * len(valid) < len(days) - 2:  # the first day and the last are seldom whole
            said.append("Fewer than half of the days are valid.")
        if any(day["enmo_mg"] > _IMPLAUSIBLE_MG for day in valid):
            said.append(f"A whole day's ENMO is over {_IMPLAUSIBLE_MG} mg, which suggests a faulty sensor.")
        if shared_seconds > _SHARED_SECONDS:
            said.append(f"The recordings overlap by {shared_seconds / 60:.1f} minutes, which count once.")
        return said
