"""People and activities from the names of folders and files."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from edgehar.base.errors import EdgeharError
from edgehar.data.ledger import Ledger
from edgehar.data.names import class_name, listed, naturally
from edgehar.data.reading.apps import RECORDING_MARK
from edgehar.data.reading.options import PERSON_AND_SESSION
from edgehar.data.reading.study.grouping import RecordingTables
from edgehar.data.reading.study.path_names import (
    ACTIVITY,
    PERSON,
    PERSON_IN_NAME,
    SESSION,
    is_an_activity,
    levels_of,
    without_numbering,
)
from edgehar.data.reading.study.sessions import is_numbered_person


@dataclass(frozen=True)
class Clues:
    """What is known of a study apart from its paths."""

    has_labels: bool  # in columns or tables
    is_filed_by_class: bool  # the top folders repeat the labels in the files' columns
    has_people: bool  # in columns
    is_one_wearer: bool  # the folder that holds it all is named like a person
    has_whole_sessions: bool  # each file holds several activities


def people_and_activities(
    recordings: Sequence[RecordingTables], declared: str | None, clues: Clues, ledger: Ledger
) -> tuple[list[tuple[str, str]], str]:
    """Each recording's person and activity, which may be empty; and the layout taken."""
    paths = levels_of(recordings)
    if declared:
        named = _named(recordings, paths, declared.replace(PERSON_AND_SESSION, "person"))
        _doubt_merged_numbers(paths, named, ledger)
        return named, declared
    needs_no_activity = clues.has_labels and not clues.is_filed_by_class
    layout, doubt = _layout_around_sessions(paths, needs_no_activity, clues.has_people)
    if layout == "activity/person" and _is_as_recorded(recordings, paths):
        layout = "person/activity"
    if (roles := layout.split("/"))[-1] != "*" and all(len(path) == len(roles) for path in paths):
        layout, doubt = _around_file_numbers(paths, roles, clues, ledger) or (layout, doubt)
    named = _named(recordings, paths, layout)
    if doubt:
        ledger.guess(doubt, warn=True)
    people, activities = (naturally(filter(None, names)) for names in zip(*named, strict=True))
    if people and not clues.has_people:
        ledger.guess(f"These names on the paths were taken for people: {listed(people, 8)}.")
    if activities and not clues.has_labels:
        ledger.guess(f"These names on the paths were taken for classes: {listed(activities, 8)}.")
        _doubt_merged_numbers(paths, named, ledger)
    return named, layout


def _doubt_merged_numbers(
    paths: Sequence[Sequence[str]], named: Sequence[tuple[str, str]], ledger: Ledger
) -> None:
    """Numbers that count takes follow each other. Those of `turn_90` and `turn_180` measure something."""
    numbers: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))  # by class and person
    for path, (person, activity) in zip(paths, named, strict=True):
        found = re.search(rf"{re.escape(activity)}[ _-]*(0|[1-9]\d{{0,3}})(?!\d|-\d\d-)", path[-1])
        if found and activity and activity not in path[:-1]:
            numbers[class_name(activity)][person].add(int(found[1]))
    for activity, by_person in numbers.items():
        first, *others = by_person.values()
        every = sorted(first.union(*others))
        is_count = every[-1] - every[0] < len(every)
        is_round = all(number % 5 == 0 for number in every)
        is_everyones = bool(others) and all(own == first for own in others)
        if not is_count and (is_round or is_everyones):
            ledger.guess(
                f"The files of {activity} that are numbered {listed(every, 5)} were read as one class. If "
                f"the numbers tell classes apart, give each a folder, such as {activity}_{every[-1]}.",
                warn=True,
            )


def _is_as_recorded(recordings: Sequence[RecordingTables], paths: Sequence[Sequence[str]]) -> bool:
    """`record` writes PERSON/ACTIVITY, whatever the activities are called."""
    marked = (RECORDING_MARK in found.tables[0][0].header.stated.text for found in recordings)
    recorded = [path for path, is_marked in zip(paths, marked, strict=True) if is_marked and len(path) == 3]
    was_rearranged = any(is_an_activity(path[0]) for path in recorded)
    return bool(recorded) and not was_rearranged


