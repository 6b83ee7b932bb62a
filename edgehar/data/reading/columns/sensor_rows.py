"""Tables in which each row holds one of several sensors or devices, and a column says which."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading import headings
from edgehar.data.reading.columns.roles import MOTION, ColumnGroup
from edgehar.data.reading.formats.sheet import Header, Rows

_MOST_SENSORS = 32  # named in one column
_ANDROID_TYPES = {
    b"1": "accelerometer",
    b"2": "magnetometer",
    b"4": "gyroscope",
    b"9": "gravity",
    b"10": "linear acceleration",
}


@dataclass(frozen=True)
class Subset:
    """The rows that belong to a sensor, where each row holds only one."""

    # Columns, each with the text that it has in those rows. Without any, other sensors' cells are empty.
    marks: tuple[tuple[int, bytes], ...] = ()

    @property
    def columns(self) -> list[int]:
        return [column for column, _ in self.marks]

    def within(self, rows: Rows) -> NDArray[np.bool_]:
        found = np.ones(len(rows.lines), bool)
        for column, name in self.marks:
            found &= rows.texts[column] == name
        return found


@dataclass(frozen=True)
class Split:
    sensors: list[tuple[ColumnGroup, Subset]]
    kind_column: int | None = None  # says what each row measures
    doubts: tuple[str, ...] = ()


def split_rows(groups: Sequence[ColumnGroup], header: Header, titles: Sequence[str], head: Rows) -> Split:
    whole = Split([(group, Subset()) for group in groups])
    return _by_device(_by_kind(groups, header, titles, head) or whole, titles, head)


def _by_kind(
    groups: Sequence[ColumnGroup], header: Header, titles: Sequence[str], head: Rows
) -> Split | None:
    """Where a column names or numbers each row's sensor, the same x, y and z are several sensors."""
    bare = next((g for g in groups if len(g.columns) == 3 and (not g.quantity or not header.titles)), None)
    if bare is None:
        return None
    for column, cells in head.texts.items():
        role = headings.parse(titles[column]).role
        if header.kinds[column] != "text" or (role == "label" and header.titles):
            continue
        names = [bytes(name) for name in np.unique(cells[~head.broken])[: _MOST_SENSORS + 1]]
        meanings = {name: name.decode(errors="replace") for name in names}
        doubts: tuple[str, ...] = ()
        if role == "type" and all(name.strip().isdigit() for name in names):
            legend = _legend(header.stated.text)
            meanings = {name: (legend or _ANDROID_TYPES).get(name.strip(), "") for name in names}
            doubts = () if legend else (_type_doubt(titles[column], meanings),)
        words = {name: tuple(headings.words_of(meaning)) for name, meaning in meanings.items()}
        kinds = {name: headings.quantity_in(named) for name, named in words.items()}
        sensors = [
            (replace(bare, quantity=kind, words=words[name]), Subset(((column, name),)))
            for name, kind in kinds.items()
            if kind in MOTION
        ]
        if sensors and len(names) <= _MOST_SENSORS:
            return Split(sensors, column, doubts)
    return None


def _legend(text: str) -> dict[bytes, str]:
    """From lines above the table such as `gyroscope = 1` or `1: gyroscope`."""
    pairs = re.findall(r"([a-z][a-z_ ]{2,30}?) ?[=:] ?(\d{1,3})\b(?!\.| ?hz)", text)
    pairs += [(name, code) for code, name in re.findall(r"\b(\d{1,3}) ?[=:] ?([a-z][a-z_ ]{2,30})", text)]
    named = {code.encode(): name for name, code in pairs if headings.names_a_sensor(name)}
    return named if len(named) > 1 else {}


def _type_doubt(title: str, meanings: dict[bytes, str]) -> str:
    taken = ", ".join(f"{int(code)} as {name}" for code, name in meanings.items() if name)
    return (
        f"The column {title!r} numbers several sensors, and was read by Android's numbers: {taken}. If they "
        "mean others, put a line such as '# accelerometer = 0, gyroscope = 1' above the table."
    )


def _by_device(split: Split, titles: Sequence[str], head: Rows) -> Split:
    """Each device that a column names is a placement."""
    for column, cells in head.texts.items():
        if headings.parse(titles[column]).role != "device" or column == split.kind_column:
            continue
        names, counts = np.unique(cells[~head.broken], return_counts=True)
        devices = [bytes(name) for name in names[counts > 0.01 * len(cells)]]
        if not 1 < len(devices) <= _MOST_SENSORS:
            continue
        sensors = []
        for name in devices:
            own = ("device", *headings.words_of(name.decode(errors="replace")))
            for group, subset in split.sensors:
                narrower = Subset((*subset.marks, (column, name)))
                if "" not in group.columns and narrower.within(head).any():
                    sensors.append((replace(group, words=group.words + own), narrower))
        doubts = split.doubts
        if split.kind_column is not None and len(sensors) % len(devices):
            doubts += (
                f"The rows hold several sensors of {len(devices)} devices, which do not all have the same. "
                f"Each value of {titles[column]!r} was read as a placement; choose some with --channels.",
            )
        return Split(sensors, split.kind_column, doubts)
    return split
