"""Labels each sample of a recording from the tables of start and end times that apply to it."""

import re
from collections.abc import Sequence

import numpy as np

from edgehar.data.names import label_name, listed, naturally
from edgehar.data.reading.recording.recording_file import Reading
from edgehar.data.reading.study.grouping import RecordingTables
from edgehar.data.reading.study.labels_table import LabelTable
from edgehar.data.reading.study.stretches import Stretch
from edgehar.data.recording import UNLABELLED, KnownCount

_FOLDERS = "labels", "annotations"  # whose tables are for recordings anywhere
_WHOLE = 0.95  # of a span has to lie between two gaps for its count to hold


def label_by_time(
    parts: Sequence[Stretch],
    rate: float,
    reading: Reading,
    found: RecordingTables,
    person: str,
    tables: Sequence[LabelTable],
    declared: bool,
) -> None:
    paths = [table.sheet.path for table, _ in found.tables]
    length = parts[-1].time + len(parts[-1].samples) / rate
    spans = []
    for table in tables:
        where = table.sheet.path
        own = re.sub(r"(?i)[ ._-]*(labels?|annotations?)[ ._-]*", "", where.name)
        is_near = paths[0].is_relative_to(where.parent) or where.parent.name.lower() in _FOLDERS
        is_general = len(tables) == 1 or not own
        if declared or (
            is_near and (is_general or own in (found.stem, *found.folders, *(p.name for p in paths)))
        ):
            spans += [
                (table, span, *table.seconds(span, reading, length))
                for span in table.spans_for(paths, person)
            ]
    classes = naturally(filter(None, (label_name(span.label) for _, span, *_ in spans)))
    for part in parts:
        part.labels, part.classes = np.full(len(part.samples), UNLABELLED, np.int16), classes
        for table, span, start, end in spans:
            first, stop = (
                int(np.clip(np.ceil((t - part.time) * rate - 1e-3), 0, len(part.samples)))
                for t in (start, end)
            )
            if first < stop and (name := label_name(span.label)):
                part.labels[first:stop] = classes.index(name)
                part.person = part.person or span.person
                table.used[span.line].add(reading.name)
                is_whole = (stop - first) / rate >= _WHOLE * (min(end, length) - max(start, 0))
                if (count := table.count(span)) is not None and is_whole:
                    part.counts += (KnownCount(first / rate, stop / rate, count),)


def doubts_about(tables: Sequence[LabelTable]) -> list[str]:
    notes = [table.doubt for table in tables if table.doubt]
    for table in tables:
        unused = [span.line for span in table.spans if span.line not in table.used and label_name(span.label)]
        if unused:
            notes.append(
                f"{table.sheet.shown}: {len(unused)} of {len(table.spans)} rows fall in no recording "
                f"(lines {listed(unused, 10)}). Check their files, units and time zone."
            )
        if table.unread_counts:
            notes.append(
                f"{table.sheet.shown}: the count is no whole number in lines "
                f"{listed(sorted(table.unread_counts), 10)}, so those rows only give a label."
            )
        if shared := [
            span for span in table.spans if not span.file and len(table.used.get(span.line, ())) > 1
        ]:
            notes.append(
                f"{table.sheet.shown}: line {shared[0].line} labels several recordings "
                f"({listed(sorted(table.used[shared[0].line]), 3)}). If it is meant for one, add a column "
                "named file."
            )
    return notes