def _around_file_numbers(
    paths: Sequence[Sequence[str]], roles: Sequence[str], clues: Clues, ledger: Ledger
) -> tuple[str, str] | None:
    """The layout and a doubt, where the last role would fall to files' numbers, dates or serial codes."""
    names = Counter(without_numbering(path[-1]) for path in paths)
    is_code = [re.search(r"\d", name) and not PERSON_IN_NAME.search(name) for name in names]
    is_bare = not any(re.search(r"^[^\W\d_]|[^\W\d_]{2}", name) for name in names)
    recur = 2 * len(names) <= len(paths)
    is_worded = any(map(is_an_activity, names))
    if not all(is_code) or (not is_bare and (recur or is_worded or len(roles) == 1)):
        return None
    layout, without = "/".join(roles), "/".join(roles[:-1]) or "*"
    kind = "classes" if roles[-1] == "activity" else "people"
    opening = f"The files' names ({listed(naturally(names), 3)}) are {kind}, or only number the files."
    if kind == "people" and clues.has_whole_sessions and not clues.is_one_wearer and len(paths) > 1:
        return (
            layout,
            f"{opening} They were read as people; if one person wore the sensor, give --layout '*'.",
        )
    if kind == "classes" and recur and all(len(name) < 3 for name in names):
        return layout, f"{opening} They were read as classes; if they are not, give --layout {without}."
    note = f"{opening} They were read as numbers; for {kind}, give --layout {layout}."
    if kind == "people" and not clues.is_one_wearer and len(paths) > 1:
        return without, note
    ledger.guess(note)
    return without, ""


def _named(
    recordings: Sequence[RecordingTables], paths: Sequence[Sequence[str]], layout: str
) -> list[tuple[str, str]]:
    roles = layout.split("/")
    if len(roles) == 2 and "*" not in roles:
        paths = _halves(paths, roles[0] == "person") or paths
    result = []
    for found, path in zip(recordings, paths, strict=True):
        if len(path) < len(roles):
            raise EdgeharError(
                f"{found.tables[0][0].sheet.shown} does not lie deep enough for the layout {layout}."
            )
        names = dict(zip(roles, path, strict=False))
        if len(path) == len(roles) and roles[-1] == "activity":
            names["activity"] = without_numbering(path[-1])
        elif len(path) == len(roles) and roles[-1] == "person":
            names["person"] = _person_in(path[-1])
        result.append((names.get("person", ""), names.get("activity", "")))
    return result


def _person_in(stem: str) -> str:
    """From a file's name: `p1` for `log_p1_2`, `ann` for `ann_2`, but `HC02` as it is."""
    if named := PERSON_IN_NAME.search(stem):
        return named[0]
    return stem if stem.isdigit() or is_numbered_person(stem) else without_numbering(stem)


def _halves(paths: Sequence[Sequence[str]], is_person_first: bool) -> list[list[str]]:
    """Files' names such as `ann_walk` or `walk - ann`, cut in two, where there are no folders."""
    names = [without_numbering(path[0]) for path in paths if len(path) == 1]
    for mark in (" - ", "_", "-", " ") if len(names) == len(paths) else ():
        if all(mark in name for name in names):
            return [name.split(mark, 1) if is_person_first else name.rsplit(mark, 1) for name in names]
    return []


def _is_a_grid(pairs: Sequence[Sequence[str]]) -> bool:
    """Whether several first names each go with most of several second names, as people do with activities."""
    seen = {(class_name(one), class_name(without_numbering(other))) for one, other in pairs}
    firsts, seconds = ({pair[side] for pair in seen} for side in (0, 1))
    is_worded = all(name[:1].isalpha() for name in firsts | seconds)
    return is_worded and min(len(firsts), len(seconds)) > 1 and len(seen) > 0.7 * len(firsts) * len(seconds)


