"""The names on each recording's path, without wrappers, and what such names look like."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from edgehar.data.files import without_archive_ending
from edgehar.data.reading.study.grouping import RecordingTables

PERSON_WORDS = "p|s|u|id|sub|subj|subject|user|person|participant|volunteer|patient|proband"
SESSION = re.compile(r"(?i)(?:day|session|ses|visit|week|trial|take|round)[ _-]?\d+|\d{4}-\d\d-\d\d")
_SPLIT = re.compile(r"(?i)train(ing)?|test(ing)?|val(id|idation)?")
_WRAPPER = re.compile(r"(?i)recordings?|data(set)?|raw([ _]?data)?|csvs?|files|exports?")
PERSON = re.compile(rf"(?i)({PERSON_WORDS})[ _-]?\d+")
PERSON_IN_NAME = re.compile(rf"(?i)(?<![a-z]){PERSON.pattern[4:]}")
ACTIVITY = re.compile(
    r"(?i)(^|[^a-z])(walk|run|jog|sit|stand|lying|lie|lay|sleep|jump|cycl|bik|squat|idle|rest|still|fall|wave"
    r"|punch|swim|climb|(up|down)?stair)(ning|ging|ting|ming|ing|s|e)?($|[^a-z])"
)


def is_an_activity(name: str) -> bool:
    return bool(ACTIVITY.search(name))


def is_wrapper(name: str) -> bool:
    return bool(_WRAPPER.fullmatch(name))


def is_named_as_person(name: str) -> bool:
    return bool(PERSON.fullmatch(name))


def names_on_path(found: RecordingTables, person: str) -> list[str]:
    """Those of its folders and its own name that might be an activity."""
    names = [*map(without_archive_ending, found.folders), without_numbering(found.stem)]
    return [name for name in names if name and name != person and not _WRAPPER.fullmatch(name)]


def without_numbering(stem: str) -> str:
    """`walk` for `walk_02`, `walk (2)` and Edge Impulse's `walk.3b1c`."""
    numbering = r"(?i)(?:[\d _()-]|(?<![a-z])(?:trial|take|rep|set)(?=[ _-]?\d))+$"
    return re.sub(numbering, "", stem.split(".")[0]) or stem


def levels_of(recordings: Sequence[RecordingTables]) -> list[list[str]]:
    """For each recording, its folders and then its own name, without folders that wrap the whole data set."""
    paths, folders = [], _without_wrappers(_lined_up([one.folders for one in recordings]))
    for found, parts in zip(recordings, folders, strict=True):
        path = list(map(without_archive_ending, parts))
        paths.append(path if _is_an_apps_folder(found, parts) else [*path, found.stem])
    while min(map(len, paths)) > 3 and len({path[0] for path in paths}) == 1:
        paths = [path[1:] for path in paths]
    named = [PERSON_IN_NAME.search(path[0]) for path in paths if len(path) == 1]
    if len(paths) == len(named) > 1 and all(named):  # p1_walk.csv
        return [[match[0], match.string.replace(match[0], "", 1).strip("_ -.")] for match in named if match]
    return paths


def _lined_up(folders: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Without the archives that only wrap: `bob.zip` around `bob`, or one that pushes its folders down."""
    plain = {
        (level, name)
        for path in folders
        if not any(map(_is_archive, path))
        for level, name in enumerate(path)
    }

    def agreement(path: tuple[str, ...]) -> int:
        return sum((level, without_archive_ending(name)) in plain for level, name in enumerate(path))

    paths = list(map(_without_repeats, folders))
    gains: Counter[tuple[str, ...]] = Counter()  # by archive, of leaving its name out
    for path in paths:
        for level in (level for level, name in enumerate(path) if _is_archive(name)):
            gains[path[: level + 1]] += agreement(path[:level] + path[level + 1 :]) - agreement(path)

    def unwrapped(path: tuple[str, ...]) -> tuple[str, ...]:
        level = max(range(len(path)), key=lambda level: gains[path[: level + 1]], default=0)
        return path[:level] + path[level + 1 :] if gains[path[: level + 1]] > 0 else path

    return list(map(unwrapped, paths))


def _without_repeats(path: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(
        name
        for name, inner in pairwise((*path, ""))
        if not (_is_archive(name) and without_archive_ending(name) == without_archive_ending(inner))
    )


def _is_archive(name: str) -> bool:
    return without_archive_ending(name) != name


def _without_wrappers(folders: Sequence[tuple[str, ...]]) -> list[list[str]]:
    """`train` and `raw` say nothing, unless their neighbours show them to be an activity or a person."""
    splits = []
    for level in range(max(map(len, folders))):
        names = {path[level] for path in folders if level < len(path)}
        if all(map(_SPLIT.fullmatch, names)) and any(name[:2].lower() == "tr" for name in names):
            splits.append(level)
    whole = [[name for level, name in enumerate(path) if level not in splits] for path in folders]
    bare = [[name for name in path if not _WRAPPER.fullmatch(name)] for path in whole]
    was_even, is_even = (len(set(map(len, paths))) == 1 for paths in (whole, bare))
    return whole if was_even and not is_even else bare


def _is_an_apps_folder(found: RecordingTables, parts: Sequence[str]) -> bool:
    """Whether the last folder is the recording itself, as in `walk/2024-03-04_10-00-00/Accelerometer.csv`."""
    if found.stem or not parts or PERSON.fullmatch(parts[-1]) or parts[-1].isdigit():
        return False
    is_workbook = found.tables[0][0].sheet.file.plain_name.suffix.startswith((".xls", ".json"))
    return is_workbook or bool(re.search(r"(?i)\d{4}|\.zip$", parts[-1]))
