"""Names such as `ann-1` and `ann-2`. Taken for two people, one wearer would be both trained on and tested.

But `stroke-1` and `stroke-2` look the same, so names are merged only where they say that they are sessions.
"""

import re
from collections import defaultdict
from collections.abc import Collection

from edgehar.data.ledger import Ledger
from edgehar.data.names import listed, naturally
from edgehar.data.reading.study.path_names import PERSON_WORDS, SESSION, is_named_as_person

_SAID = re.compile(rf"(?i)(.*[^ _.-])[ _.-]+(?:{SESSION.pattern[4:]}|pre|post|baseline|follow-?up|retest)")
_NUMBERED = re.compile(r"(?i)(.*[^ _.(-])(?:[ _.(-]+[dstv]?|(?<=\d)[dstv])(\d{1,2})\)?")
_GROUP = re.compile(
    r"(?i)(control|ctrl|case|healthy|(fe)?male|young|old|elderly|adult|child|group|site|cohort)"
    r"([ _-]\w|(?-i:[A-Z])|s)?\d*"  # as in `siteB` and `controls`, but not `casey`
)
_PREFIX = re.compile(rf"(?i){PERSON_WORDS}|[a-z]{{1,2}}")  # with a number, it is somebody's code
_CODE = re.compile(r"[A-Z]{2}\d{2,3}")


def is_numbered_person(name: str) -> bool:
    """Whether the number is part of who it is, as in `HC01` and `child_3`, and not that of a take."""
    stem = name.rstrip("0123456789")
    return bool(_CODE.fullmatch(name) or (stem != name and _GROUP.fullmatch(stem.rstrip(" _-"))))


def without_session(name: str) -> str:
    match = _SAID.fullmatch(name) or _NUMBERED.fullmatch(name)
    return match[1] if match else name


def wearers_of(names: Collection[str], ledger: Ledger) -> dict[str, str]:
    """The wearer, for each name that is a session."""
    said = _by_stem(names, _SAID)
    wearers = {}
    if sessions := _first_of_several(said):
        ledger.guess(f"Names such as {sessions} were taken for one person's sessions.")
        wearers = _stems_of(said)
    numbered = _by_stem([name for name in names if name not in wearers], _NUMBERED)
    of_people = {stem: group for stem, group in numbered.items() if is_named_as_person(stem)}
    if sessions := _first_of_several(of_people):
        ledger.guess(
            f"Names such as {sessions} were taken for one person's sessions. If they are different people, "
            "say which level is the person with --layout.",
            warn=True,
        )
        return wearers | _stems_of(of_people)
    unclear = {stem: group for stem, group in numbered.items() if not _PREFIX.fullmatch(stem)}
    if people := _first_of_several(unclear):
        ledger.guess(
            f"Names such as {people} were taken for different people. If they are one person's sessions, "
            "accuracy on new wearers is overstated. Say which with --layout: name that level person, or "
            "person-session, as in person-session/activity.",
            warn=_may_be_sessions(unclear),
        )
    return wearers


def _may_be_sessions(by_stem: dict[str, list[str]]) -> bool:
    """Sessions are counted anew for each wearer. One stem for all, or a group's name, is that of people."""
    if any(map(_GROUP.fullmatch, by_stem)):
        return False
    if len(by_stem) == 1:
        return any(map(str.isdigit, next(iter(by_stem))))
    numbers = [_number_of(name) for group in by_stem.values() for name in group]
    return len(set(numbers)) < len(numbers)


def _number_of(name: str) -> int:
    match = _NUMBERED.fullmatch(name)
    return int(match[2]) if match else 1


def _by_stem(names: Collection[str], pattern: re.Pattern[str]) -> dict[str, list[str]]:
    """A name that does not fit the pattern is its own stem."""
    groups = defaultdict(list)
    for name in naturally(names):
        match = pattern.fullmatch(name)
        groups[match[1] if match else name].append(name)
    return groups


def _first_of_several(by_stem: dict[str, list[str]]) -> str:
    """For a message, the first names that share a stem; empty if none do."""
    return next((listed(group, 3) for group in by_stem.values() if len(group) > 1), "")


def _stems_of(by_stem: dict[str, list[str]]) -> dict[str, str]:
    return {name: stem for stem, group in by_stem.items() for name in group if name != stem}