def _layout_around_sessions(
    paths: Sequence[Sequence[str]], has_labels: bool, has_people: bool
) -> tuple[str, str]:
    """A level of folders such as `day 1` is neither people nor activities."""
    for level in range(min(map(len, paths)) - 1):
        if all(SESSION.fullmatch(path[level]) for path in paths):
            layout, doubt = _layout([[*p[:level], *p[level + 1 :]] for p in paths], has_labels, has_people)
            roles = layout.split("/")
            return "/".join([*roles[:level], "*", *roles[level:]] if level < len(roles) else roles), doubt
    return _layout(paths, has_labels, has_people)


def _layout(paths: Sequence[Sequence[str]], has_labels: bool, has_people: bool) -> tuple[str, str]:
    depths = [len(path) for path in paths]
    depth = min(max(depths), 3)
    if stray := [path for path in paths if len(path) < depth]:
        raise EdgeharError(
            f"Most recordings lie in {depth - 1} levels of folders, but not "
            f"{listed(('/'.join(p) for p in stray), 3)}. Move each to DATA/<person>/<activity>/, or say "
            "what the levels are with --layout."
        )
    levels = [{path[level] for path in paths} for level in range(depth)]

    def most(level: int, pattern: re.Pattern[str]) -> bool:
        return 2 * sum(bool(pattern.match(name)) for name in levels[level]) > len(levels[level])

    def has_activity(level: int) -> bool:
        return any(map(ACTIVITY.search, levels[level]))

    if depth == 3:
        if has_activity(0) and not has_activity(1):
            return "activity/person", ""
        if len(levels[0]) == 1 and (most(1, PERSON) or not has_activity(1)) and has_activity(2):
            return "*/person/activity", ""
        if min(depths) > 3 and has_activity(2) and not has_activity(1) and not has_labels:
            return _with_a_spare_level(paths, levels, most(1, PERSON) and not most(0, PERSON))
        return ("activity/person" if most(1, PERSON) and not most(0, PERSON) else "person/activity"), ""
    if depth == 1 and not has_labels and not has_people:
        halves = next(filter(_is_a_grid, (_halves(paths, first) for first in (True, False))), None)
        return "activity", (
            f"The files' names, such as {paths[0][0]!r}, were read as activities. If half of each is a "
            "person, give --layout person/activity or --layout activity/person."
        ) * bool(halves)
    if depth == 1:
        return ("*" if has_people else "person") if has_labels else "activity", ""
    if has_labels:
        return ("person" if len(levels[0]) > 1 or not most(1, PERSON) else "*/person"), ""
    if has_activity(0) and not (has_people or most(1, PERSON) or has_activity(1)) and _is_a_grid(paths):
        return "activity/person", (
            f"The files' names ({listed(sorted(levels[1]), 5)}) come again in each activity's folder, and "
            "were read as people. If they are not, give --layout activity."
        )
    if has_people or has_activity(0):
        return "activity/person" if most(1, PERSON) and not has_people else "activity", ""
    if most(0, PERSON) or has_activity(1):
        return "person/activity", ""
    return "activity", (
        f"The folders ({listed(sorted(levels[0]), 5)}) are activities or people. They were read as "
        "activities; for people, with the activity in each file's name, give --layout person/activity."
    )


def _with_a_spare_level(
    paths: Sequence[Sequence[str]], levels: Sequence[set[str]], is_second_named: bool
) -> tuple[str, str]:
    """Two levels lie above the activities: sites and people, or people and conditions."""
    is_nested = len({tuple(path[:2]) for path in paths}) == len(levels[1]) > len(levels[0])
    level = int(is_second_named or is_nested)
    layouts = "person/*/activity", "*/person/activity"
    return layouts[level], (
        f"Two levels of folders lie above the activities, and {listed(naturally(levels[level]), 5)} were "
        f"read as the people. If {listed(naturally(levels[1 - level]), 5)} are, give --layout "
        f"'{layouts[1 - level]}'."
    )
