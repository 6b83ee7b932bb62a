"""Who wore the sensor in each recording, and what they did: from a table, else a column, else the path."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from edgehar.data.ledger import Ledger
from edgehar.data.names import class_name, label_name, listed, naturally, person_key, person_name
from edgehar.data.reading.options import PERSON_AND_SESSION, ReadOptions
from edgehar.data.reading.study import folders, sessions
from edgehar.data.reading.study.labels_table import LabelTable
from edgehar.data.reading.study.path_names import is_an_activity, is_named_as_person, names_on_path
from edgehar.data.reading.study.stretches import Take
from edgehar.data.reading.study.table_labels import TableLabels
from edgehar.data.recording import label_changes
from edgehar.runtime.bundle.live_settings import BACKGROUND

_OVERRULED = 0.1  # the share of a recording from which a table is said to contradict its label column


@dataclass(frozen=True)
class Labelling:
    layout: str
    source: str  # of the labels, in words
    absent: set[str] = field(default_factory=set)  # people whom a table names in vain


def label_takes(
    takes: Sequence[Take], tables: Sequence[LabelTable], options: ReadOptions, source: str, ledger: Ledger
) -> Labelling:
    """Give every part its person and its labels. `source` is the name of the folder that holds them all."""
    layout = options.layout
    in_columns = naturally(name for take in takes for name in take.classes)
    by_columns = _columns_hold_labels(in_columns, takes, layout)
    clues = folders.Clues(
        has_labels=bool(tables) or by_columns,
        is_filed_by_class=all(map(_is_filed_by_class, takes)),
        has_people=all(part.person for take in takes for part in take.parts),
        is_one_wearer=is_named_as_person(source),
        has_whole_sessions=bool(tables) or all(len(take.classes) > 1 for take in takes),
    )
    named, taken = folders.people_and_activities([take.found for take in takes], layout, clues, ledger)
    by_columns |= len(in_columns) == 1 and (len(takes) == 1 or not any(activity for _, activity in named))
    for take, (person, activity) in zip(takes, named, strict=True):
        take.person, take.activity = person, activity
    from_tables = TableLabels(tables, is_declared=bool(options.labels))
    rest = [take for take in takes if not (tables and from_tables.apply(take))]
    from_tables.account(ledger)
    sources = ["a table of times"] * bool(tables)
    if by_columns and any(take.classes for take in rest):
        sources.append("a column")
        rest = [take for take in rest if not take.classes]
    if sources and "activity" not in (layout or ""):
        _name_by_known_activities(rest, takes, ledger)
    if _label_by_path(rest) or not sources:
        _tell_misplaced(rest, ledger)
        sources.append("the folders" if taken != "activity" or takes[0].found.folders else "the files' names")
    _tell_contradictions(takes, ledger)
    _settle_people(takes, layout, ledger)
    return Labelling(taken, " and ".join(sources), from_tables.people())


def label_as_background(takes: Sequence[Take]) -> None:
    for take in takes:
        take.activity, take.disputed = BACKGROUND, 0
        for part in take.parts:
            part.labels_as_read = label_changes(part.labels, part.classes, take.rate_hz)
    _label_by_path(takes)


def _is_filed_by_class(take: Take) -> bool:
    top = class_name("".join(take.found.folders[:1]))
    return take.classes == (top,) and not top.isdigit()


def _columns_hold_labels(classes: Sequence[str], takes: Sequence[Take], layout: str | None) -> bool:
    """A column with one value throughout is often an app's default, and then the folders know better."""
    if "activity" in (layout or "") or not classes:
        return False
    if len(classes) > 1:
        return True
    names = (name for take in takes for name in (*take.found.folders, take.found.stem))
    return is_an_activity(classes[0]) and not any(map(is_an_activity, names))


def _name_by_known_activities(rest: Sequence[Take], takes: Sequence[Take], ledger: Ledger) -> None:
    """Where others have a table or a column, a path gives a label only at a level that names activities."""
    known = {name for take in set(takes) - set(rest) for name in take.classes}
    paths = [names_on_path(take.found, take.person) for take in rest]
    levels = [
        level
        for path in paths
        for level, name in enumerate(path)
        if class_name(name) in known or is_an_activity(name)
    ]
    level = min(levels, default=None)
    for take, path in zip(rest, paths, strict=True):
        # A label column that was left empty says that there is no label.
        is_named = level is not None and not take.has_label_column
        take.activity = "".join(path[level:][:1]) if is_named else ""
    if named := [take.reading.name for take in rest if take.activity]:
        ledger.guess(f"No table or column labels {listed(named, 3)}, so the path was taken for the label.")


