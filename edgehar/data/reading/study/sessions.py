"""Names such as `ann-1` and `ann-2`. Taken for two people, one wearer would be both trained on and tested."""

import re
from collections import defaultdict
from collections.abc import Collection

from edgehar.data.ledger import Ledger
from edgehar.data.names import listed, naturally
from edgehar.data.reading.study.path_names import PERSON_WORDS, SESSION

_SAID = re.compile(rf"(?i)(.*[^ _.-])[ _.-]+(?:{SESSION.pattern[4:]}|pre|post|baseline|follow-?up|retest)")
_NUMBERED = re.compile(r"(?i)(.*[^ _.(-])(?:[ _.(-]+[dstv]?|(?<=\d)[dstv])\d{1,2}\)?")
# Such a word with a number is somebody, and not somebody's session.
_GROUP = re.compile(
    rf"(?i){PERSON_WORDS}|(control|ctrl|case|healthy|(fe)?male|young|old|elderly|adult|child|group|site|cohort)"
    r"[ _-]?\w?\d*|[a-z]{1,2}"
)
_FEW = 4  # sessions, which even two people may have


def wearers_of(names: Collection[str], ledger: Ledger) -> dict[str, str]:
    """The wearer, for each name that is one of several sessions."""
    said, numbered = _by_stem(names, _SAID), _by_stem(names, _NUMBERED)
    wearers = {name: stem for stem, group in said.items() for name in group}
    if wearers:
        ledger.guess(
            f"Names such as {listed(next(iter(said.values())), 3)} were taken for one person's sessions."
        )
    unsaid = {stem: group for stem, group in numbered.items() if not set(group) & wearers.keys()}
    if not unsaid:
        return wearers
    example, most = listed(next(iter(unsaid.values())), 3), max(map(len, unsaid.values()))
    is_everyone = len(unsaid) == 1 and most == len(names) and not re.search(r"\d", next(iter(unsaid)))
    if is_everyone or most > max(_FEW, len(unsaid)):  # as in `runner_1` to `runner_20`
        ledger.guess(
            f"Names such as {example} were taken for different people. If they are one person's sessions, "
            "put them in one folder for that person, or accuracy on new wearers is overstated.",
            warn=not is_everyone,
        )
        return wearers
    ledger.guess(
        f"Names such as {example} are one person's sessions, or different people. They were taken for "
        "sessions; to keep them apart, say which level is the person with --layout.",
        warn=True,
    )
    return wearers | {name: stem for stem, group in unsaid.items() for name in group}


def _by_stem(names: Collection[str], pattern: re.Pattern[str]) -> dict[str, list[str]]:
    """The stems that several names share. A stem may itself be among them."""
    groups = defaultdict(list)
    for name in naturally(names):
        match = pattern.fullmatch(name)
        groups[match[1] if match and not _GROUP.fullmatch(match[1]) else name].append(name)
    return {stem: group for stem, group in groups.items() if len(group) > 1}
