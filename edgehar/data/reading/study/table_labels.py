"""Labels each sample of a recording from the tables of start and end times that apply to it."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edgehar.data.ledger import Ledger
from edgehar.data.names import label_name, listed, naturally, person_key
from edgehar.data.reading.study.grouping import RecordingTables
from edgehar.data.reading.study.labels_table import LabelSpan, LabelTable
from edgehar.data.reading.study.stretches import Stretch, Take
from edgehar.data.recording import UNLABELLED, KnownCount

_FOLDERS = "labels", "annotations"  # whose tables are for recordings anywhere
_TOUCHING = 2  # samples that neighbouring rows may share through rounding
_WHOLE = 0.95  # of a span has to lie between two gaps for its count to hold
_NO_ROW = -1


@dataclass(eq=False)
class _Row:
    """A row of a table, and what became of it."""

    table: LabelTable
    span: LabelSpan
    label: str
    is_named: bool = False  # its file and person fit some recording
    is_inside: bool = False  # and its times do too
    labelled: set[str] = field(default_factory=set)  # the recordings in which it holds

    def __str__(self) -> str:
        return f"line {self.span.line} ({self.label})"


@dataclass(frozen=True)
class _Placed:
    row: _Row
    start: float  # seconds since the recording's first row
    end: float

    def samples_in(self, part: Stretch, rate: float) -> slice:
        """A moment, or a span that falls between two samples, gets one."""
        first, stop = (math.ceil((time - part.time) * rate - 1e-3) for time in (self.start, self.end))
        return slice(max(first, 0), max(0, min(max(stop, first + 1), len(part.samples))))

    def encloses(self, other: "_Placed") -> bool:
        return self.start <= other.start and other.end <= self.end and self.length > other.length

    @property
    def length(self) -> float:
        return self.end - self.start


class TableLabels:
    """Where rows overlap, one that lies within another wins. Otherwise neither is believed."""

    def __init__(self, tables: Sequence[LabelTable], is_declared: bool) -> None:
        self._is_declared = is_declared
        self._rows = {t: {s.line: _Row(t, s, label_name(s.label)) for s in t.spans} for t in tables}
        self._nested: dict[tuple[_Row, _Row], None] = {}  # the inner row and the outer
        self._crossed: dict[tuple[_Row, _Row], None] = {}

    def apply(self, take: Take) -> bool:
        """Label the take, unless no row falls in it."""
        by_person = {who: self._placed(take, who) for who in {part.person for part in take.parts}}
        classes = naturally(one.row.label for placed in by_person.values() for one in placed)
        results = [self._labels(take, part, by_person[part.person], classes) for part in take.parts]
        if not any((labels != UNLABELLED).any() for labels in results) and not take.disputed:
            return False
        for part, labels in zip(take.parts, results, strict=True):
            take.overruled += _contradicted(part, labels, classes) / take.rate_hz
            part.labels, part.classes = labels, classes
        return True

    def _placed(self, take: Take, person: str) -> list[_Placed]:
        """The rows that are meant for the take, the longest first."""
        paths = [table.sheet.path for table, _ in take.found.tables]
        placed = []
        for table, rows in self._rows.items():
            if not self._reaches(table, take.found):
                continue
            for span in table.spans_for(paths, person or take.person):
                if (row := rows[span.line]).label:
                    row.is_named = True
                    placed.append(_Placed(row, *table.seconds(span, take.reading, take.end)))
            table.check_unit([(one.start, one.end) for one in placed if one.row.table is table], take.end)
        return sorted(placed, key=lambda one: -one.length)

    def _reaches(self, table: LabelTable, found: RecordingTables) -> bool:
        where, paths = table.sheet.path, [own.sheet.path for own, _ in found.tables]
        own = re.sub(r"(?i)[ ._-]*(labels?|annotations?)[ ._-]*", "", where.name)
        is_near = paths[0].is_relative_to(where.parent) or where.parent.name.lower() in _FOLDERS
        is_named = own in (found.stem, *found.folders, *(path.name for path in paths))
        return self._is_declared or (is_near and (len(self._rows) == 1 or not own or is_named))

    def _labels(
        self, take: Take, part: Stretch, placed: Sequence[_Placed], classes: tuple[str, ...]
    ) -> NDArray[np.int16]:
        labels = np.full(len(part.samples), UNLABELLED, np.int16)
        owners = np.full(len(labels), _NO_ROW, np.int32)  # positions in `placed`
        disputed = np.zeros(len(labels), bool)
        slices = (one.samples_in(part, take.rate_hz) for one in placed)
        inside = [(number, where) for number, where in enumerate(slices) if where.start < where.stop]
        for number, where in inside:
            one, before = placed[number], owners[where]
            one.row.is_inside = True
            for earlier in _distinct(before):
                other, shared = placed[earlier], before == earlier
                if other.row.label == one.row.label:
                    continue
                if other.encloses(one):
                    disputed[where][shared] = False
                    if one.length:  # a moment is expected to lie within something
                        self._nested[one.row, other.row] = None
                elif np.count_nonzero(shared) > _TOUCHING or shared.all():
                    disputed[where][shared] = True
                    self._crossed[one.row, other.row] = None
            owners[where], labels[where] = number, classes.index(one.row.label)
        labels[disputed] = UNLABELLED
        take.disputed += np.count_nonzero(disputed) / take.rate_hz
        for number, where in inside:
            if (labels[where] == classes.index(placed[number].row.label)).any():
                _note_use(placed[number], where, take, part)
        return labels

    def account(self, ledger: Ledger) -> None:
        """Once every take has been labelled."""
        for table, rows in self._rows.items():
            ledger.find("rows", len(table.spans))
            _enter_rows(table, list(rows.values()), ledger)
            for note in table.doubts:
                ledger.guess(note, warn=True)
            if table.unread_counts:
                ledger.guess(
                    f"{table.sheet.shown}: the count is no whole number in lines "
                    f"{listed(sorted(table.unread_counts), 10)}, so those rows only give a label.",
                    warn=True,
                )
            if shared := [row for row in rows.values() if not row.span.file and len(row.labelled) > 1]:
                ledger.guess(
                    f"{table.sheet.shown}: line {shared[0].span.line} labels several recordings "
                    f"({listed(sorted(shared[0].labelled), 3)}). If it is meant for one, add a column "
                    "named file.",
                    warn=True,
                )
        for shown, pairs in _by_table(self._nested, "lies within").items():
            ledger.conflict(
                f"{shown}: rows overlap, and the shorter one's label was taken: {listed(pairs, 5)}."
            )
        for shown, pairs in _by_table(self._crossed, "and").items():
            ledger.conflict(
                f"{shown}: rows overlap and contradict each other, so the time that they share has no label: "
                f"{listed(pairs, 5)}. Correct their times."
            )

    def people(self) -> set[str]:
        """Those whom the tables name in rows that fit no recording."""
        rows = (row for rows in self._rows.values() for row in rows.values())
        return {row.span.person for row in rows if row.label and row.span.person and not row.is_named}


def _note_use(one: _Placed, where: slice, take: Take, part: Stretch) -> None:
    """A row that holds may also give the part its person, and a count."""
    row, start, end = one.row, where.start / take.rate_hz, where.stop / take.rate_hz
    row.labelled.add(take.reading.name)
    if not part.person and person_key(row.span.person) != person_key(take.person):
        part.person = row.span.person
    seconds = min(one.end, take.end) - max(one.start, 0)
    if (count := row.table.count(row.span, seconds)) is not None and end - start >= _WHOLE * seconds:
        part.counts = tuple(sorted([*part.counts, KnownCount(start, end, count)]))


def _distinct(owners: NDArray[np.int32]) -> list[int]:
    starts = np.r_[0, np.flatnonzero(owners[1:] != owners[:-1]) + 1]
    return sorted(set(owners[starts].tolist()) - {_NO_ROW})


def _contradicted(part: Stretch, labels: NDArray[np.int16], classes: tuple[str, ...]) -> int:
    """How many samples the part's own column puts in another of the table's classes."""
    if part.labels is None:
        return 0
    numbers = [classes.index(name) if name in classes else UNLABELLED for name in part.classes]
    own = np.array([*numbers, UNLABELLED], np.int16)[part.labels]
    return int(np.count_nonzero((own != labels) & (own != UNLABELLED) & (labels != UNLABELLED)))


def _by_table(pairs: dict[tuple[_Row, _Row], None], joint: str) -> dict[str, list[str]]:
    told = defaultdict(list)
    for one, other in pairs:
        elsewhere = f" of {other.table.sheet.shown}" * (other.table is not one.table)
        told[one.table.sheet.shown].append(f"{one} {joint} {other}{elsewhere}")
    return told


def _enter_rows(table: LabelTable, rows: Sequence[_Row], ledger: Ledger) -> None:
    shown = table.sheet.shown
    ledger.add("rows", "used", shown, amount=sum(bool(row.labelled) for row in rows))
    ledger.add("rows", "aside", shown, "no label", sum(not row.label for row in rows))
    lost = defaultdict(list)
    for row in rows:
        if row.label and not row.labelled:
            lost[_why_lost(row)].append(row)
    for (what, advice), alike in lost.items():
        lines = listed((row.span.line for row in alike), 10)
        named = naturally(" ".join(filter(None, [row.span.person, row.span.file])) for row in alike)
        reason = f"{shown}: {len(alike)} of {len(rows)} rows {what} (lines {lines}). {advice}"
        ledger.add(
            "rows", "left_out", shown, reason + f" {listed(named, 5)}." * advice.endswith(":"), len(alike)
        )


def _why_lost(row: _Row) -> tuple[str, str]:
    if row.is_inside:
        return "are covered by rows with other labels", "Correct their times."
    if row.is_named:
        return "fall in no recording", "Check their units and time zone."
    if row.span.file or row.span.person:
        return "fit no recording's file or person", "They name:"
    return (
        "are for no recording",
        "Put the table beside its recording, under the same name with _labels added.",
    )
