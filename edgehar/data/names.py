"""Names of people and classes, as people type them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

from edgehar.base.errors import EdgeharError

_NO_LABEL = {"", "-", "nan", "na", "n/a", "<na>", "null", "none", "unlabelled", "unlabeled"}
_TRAILING = " .,;:!?。、"


def class_name(text: object) -> str:
    """One spelling for a class: `Walk Up `, `walk-up` and `WALK_UP.` are all `walk_up`."""
    plain = unicodedata.normalize("NFKC", str(text)).strip().lower()
    plain = plain.rstrip(_TRAILING) or plain
    return re.sub(r"(?<=\w)-(?=[^\W\d])|[\s_]+", "_", plain)


def person_name(text: object) -> str:
    """Trimmed, and `3` for a spreadsheet's `3.0`."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", unicodedata.normalize("NFC", str(text)).strip())


def person_key(text: object) -> str:
    """Equal for the ways in which a table and a folder may spell a person: `P07`, `p7`; `31`, `31.0`."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", class_name(person_name(text)))


def label_name(text: object) -> str:
    """The class that a cell names; empty where it says that there is none."""
    name = class_name(person_name(text))
    return "" if name in _NO_LABEL else name


def renaming_rules(rules: str | Mapping[str, str]) -> list[tuple[str, str]]:
    """Pairs of a glob and a class, from `OLD=NEW,...` or a mapping."""
    if isinstance(rules, str):
        pairs = [rule.partition("=")[::2] for rule in rules.split(",") if rule.strip()]
    else:
        pairs = list(rules.items())
    for old, new in pairs:
        if not (old.strip() and new.strip()) or "=" in new:
            raise EdgeharError(
                f"--rename takes OLD=NEW pairs, as in 'fall*=fall,*=background', not {rules!r}."
            )
    return [(old.strip(), class_name(new)) for old, new in pairs]


def new_class_names(classes: Sequence[str], rules: str | Mapping[str, str]) -> dict[str, str]:
    """Each class's name under the first rule that fits it. A rule that fits no class is a mistake."""
    names: dict[str, str] = {}
    for glob, new in renaming_rules(rules):
        spellings = glob.lower(), class_name(glob)
        fitting = [name for name in classes if any(fnmatchcase(class_name(name), one) for one in spellings)]
        if not fitting and glob != "*":
            raise EdgeharError(
                f"--rename: no class matches {glob!r}. Found: {listed(naturally(classes), 60)}."
            )
        names = dict.fromkeys(fitting, new) | names
    return names


def set_of(person: str) -> str:
    """`gym` for `gym/ann`, as people are called once data sets are joined; else empty."""
    return person.partition("/")[0] if "/" in person else ""


def people_named(names: Iterable[str], people: Sequence[str], having: str = "") -> tuple[str, ...]:
    """The people meant. The name of the set may go unsaid where only one set has such a person."""
    found = []
    for name in names:
        meant = [name] if name in people else [person for person in people if person.endswith(f"/{name}")]
        if not meant:
            known = listed(person or "an unnamed wearer" for person in people)
            raise EdgeharError(f"There is no person {name!r}{having}. Found: {known}.")
        if len(meant) > 1:
            raise EdgeharError(f"Several data sets have a person {name!r}. Say which: {listed(meant)}.")
        found += meant
    return tuple(found)


def naturally(names: Iterable[str]) -> tuple[str, ...]:
    """The distinct names, with `p2` before `p10`."""

    def key(name: str) -> tuple[list[str | tuple[int, str]], str]:
        parts = re.split(r"([0-9]+)", name.casefold())
        return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else p for i, p in enumerate(parts)], name

    return tuple(sorted(set(names), key=key))


def listed(names: Iterable[object], most: int = 20) -> str:
    """Names for a message, cut short where there are many."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest or "none"