def _label_by_path(takes: Sequence[Take]) -> bool:
    for take in takes:
        # An empty cell may say `none`, but someone who gives a folder that name has recorded a class.
        plain = class_name(take.activity)
        name = plain if plain in ("none", "null") else label_name(take.activity)
        take.is_unlabelled = not take.activity and not take.has_label_column
        for part in take.parts:
            part.classes = (name,) if name else ()
            part.labels = np.zeros(len(part.samples), np.int16) if name else None
    return any(take.activity for take in takes)


def _tell_misplaced(takes: Sequence[Take], ledger: Ledger) -> None:
    """A folder more or less on some paths puts the wrong names at the level of the classes."""
    known = {name for take in takes for name in take.classes if not name.isdigit()}
    odd = [
        take
        for take in takes
        if any(class_name(name) in known - set(take.classes) for name in take.found.folders)
    ]
    if odd:
        ledger.conflict(
            f"{listed((take.reading.name for take in odd), 3)}: read as {listed(odd[0].classes)} by "
            f"{odd[0].person or 'an unnamed wearer'}, though another folder on the path has a class's name. "
            "Put every recording at the same depth, as in DATA/<person>/<activity>/."
        )


def _tell_contradictions(takes: Sequence[Take], ledger: Ledger) -> None:
    known = {name for take in takes for name in take.classes}
    misfiled = [
        f"{take.reading.name} ({listed(take.classes, 3)})"
        for take in takes
        if take.classes and class_name(take.activity) in known - set(take.classes)
    ]
    if misfiled:
        ledger.conflict(
            f"These files are labelled as one class and filed under another: {listed(misfiled, 3)}. The "
            "labels were believed; to believe the folders over a column, give --layout."
        )
    if overruled := [take.reading.name for take in takes if take.overruled > _OVERRULED * take.seconds]:
        ledger.conflict(
            f"The table of times contradicts the label column of {listed(overruled, 3)}. The table won."
        )


def _without_own_class(take: Take) -> str:
    """`ann` for a file `ann_walk` that is labelled `walk`. Else each of her files would be a person."""
    for name in filter(lambda name: not name.isdigit(), take.classes):
        words = "[ _-]".join(map(re.escape, name.split("_")))
        rest, found = re.subn(rf"(?i)(^|[ _.-]+){words}(?=$|[ _.-])", "", take.person)
        if found:
            return rest.strip(" _.-")
    return take.person


def _settle_people(takes: Sequence[Take], layout: str | None, ledger: Ledger) -> None:
    """One spelling for each, and one name for all of a wearer's sessions."""
    is_declared = "person" in (layout or "")
    names = {take: take.person if is_declared else _without_own_class(take) for take in takes}
    if PERSON_AND_SESSION in (layout or ""):
        wearers = {name: sessions.without_session(name) for name in names.values()}
    else:
        wearers = {} if is_declared else sessions.wearers_of(set(names.values()), ledger)
    spellings: dict[str, list[str]] = {}
    for take in takes:
        for part in take.parts:
            from_path = wearers.get(names[take], names[take])
            name = person_name(from_path if is_declared else part.person or from_path)
            alike = spellings.setdefault(name.casefold(), [])
            alike += [name] * (name not in alike)
            part.person = alike[0]
    for alike in spellings.values():
        if len(alike) > 1:
            ledger.guess(f"{listed(alike)} were taken for one person.")
    _tell_near_spellings([alike[0] for alike in spellings.values()], ledger)


def _tell_near_spellings(people: Sequence[str], ledger: Ledger) -> None:
    by_key = defaultdict(list)
    for person in people:
        by_key[person_key(person)].append(person)
    for alike in by_key.values():
        if len(alike) > 1:
            ledger.conflict(
                f"{listed(alike)} were taken for different people. If they are one, spell the name one way, "
                "or accuracy on new wearers is overstated."
            )
