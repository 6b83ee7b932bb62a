"""Whose each recording is. To pool two people is far worse than to split one, so doubt splits."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from pathlib import Path

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data.ledger import Ledger
from edgehar.data.names import class_name, listed, person_name
from edgehar.data.reading.options import PERSON_AND_SESSION
from edgehar.data.reading.study.path_names import PERSON_IN_NAME, SESSION, is_an_activity, is_wrapper
from edgehar.data.reading.study.sessions import wearers_of, without_session

_WHEN = re.compile(
    rf"(?i){SESSION.pattern[4:]}|\d{{4}}[-_]\d\d[-_]\d\d[\dT _.:-]*|baseline|follow[ _-]?up|pre|post"
    r"|(mon|tues|wednes|thurs|fri|satur|sun)day"
)
_DATE_AT_THE_END = re.compile(r"[ _(-]+\d{4}-\d\d-\d\d[\d T_.:)-]*(RAW)?$")  # as device software adds it
_GROUP = re.compile(
    r"(?i)(site|cent(re|er)|cohort|group|batch)([ _-]\w+|(?-i:[A-Z])|\d+)?"
    r"|controls|cases|patients|participants|subjects|people"
)
_NUMBER = re.compile(r"[A-Z]{0,4}[_-]?(?!0)\d{3,7}")  # such as studies give people, and not takes
_SERIAL = re.compile(r"\d{5}")
_DATED = re.compile(r"(?i).*(\d{4}[-_]?\d\d[-_]?\d\d|\d{10}).*|(mon|tues|wednes|thurs|fri|satur|sun)day")
_DEVICE_FORMATS = {"cwa", "gt3x", "bin"}


@dataclass(frozen=True)
class Clues:
    folders: tuple[str, ...]  # below the source
    stem: str
    stated: str = ""  # by the file's header, or its column of people
    span: tuple[float, float] | None = None  # roughly, in seconds since 1970

    @property
    def path(self) -> str:
        return "/".join(filter(None, [*self.folders, self.stem]))


def people_of(recordings: Sequence[Clues], source: str, layout: str | None) -> list[str]:
    """`source` is the name of the folder that holds them all."""
    if layout:
        return [_declared(clues, layout) or source for clues in recordings]
    people = [_guessed(clues, source) for clues in recordings]
    ledger = Ledger()
    wearers = wearers_of(set(people), ledger)
    joined = [wearers.get(person, person) for person in people]
    if not set(wearers.values()) & _in_two_places(recordings, joined):
        people = joined
        for message in ledger.doubts if wearers else ():
            doubt(message)
    if several := _in_two_places(recordings, people):
        doubt(
            f"The recordings of {listed(sorted(several), 5)} were made at the same time, so each was taken "
            "for a person of its own. If that is wrong, say which level is the person with --layout."
        )
    people = [
        clues.path if person in several else person for clues, person in zip(recordings, people, strict=True)
    ]
    _doubt_pooling(recordings, people)
    return people


def people_on_paths(names: Sequence[str], classes: Sequence[str]) -> list[str]:
    """The first name on each path that tells it from the others, and is no activity, date or session.

    Unlike in `people_of`, a text file's name counts only as a code, as it is mostly that of a take.
    """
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
        if not people[number] and Path(name).suffix[1:].lower() in _DEVICE_FORMATS
    }
    named = dict(zip(of_devices, people_of(list(of_devices.values()), "", None), strict=True))
    return [named.get(number, person) for number, person in enumerate(people)]


def _doubt_pooling(recordings: Sequence[Clues], people: Sequence[str]) -> None:
    """A folder that was taken for a person may be a place, whose people wore their sensors in turn."""
    names: dict[tuple[str, str], set[str]] = defaultdict(set)
    for clues, person in zip(recordings, people, strict=True):
        if not PERSON_IN_NAME.search(person):
            names[person, "headers"] |= {clues.stated} - {""}
            names[person, "stems"] |= {clues.stem} if _NUMBER.fullmatch(clues.stem) else set()
    if unsure := {person: found for (person, _), found in names.items() if len(found) > 1}:
        doubt(
            f"{listed(unsure, 3)}: taken for one person, though the files name "
            f"{listed(sorted(next(iter(unsure.values()))), 3)}. For people, give --layout '*/person'."
        )


def _declared(clues: Clues, layout: str) -> str:
    """Empty where the layout has no level of people."""
    names = [*clues.folders, clues.stem]
    for level, role in enumerate(layout.split("/")):
        if role in ("person", PERSON_AND_SESSION):
            if level >= len(names):
                raise EdgeharError(f"{clues.path} does not lie deep enough for the layout {layout}.")
            return person_name(names[level] if role == "person" else without_session(names[level]))
    return ""


def _guessed(clues: Clues, source: str) -> str:
    """A code such as `p07`; else the folders; else the file's name, unless the device chose it."""
    folders = [name for name in clues.folders if _may_be_a_person(name)]
    for level, name in enumerate([*folders, clues.stem]):
        if code := PERSON_IN_NAME.match(name):
            is_whole = not name[code.end() : code.end() + 1].isalnum()
            # Two sites may both have a `p01`.
            return "/".join([*folders[:level], code[0] if is_whole else name])
    if not all(map(_GROUP.fullmatch, folders)):
        return "/".join(map(person_name, folders))
    return "/".join([*folders, _of_the_file(clues, source)])


def _of_the_file(clues: Clues, source: str) -> str:
    stem = _DATE_AT_THE_END.sub("", clues.stem)
    is_named = _may_be_a_person(stem) and not _WHEN.fullmatch(clues.stem)
    if clues.stated and (not is_named or _SERIAL.search(stem) or clues.stated in re.split("[_ ]", stem)):
        return person_name(clues.stated)
    return person_name(stem if is_named else source)


def _may_be_a_person(name: str) -> bool:
    is_other = (
        _WHEN.fullmatch(name) or is_wrapper(name) or is_an_activity(name) or name.lower() in _DEVICE_FORMATS
    )
    return bool(name) and not is_other


def _in_two_places(recordings: Sequence[Clues], people: Sequence[str]) -> set[str]:
    """Those with two recordings that share more than half of the shorter one's time."""
    spans: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    for clues, person in zip(recordings, people, strict=True):
        if clues.span:
            spans[person][clues.path] = clues.span  # so a file and its export count as one
    return {
        person
        for person, own in spans.items()
        for (start, end), (next_start, next_end) in pairwise(sorted(own.values()))
        if min(end, next_end) - next_start > min(end - start, next_end - next_start) / 2
    }
