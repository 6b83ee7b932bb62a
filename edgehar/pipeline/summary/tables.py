"""The rows of a summary's tables, and the dictionary that explains them."""

import csv
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, time, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

from edgehar.base.ownership import FileKind
from edgehar.data.reading.study.not_data import SUMMARY_TABLES
from edgehar.pipeline.summary.cohort import Member
from edgehar.pipeline.summary.columns import Column, Sums, recorded_seconds
from edgehar.pipeline.summary.definitions import Definitions
from edgehar.pipeline.summary.epochs import Measured
from edgehar.pipeline.summary.local_time import Day

Row = dict[str, Any]  # None stands for an empty cell

KINDS = {
    name: FileKind(f"a table of {name}", mark.encode(), len(mark)) for name, mark in SUMMARY_TABLES.items()
}
_WEEKDAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"
_PERSON = Column("person", "", "From the folders, the file's name or its header.")
_FILES = [
    _PERSON,
    Column("file", "", "The recording, below the study's folder."),
    Column("recorded_hours", "hours", "Time with samples; empty for a file that was left out."),
    Column("start", "", "By the file's own clock."),
    Column("rate_hz", "Hz", "As measured."),
    Column("calibrated", "0 or 1", "Whether offset and gain were corrected (van Hees et al. 2014)."),
    Column("why_not_calibrated", "", "Empty where they were."),
    Column("still_periods", "count", "The periods of 10 s that the calibration had to go by."),
    Column("error_before_mg", "milli-g", "Their mean distance from 1 g, as recorded."),
    Column("error_after_mg", "milli-g", "The same in the signal that was summarised."),
    *(Column(f"gain_{axis}", "", "Corrected = gain * recorded + offset.") for axis in "xyz"),
    *(Column(f"offset_{axis}_mg", "milli-g", "As for the gain.") for axis in "xyz"),
    Column("problem", "", "Why the file was left out, or the doubts about it."),
]


class Tables:
    def __init__(self, layout: Sums, definitions: Definitions) -> None:
        self._layout, self._definitions = layout, definitions
        figures = layout.shown
        valid = f"1 if the sensor was worn for {definitions.valid_hours:g} hours or more."
        self.columns: dict[str, list[Column]] = {
            "days": [
                _PERSON,
                Column("date", "", "From local midnight. Empty in the row of a file that was left out."),
                Column("weekday", "", "In English."),
                Column("valid", "0 or 1", valid),
                Column("day_minutes", "minutes", "Worn, not worn and missing: 1440, but for a clock change."),
                *figures,
                Column("problem", "", "Why a file was left out, in its own row."),
            ],
            "people": [
                _PERSON,
                Column("valid_days", "count", "The days that the means are taken over."),
                Column("days", "count", "Valid or not."),
                *(Column(one.name, one.unit, "The mean over the valid days.") for one in figures),
                Column("problem", "", "The doubts about this person's files and days."),
            ],
            "files": _FILES,
            "epochs": [
                _PERSON,
                Column("epoch_start", "", "Local time. An epoch without samples has no row."),
                *(Column(one.name, one.unit, "As for a day.") for one in figures),
            ],
        }

    def _row(self, table: str, **cells: Any) -> Row:
        return dict.fromkeys(column.name for column in self.columns[table]) | cells

    def day(self, person: str, day: Day) -> Row:
        cells = self._layout.cells(day.sums.sum(axis=0, dtype=np.float64), day.seconds)
        worn = cells["worn_minutes"]
        return self._row(
            "days",
            person=person,
            date=day.name,
            weekday=day.date and _WEEKDAYS[day.date.weekday()],
            valid=int(worn > 0 and worn >= 60 * self._definitions.valid_hours),
            day_minutes=round(day.seconds / 60, 3),
            **cells,
        )

    def left_out(self, person: str, reason: str) -> Row:
        return self._row("days", person=person, valid=0, problem=reason)

    def person(self, person: str, days: Sequence[Row], problems: Sequence[str]) -> Row:
        valid = [day for day in days if day["valid"]]
        means = {
            column.name: round(sum(day[column.name] for day in valid) / len(valid), 2)
            for column in self._layout.shown
            if valid and valid[0][column.name] is not None
        }
        problem = " ".join(problems) or None
        return self._row(
            "people", person=person, valid_days=len(valid), days=len(days), problem=problem, **means
        )

    def file(self, member: Member, measured: Measured | None, problems: Sequence[str]) -> Row:
        row = self._row("files", person=member.person, file=member.name, problem=" ".join(problems) or None)
        if measured is None:
            return row
        found = measured.calibration
        row |= {
            "recorded_hours": round(float(recorded_seconds(measured.sums).sum(dtype=np.float64)) / 3600, 3),
            "start": measured.start and measured.start.isoformat(timespec="seconds"),
            "rate_hz": round(measured.rate_hz, 2),
            "calibrated": int(not found.why_not),
            "why_not_calibrated": found.why_not or None,
            "still_periods": found.points,
            "error_before_mg": found.error_before_mg and round(found.error_before_mg, 2),
            "error_after_mg": found.error_after_mg and round(found.error_after_mg, 2),
        }
        for axis, gain, offset in zip("xyz", found.gain, found.offset, strict=True):
            row |= {f"gain_{axis}": round(gain, 5), f"offset_{axis}_mg": round(1000 * offset, 2)}
        return row

    def epochs(self, person: str, day: Day) -> Iterator[Row]:
        for row, seconds in enumerate(day.clock.tolist()):
            zone = None if day.offsets is None else timezone(timedelta(seconds=int(day.offsets[row])))
            clock = time(seconds // 3600, seconds // 60 % 60, seconds % 60, tzinfo=zone)
            start = datetime.combine(day.date, clock).isoformat() if day.date else f"{day.name} {clock}"
            cells = self._layout.cells(day.sums[row], self._definitions.epoch_seconds)
            yield {"person": person, "epoch_start": start, **cells}

    def dictionary(self, settings: Mapping[str, Any]) -> Iterator[Row]:
        for table, columns in self.columns.items():
            for one in columns:
                yield {"table": table, "column": one.name, "unit": one.unit, "meaning": one.meaning}
        for name, value in settings.items():
            yield {"table": "settings", "column": name, "unit": "", "meaning": value}

    @contextmanager
    def writing(self, table: str, path: Path) -> Iterator[Callable[[Iterable[Row]], None]]:
        """Yield a function that adds rows. The file appears if the block finishes."""
        names = [one.name for one in self.columns.get(table, ())] or SUMMARY_TABLES[table].split(",")
        with (
            KINDS[table].writing(path) as partial,
            partial.open("w", encoding="utf-8", errors="replace", newline="") as file,
        ):
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(map(_as_text, names))
            yield lambda rows: writer.writerows([_as_text(row[name]) for name in names] for row in rows)


def _as_text(cell: Any) -> Any:
    """Kept from being run as a spreadsheet's formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@") else cell
