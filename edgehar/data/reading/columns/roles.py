"""Which columns are sensors, clocks, labels and people: by their titles, or else by their values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data.names import class_name, listed
from edgehar.data.reading import headings
from edgehar.data.reading.columns.units import Level
from edgehar.data.reading.formats.sheet import Rows

MOTION = ("acc", "linear", "gravity", "gyro")


@dataclass
class ColumnGroup:
    """The axes of one sensor, or one column of anything else."""

    quantity: str  # as `headings.quantity_in` names it
    words: tuple[str, ...]
    unit: str
    columns: dict[str, int] = field(default_factory=dict)  # by axis; a lone column has the empty axis


def groups_in(titles: Sequence[str], kinds: Sequence[str]) -> list[ColumnGroup]:
    groups: list[ColumnGroup] = []
    latest: dict[tuple[tuple[str, ...], str], ColumnGroup] = {}
    for column, heading in enumerate(_with_numbered_axes(titles)):
        if heading.role or not titles[column] or kinds[column] not in ("number", ""):
            continue
        group = latest.get((heading.words, heading.unit)) if heading.axis else None
        if group is None or heading.axis in group.columns:
            quantity = headings.quantity_in(heading.words, heading.unit) if heading.axis else "other"
            groups.append(group := ColumnGroup(quantity, heading.words, heading.unit))
        if heading.axis:
            latest[heading.words, heading.unit] = group
        group.columns[heading.axis] = column
    return _joined_by_words(groups)


def _joined_by_words(groups: list[ColumnGroup]) -> list[ColumnGroup]:
    """Make one sensor of axes of which only some state the unit."""
    joined: list[ColumnGroup] = []
    for group in groups:
        last = joined[-1] if joined else group
        fits = "" not in last.columns | group.columns and not last.columns.keys() & group.columns.keys()
        if fits and last.words == group.words and not (last.unit and group.unit):
            last.columns.update(group.columns)
            last.unit, last.quantity = last.unit or group.unit, last.quantity or group.quantity
        else:
            joined.append(group)
    return joined


def _with_numbered_axes(titles: Sequence[str]) -> list[headings.Heading]:
    """`acc_0, acc_1, acc_2` are x, y and z."""
    parsed = list(map(headings.parse, titles))
    for first in range(len(parsed) - 2):
        three, stem = parsed[first : first + 3], parsed[first].words[:-1]
        numbers = "".join(h.words[-1] for h in three if h.words and h.words[:-1] == stem and not h.axis)
        is_triple = numbers in ("012", "123") and sum(h.words[:-1] == stem for h in parsed) == 3
        if is_triple and headings.quantity_in(stem) in (*MOTION, "mag"):
            parsed[first : first + 3] = [
                headings.Heading(stem, a, h.unit, "") for a, h in zip("xyz", three, strict=True)
            ]
    return parsed


def short_name_quantity(group: ColumnGroup, level: Level, has_acc: bool) -> str:
    """For `ax`, `gx`, `wx` and `mx`. `gx` is a gyroscope, unless it behaves like gravity."""
    letter = next((word for word in group.words if word in ("a", "g", "w", "m", "rot")), "")
    if group.unit or len(group.columns) < 3:
        return "acc" if letter == "a" and not group.unit else ""
    if letter == "g":
        fit = level.one_g()
        if fit and has_acc and abs(level.size / fit[1] - 1) < 0.005 and fit[1] < 10:
            return "gravity"
        return "acc" if fit and not has_acc else "gyro"
    return {"a": "acc", "w": "gyro", "m": "mag"}.get(letter, "")


def channel_name(title: str) -> str:
    """`emg_1` for `EMG 1 (mV)`."""
    bare = re.sub(r"\s*[(\[].*[)\]]", "", title).strip() or title
    return re.sub(r"[^\w.]+", "_", class_name(bare)).strip("_") or "value"


def declared_titles(
    titles: Sequence[str], width: int, columns: str, shown: str
) -> tuple[list[str], set[int]]:
    """The titles after `--columns`, and the columns that it names."""
    entries = [entry.strip() for entry in columns.split(",")]
    old = list(titles) or [""] * width
    new, chosen = list(old), {}
    if not any("=" in entry for entry in entries):
        if len(entries) > width:
            raise EdgeharError(f"--columns names {len(entries)} columns, but {shown} has {width}.")
        new, chosen = [""] * width, {i: name for i, name in enumerate(entries) if name not in ("", "-")}
        entries = []
    for entry in entries:
        name, _, source = map(str.strip, entry.partition("="))
        if not name or not source:
            raise EdgeharError(f"--columns takes every name in order, or NAME=COLUMN pairs, not {entry!r}.")
        role = headings.parse(name).role
        new = ["" if role and headings.parse(title).role == role else title for title in new]
        if source.lower() == "none":
            continue
        found = [i for i, title in enumerate(old) if source.lower() in (title.lower(), channel_name(title))]
        found = found or [index for index in range(width) if str(index + 1) == source]
        if not found:
            raise EdgeharError(
                f"{shown} has no column {source!r}. Give a number up to {width}, or one of: "
                f"{listed(filter(None, old), 60)}."
            )
        chosen[found[0]] = name
    for index, name in chosen.items():
        unit = headings.parse(old[index]).unit
        new[index] = (
            f"{name} ({unit})" if unit not in ("", "other") and not headings.parse(name).unit else name
        )
    return new, set(chosen)


def guessed_titles(kinds: Sequence[str], head: Rows, file_quantity: str) -> tuple[list[str], str]:
    """Titles for a table without any, and a warning where they could be otherwise."""
    titles = ["time" if kind in ("time", "datetime") else "" for kind in kinds]
    values = {c: v[np.isfinite(v)] for c, v in head.numbers.items() if np.isfinite(v).any()}
    if "text" in kinds:
        label = kinds.index("text", kinds[:2] == ("text", "text"))
        titles[label] = "label"
        if label == 1 and (0 not in values or _is_seldom_changing_integer(values[0])) and not titles[0]:
            titles[0] = "person"
    for column in list(values)[:3]:
        if not titles[column] and _is_rising(values[column]) and all(titles[c] for c in values if c < column):
            titles[column] = "time"
    last = max(values, default=0)
    if "time" not in titles and len(values) > 3 and _is_last_clock(values[last]):
        titles[last] = "time"
    free = [column for column in values if not titles[column]]
    while (
        len(free) > 3 and len(free) % 3 and _is_seldom_changing_integer(values[free[0]])
    ):  # a device's or a trial's number
        titles[free.pop(0)] = "id"
    for column in free:
        titles[column] = f"column_{column + 1}"
    triples = [free[start : start + 3] for start in range(0, min(len(free) - 2, 6), 3)]
    tables = [complete_rows(head, triple) for triple in triples]
    heavy = [bool(table.size and Level.of(table, None).one_g()) for table in tables]
    quantities, doubt = [], ""
    if triples and file_quantity in (*MOTION, "mag") and len(free) < 6:
        quantities = [{"linear": "linear_acc"}.get(file_quantity, file_quantity)]
    elif any(heavy) or len(free) in (3, 6):
        quantities = ["acc"]
        is_whole = [bool((values[column] == np.rint(values[column])).all()) for column in free[:6]]
        if len(triples) == 2 and len(set(is_whole)) == 1 and all(np.ptp(values[c]) for c in triples[1]):
            quantities = ["gyro", "acc"] if heavy == [False, True] else ["acc", "gyro"]
        elif heavy == [False, True]:
            quantities = ["", "acc"]
        if len(quantities) > 1 or not heavy[0]:
            spans = (
                f"{t[0] + 1} to {t[2] + 1} as {q}" for q, t in zip(quantities, triples, strict=False) if q
            )
            doubt = (
                f"The columns have no names, and were read in the usual order: {' and '.join(spans)}. If "
                "they are other sensors, name them with --columns."
            )
    for quantity, triple in zip(quantities, triples, strict=False):
        for axis, column in zip("xyz" if quantity else "", triple, strict=False):
            titles[column] = f"{quantity} {axis}"
    return titles, doubt


def complete_rows(head: Rows, columns: Sequence[int]) -> NDArray[np.float64]:
    """[column, row]: the rows that have all these columns."""
    table = np.array([head.numbers[column] for column in columns], np.float64)
    return table[:, (np.abs(table) < 1e30).all(axis=0)]


def _is_rising(values: NDArray[np.float64]) -> bool:
    steps = np.diff(values)
    return (
        len(steps) > 1
        and (steps < 0).sum() <= 0.02 * len(steps)
        and (steps > 0).sum() >= max(2, 0.01 * len(steps))
    )


def _is_last_clock(values: NDArray[np.float64]) -> bool:
    """A last column may also be a sensor's or count rows, so it has to rise evenly, and not by one."""
    steps = np.diff(values)
    if len(steps) < 12 or values.min() < 0 or not _is_rising(values):
        return False
    usual = np.median(steps)
    return bool(usual != 1 and np.mean(abs(steps - usual) < 0.5 * usual) > 0.8)


def _is_seldom_changing_integer(values: NDArray[np.float64]) -> bool:
    changes = int(np.count_nonzero(np.diff(values)))
    return bool((values == np.rint(values)).all()) and changes <= 0.01 * len(values)
