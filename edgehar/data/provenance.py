"""What a model remembers of its data: the signal that it saw, and how that was read."""

import base64
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data.dataset import Dataset
from edgehar.data.marks import MARK_BYTES, MOST_MARKS, NO_MARKS, Marks, is_marked, kept_marks
from edgehar.data.names import listed, person_name, set_of
from edgehar.data.origin import OF_THE_DEVICE, Origin
from edgehar.data.reading.options import flag

VERSION = 1  # of what is stored, and of the way that marks are made


@dataclass(frozen=True)
class Setting:
    """A reading option that was declared for all the recordings that it could concern."""

    option: str  # a field of `ReadOptions`
    value: str
    effect: str  # as in `Origin.effects`
    titles: str  # as in `Origin`; empty for a setting of the device, which concerns every format

    def __str__(self) -> str:
        return f"{flag(self.option)}={shlex.quote(self.value)}"

    def concerns(self, origin: Origin) -> bool:
        return self.titles in ("", origin.titles)

    def is_missed_by(self, origin: Origin) -> bool:
        """Whoever declares an option has decided, whatever its value."""
        is_open = self.concerns(origin) and self.option not in origin.declared
        return is_open and origin.effects.get(self.option, self.effect) != self.effect


@dataclass(frozen=True, eq=False)
class Provenance:
    """It is empty for a model from before this was kept."""

    marks: Marks = field(default_factory=lambda: NO_MARKS)  # sorted
    settings: tuple[Setting, ...] = ()
    folders: tuple[str, ...] = ()  # the names of the data sets whose wearer had no name

    @classmethod
    def of(cls, dataset: Dataset, people: Sequence[str], most_marks: int = MOST_MARKS) -> "Provenance":
        """For a model that has learnt from these people."""
        recordings = [recording for recording in dataset.recordings if recording.person in people]
        return cls(
            kept_marks(recordings, most_marks),
            _shared_settings([recording.origin for recording in recordings]),
            (dataset.name,) if "" in people and dataset.name else (),
        )

    def __add__(self, later: "Provenance") -> "Provenance":
        """Where both have a setting, the later one counts."""
        settings = {(one.option, one.titles): one for one in (*self.settings, *later.settings)}
        folders = tuple(dict.fromkeys(self.folders + later.folders))
        return Provenance(np.union1d(self.marks, later.marks), tuple(settings.values()), folders)

    def recognised(self, dataset: Dataset, people: Iterable[str]) -> tuple[str, ...]:
        """Those of the people who have signal that the model has seen, under whatever name."""
        return tuple(
            person
            for person in people
            if is_marked((one for one in dataset.recordings if one.person == person), self.marks)
        )

    def check_reading(self, origins: Iterable[tuple[str, Origin]]) -> None:
        """Doubt the named inputs that were read otherwise than the model's data, with nothing declared.

        The model's settings are not simply applied: they may have been there to make its data like these.
        """
        missed = [
            (name, setting)
            for name, origin in origins
            for setting in self.settings
            if setting.is_missed_by(origin)
        ]
        if not missed:
            return
        names, settings = (dict.fromkeys(column) for column in zip(*missed, strict=True))
        as_they_are = {"axes": "--axes=x,y,z", "signs": "--signs=android"}
        others = " ".join(as_they_are.get(one.option, f"their own {flag(one.option)}") for one in settings)
        doubt(
            f"The model's data was read with {' '.join(map(str, settings))}, but not {listed(names, 3)}. "
            f"For recordings of the same kind give that too, or the answers may be wrong. For others, give "
            f"{others}."
        )

    def stored(self) -> dict[str, Any]:
        marks = self.marks.astype("<u8").view(np.uint8).reshape(-1, 8)[:, :MARK_BYTES]
        return {
            "version": VERSION,
            "reading": [asdict(setting) for setting in self.settings],
            "folders": list(self.folders),
            "marks": base64.b64encode(marks.tobytes()).decode(),
        }

    @classmethod
    def within(cls, about: Mapping[str, Any]) -> "Provenance":
        """From a run's JSON or a bundle's `about`. One of a later version is as good as none."""
        stored = about.get("provenance")
        try:
            if stored is None or stored["version"] != VERSION:
                return cls()
            short = np.frombuffer(base64.b64decode(stored["marks"]), np.uint8).reshape(-1, MARK_BYTES)
            marks = np.pad(short, ((0, 0), (0, 8 - MARK_BYTES))).view("<u8").astype(np.uint64)
            settings = (Setting(**{key: str(text) for key, text in one.items()}) for one in stored["reading"])
            return cls(np.unique(marks), tuple(settings), tuple(map(str, stored["folders"])))
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise EdgeharError("The model's record of its data is damaged. Copy or make it again.") from error


def _shared_settings(origins: Sequence[Origin]) -> tuple[Setting, ...]:
    """Where files were read in different ways, nothing says which way suits a new one."""
    declared: dict[tuple[str, str], Setting] = {}
    for origin in origins:
        for option, value in origin.declared.items():
            titles = "" if option in OF_THE_DEVICE else origin.titles
            declared[option, titles] = Setting(option, value, origin.effects.get(option, ""), titles)
    return tuple(
        setting
        for setting in declared.values()
        if all(
            one.effects.get(setting.option, "") == setting.effect for one in filter(setting.concerns, origins)
        )
    )


def namesakes(people: Iterable[str], data: str, seen: Sequence[str]) -> tuple[str, ...]:
    """Those people of the set `data` who have the name of someone seen. An unnamed one goes by the set's."""

    def has_one(person: str) -> bool:
        of_the_same_set = [name for name in seen if set_of(name) == (set_of(person) or data)]
        return person in seen or _spelling(person or data) in map(_spelling, of_the_same_set or seen)

    return tuple(filter(has_one, people))


def _spelling(person: str) -> list[str]:
    """The same for `P_07`, `p7` and `study/p07`."""
    words = re.findall(r"[^\W\d_]+|\d+", person_name(person.rpartition("/")[2]).casefold())
    return [word.lstrip("0") for word in words] or [person]
