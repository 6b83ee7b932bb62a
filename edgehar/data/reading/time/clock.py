"""A table's clock: which column, in what unit, at what rate, and from what moment."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading import dates, headings
from edgehar.data.reading.formats import cells
from edgehar.data.reading.formats.sheet import Header, Rows, Sheet
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.time.rate import Pace, pace_of, round_rate
from edgehar.data.reading.time.stamps import Stamps, best_spelling, first_strays, unevenness
from edgehar.data.reading.time.ticks import (
    UNIX_ERA,
    Tick,
    clock_parts,
    evident_tick,
    guessed_tick,
    unlikely_unit,
)
from edgehar.runtime.input.clock import longest_bridge
from edgehar.runtime.input.interpolation import is_exact

_LONGEST_PACKET = 1.5  # seconds between bursts, beyond which rows with a steady step are short takes
_FASTEST_TAKE = 400  # Hz; rows that come faster are a backlog
_COUNTER_BITS = (8, 10, 12, 16, 20, 24, 31, 32)
_NO_RATE = "Give the rate with --rate, or in edgehar.ini."


@dataclass(eq=False)
class Clock:
    """Without `stamps`, rows are counted."""

    stamps: Stamps | None = None
    title: str = ""
    tick: float = 1.0  # seconds
    rate_hz: float | None = None
    is_exact: bool = True  # the rate was stated or the stamps keep to it, as opposed to an estimate
    source: str = ""  # of the rate, in words
    first: float = 0.0  # the first reading, in seconds
    first_line: int = 0  # rows above it have stray stamps
    start: datetime | None = None
    is_calendar: bool = False  # the readings are dates, and not only counted from `start`
    gap: float = longest_bridge(math.inf)
    burst: float = 0.0  # seconds
    is_ragged: bool = False  # as in `Pace`
    wraps: tuple[float, ...] = ()  # periods after which the readings may start again, in seconds
    blanks_split: bool = False
    problem: str = ""  # why there is no rate
    doubts: list[str] = field(default_factory=list)

    def unit_doubt(self) -> str:
        """For a clock of movement, a warning where its title's unit gives a rate that no such sensor has."""
        unit = headings.parse(self.title).unit
        if not (self.rate_hz and self.stamps and self.stamps.kind == "number") or self.is_calendar:
            return ""
        return unlikely_unit(self.title, unit, self.rate_hz)


def _first_time(column: NDArray[np.bytes_]) -> str:
    return next(filter(dates.is_time, (cell.decode(errors="replace") for cell in column)), "")


def _is_unset(moment: float, clock: Clock) -> bool:
    """Whether a device's calendar differs from the clock's time of day by more than a time zone could."""
    return clock.wraps == (dates.DAY,) and clock.first > 3600 and (moment - clock.first + 60) % 1800 > 120


def _moment(seconds: float, own_zone: int | None, stated_zone: int | None) -> datetime | None:
    """Date text without a zone of its own is in the zone that the metadata states."""
    if own_zone is None:
        return dates.moment(seconds - (stated_zone or 0), stated_zone)
    return dates.moment(seconds, own_zone)


class ClockFinder:
    """Chooses a clock for each sensor of a table, from the table's first rows."""

    def __init__(
        self, sheet: Sheet, header: Header, titles: Sequence[str], head: Rows, options: ReadOptions
    ) -> None:
        self._titles, self._head, self._about, self._options = titles, head, header.stated, options
        roles = [headings.parse(title).role for title in titles]
        usable = {c: kind for c, kind in enumerate(header.kinds) if titles[c] or not options.columns}
        texts = {c: _first_time(head.texts[c]) for c, kind in usable.items() if kind == "time"}
        typed = [c for c, kind in usable.items() if kind == "datetime"]
        order, self._date_doubt = self._date_order(sheet, texts)
        self._zones = {c: dates.parse_one(text, order).zone for c, text in texts.items()} | header.zones
        self._dated = {c for c, text in texts.items() if dates.has_date(text)}
        self._hourless = {c for c, text in texts.items() if text.count(":") == 1 and "." in text[-4:]}
        day = next((c for c in self._dated if not dates.has_time_of_day(texts[c])), None)
        self._order = order
        self._candidates = [
            best_spelling(Stamps((c,) if c in self._dated or day is None else (c, day), "time", order), head)
            for c in texts
            if dates.has_time_of_day(texts[c])
        ]
        self._candidates += [Stamps((c,), "datetime", order) for c in typed]
        self._dated.update(typed)
        numeric = [c for c in head.numbers if header.kinds[c] != "datetime"]
        if parts := clock_parts(titles, {column: head.numbers[column] for column in numeric}):
            self._candidates.append(Stamps(tuple(parts), "parts", order, worths=tuple(parts.values())))
        numeric = [column for column in numeric if column not in parts]
        self._candidates += [Stamps((c,), "number", order) for c in numeric if roles[c] == "time"]
        self._counters = [Stamps((c,), "number", order) for c in numeric if roles[c] == "counter"]
        self._readings = {stamps: stamps.read(head) for stamps in self._candidates + self._counters}
        self._found: dict[tuple[Stamps | None, bytes], Clock] = {}

    def clock_for(
        self, present: NDArray[np.bool_], quantity: str, placement: Sequence[str], column: int
    ) -> Clock:
        """For a sensor with values in the rows `present`. Sensors that share a clock get one object."""

        def merit(stamps: Stamps) -> tuple[object, ...]:
            readings, words = self._seen(stamps, present), self._words(stamps)
            moving = float(np.mean(np.sign(np.diff(readings)))) if len(readings) > 1 else 0.0
            named = headings.quantity_in(words)
            is_twin = self._titles.count(self._titles[stamps.columns[0]]) > 1
            return (
                moving > 0 and np.mean(np.diff(readings) < 0) < 0.2,
                bool(placement) and set(placement) <= set(words),
                named == quantity or (named == "acc" and quantity == "linear"),
                named in ("", "other"),
                (stamps.columns[0] < column, stamps.columns[0]) if is_twin else (True, -1),
                round(moving * 3),
                bool({"sensor", "device", "sample", "header"} & set(words)),
                stamps.kind in ("number", "parts"),
                unevenness(readings) < 0.3,
                len(readings) > 0 and abs(readings[0]) > 1e8,  # files of one recording share such a clock
                -unevenness(readings),
            )

        best = max(self._candidates, key=merit, default=None)
        key = best, present.tobytes()
        if key not in self._found:
            timed = present.copy()
            if best:
                rows = np.flatnonzero(present & (np.abs(self._readings[best]) < 1e30))
                strays = rows[: first_strays(self._readings[best][rows])]
                timed[strays] = False
            clock = self._timed(best, timed) if best else self._counted(present, "It has no clock.")
            if best and clock.stamps is best and len(strays):
                clock.first_line = int(self._head.lines[strays[-1]]) + 1
            if clock.rate_hz:
                usual = longest_bridge(clock.rate_hz)
                clock.gap = max(self._options.max_gap or usual, 1.5 / clock.rate_hz)
            self._set_start(clock, timed)
            self._found[key] = clock
        return self._found[key]

    def _words(self, stamps: Stamps) -> tuple[str, ...]:
        return headings.parse(self._titles[stamps.columns[0]]).words

    def _seen(self, stamps: Stamps, present: NDArray[np.bool_]) -> NDArray[np.float64]:
        readings = self._readings[stamps][present]
        return readings[np.abs(readings) < 1e30]

    def _stated_rate(self) -> tuple[float | None, str]:
        return (
            (self._options.rate_hz, "declared")
            if self._options.rate_hz
            else (self._about.rate_hz, "the metadata")
        )

    def _counted(self, present: NDArray[np.bool_], why: str) -> Clock:
        rate, source = self._stated_rate()
        if not rate:
            return Clock(problem=f"{why} {_NO_RATE}")
        clock = Clock(rate_hz=rate, source=source)
        for stamps in self._counters:  # a counter shows where packets were dropped
            readings = self._seen(stamps, present)
            if len(readings) > 2 and np.mean(np.diff(readings) == 1) > 0.6:
                clock.stamps, clock.title = stamps, self._titles[stamps.columns[0]]
                clock.tick, clock.first = 1 / rate, readings[0] / rate
                clock.wraps = tuple((1 << bits) / rate for bits in _COUNTER_BITS)
                return clock
        # Blank lines after every so many rows are a sketch's way to end a gesture.
        runs = np.diff(np.unique(np.searchsorted(self._head.lines, [0, *self._head.blanks])))
        clock.blanks_split = len(runs) >= 2 and runs[0] >= 16 and np.mean(runs == runs[0]) > 0.8
        return clock

    def _timed(self, stamps: Stamps, present: NDArray[np.bool_]) -> Clock:
        readings, title = self._seen(stamps, present), self._titles[stamps.columns[0]] or "the time column"
        steps = np.diff(readings)
        if np.sum(steps < 0) > 2 * np.sum(steps > 0):
            return Clock(
                problem=f"Its clock, {title!r}, runs backwards. Sort the rows with the oldest first."
            )
        if np.sum(steps < 0) > 2 + 0.5 * np.sum(steps > 0):
            return self._counted(present, f"Its column {title!r} goes up and down, so it is no clock.")
        pace = pace_of(readings)
        stated, source = self._stated_rate()
        if pace is None or (np.count_nonzero(steps) < 2 < len(steps) - 2):
            return self._counted(
                present, f"Its clock, {title!r}, hardly moves; a spreadsheet may have rounded it."
            )
        others = self._other_rates(stamps, present)
        unit = self._tick(stamps, pace, readings, others)
        if pace.burst and (steady := pace_of(readings, in_bursts=False)) and np.mean(steps > 0) > 0.9:
            own = unit if unit.seconds else self._tick(stamps, steady, readings, others)
            seconds = own.seconds or 0
            if pace.burst * seconds > _LONGEST_PACKET and steady.step * seconds * _FASTEST_TAKE >= 1:
                pace, unit = steady, own
        tick, reason = unit.seconds, unit.reason
        if not tick:
            return Clock(problem=f"Its clock, {title!r}, {reason}")
        measured = 1 / (pace.step * tick)
        if not 1e-4 < measured < 1e6:
            return Clock(
                problem=f"Its clock, {title!r}, gives {measured:.3g} Hz. Give its unit with --time-unit."
            )
        rate = round_rate(measured, pace.error)
        clock = Clock(
            stamps, title, tick, rate, is_exact(rate, readings * tick), f"the clock {title!r}{reason}"
        )
        clock.first, clock.burst = float(readings[0]) * tick, pace.burst * tick
        clock.is_ragged = pace.is_ragged
        clock.doubts += [unit.doubt] if unit.doubt else []
        seconds = float(readings[-1] - readings[0]) * tick
        waits = steps[steps * tick > longest_bridge(rate)] * tick
        if rate > _FASTEST_TAKE and len(waits) >= 3 and waits.sum() > 0.8 * seconds > 0:
            clock.doubts.append(
                f"Its rows come in bursts: either short takes at {rate:g} Hz, or a steady signal that was "
                "stamped on arrival. The first was taken; for the second, give --columns time=none --rate "
                f"{len(steps) / (seconds + float(np.median(waits))):.3g}."
            )
        for other, (other_rate, other_seconds) in others.items():
            # Jitter alone can upset a rate, and a pause or a coarse stamp alone a length.
            is_other_rate = abs(other_rate / measured - 1) > 0.02 + 3 * pace.error
            if is_other_rate and abs(other_seconds - seconds) > 0.02 * abs(seconds) + 1:
                clock.doubts.append(
                    f"Its two clocks disagree: {title!r} gives {rate:g} Hz and {other!r} gives "
                    f"{other_rate:.4g} Hz. The first was followed; choose with --columns 'time={other}'."
                )
        if stated and abs(stated / measured - 1) < 0.03:
            clock.rate_hz, clock.is_exact, clock.source = stated, True, f"{source}, and {clock.source}"
        elif stated and abs(stated / measured - 1) > 0.1:
            clock.doubts.append(
                f"Its clock gives {rate:g} Hz, against {stated:g} Hz ({source}). The clock was followed; "
                f"to set it aside, give --columns time=none --rate {stated:g}."
            )
        if stamps.kind == "number":
            periods = _COUNTER_BITS if (readings == np.rint(readings)).all() else ()
            clock.wraps = tuple((1 << bits) * tick for bits in periods)
        elif not self._dated & set(stamps.columns):
            clock.wraps = (3600,) if stamps.columns[0] in self._hourless else (dates.DAY,)
        return clock

    def _evident_tick(self, stamps: Stamps, pace: Pace, readings: NDArray[np.float64]) -> Tick | None:
        if stamps.kind != "number":
            return Tick(1.0)
        unit = headings.parse(self._titles[stamps.columns[0]]).unit
        return evident_tick(unit, float(readings[0]), pace.step)

    def _tick(
        self,
        stamps: Stamps,
        pace: Pace,
        readings: NDArray[np.float64],
        others: dict[str, tuple[float, float]],
    ) -> Tick:
        if stamps.kind == "number" and (declared := self._options.time_unit):
            return Tick(headings.tick_seconds(declared), f", in {declared} as declared")
        unit = headings.parse(self._titles[stamps.columns[0]]).unit
        if evident := self._evident_tick(stamps, pace, readings):
            return evident
        if declared_rate := self._options.rate_hz:
            return guessed_tick(unit, pace.step, declared_rate, "declared")
        if others:
            return guessed_tick(unit, pace.step, next(iter(others.values()))[0], "another clock")
        return guessed_tick(unit, pace.step, self._about.rate_hz, "metadata")

    def _other_rates(self, chosen: Stamps, present: NDArray[np.bool_]) -> dict[str, tuple[float, float]]:
        """By title, the rate and the length by each other clock that times the same rows in a known unit."""
        found = {}
        for stamps in self._candidates:
            title, words = self._titles[stamps.columns[0]], self._words(stamps)
            is_anothers = self._titles.count(title) > 1 or any(map(headings.tells_sensors_apart, words))
            readings = self._seen(stamps, present)
            if stamps is chosen or is_anothers or len(readings) < 0.9 * present.sum():
                continue
            steps = np.diff(readings)
            if np.sum(steps > 0) < 8 + 10 * np.sum(steps < 0) or not (pace := pace_of(readings)):
                continue
            if (tick := self._evident_tick(stamps, pace, readings)) and tick.seconds:
                found[title] = 1 / (pace.step * tick.seconds), float(steps.sum()) * tick.seconds
        return found

    def _set_start(self, clock: Clock, present: NDArray[np.bool_]) -> None:
        zone = self._about.zone
        for stamps in self._candidates:
            readings = self._seen(stamps, present)
            if self._dated & set(stamps.columns) and len(readings) and not _is_unset(readings[0], clock):
                clock.start = _moment(readings[0], self._zones.get(stamps.columns[0]), zone)
                clock.is_calendar = stamps is clock.stamps
                clock.doubts += self._date_doubt
                return
        if clock.stamps and clock.tick == dates.DAY:
            clock.start = dates.moment(clock.first - 25569 * dates.DAY, None)
            clock.is_calendar = True
        elif UNIX_ERA[0] < clock.first < UNIX_ERA[1]:
            clock.start, clock.is_calendar = dates.moment(clock.first, zone or 0), True
        elif (since := self._unix_start(present)) is not None:
            clock.start = dates.moment(since, zone or 0)
        elif cells.kind(self._about.start) == "number":
            clock.start = dates.moment(float(self._about.start), zone or 0)
        elif self._about.start:
            stated = dates.parse_one(self._about.start, self._order)
            clock.start = _moment(stated.seconds[0], stated.zone, zone)
            clock.doubts += self._date_doubt

    def _unix_start(self, present: NDArray[np.bool_]) -> float | None:
        """From a column other than the clock, such as the host's time beside the device's."""
        for stamps in self._candidates:
            readings = self._seen(stamps, present)
            if stamps.kind == "number" and (pace := pace_of(readings)):
                tick = self._evident_tick(stamps, pace, readings)
                if tick and tick.seconds and UNIX_ERA[0] < readings[0] * tick.seconds < UNIX_ERA[1]:
                    return float(readings[0]) * tick.seconds
        return None

    def _date_order(self, sheet: Sheet, texts: dict[int, str]) -> tuple[str, list[str]]:
        if declared := self._options.date_order or self._about.date_order:
            return declared, []
        column, first = next(
            ((c, t) for c, t in [*texts.items(), (-1, self._about.start)] if dates.needs_order(t)), (-1, "")
        )
        if not first or "." in first[:6]:
            return "dmy", []
        begins = {order: dates.parse_one(first, order).seconds[0] for order in ("dmy", "mdy")}
        possible = [order for order, seconds in begins.items() if math.isfinite(seconds)]
        if len(possible) < 2:
            return (possible or ["ymd"])[0], []
        # A recording that runs past midnight shows which number is the day.
        for cell in filter(dates.needs_order, sheet.spaced_cells(column)) if column >= 0 else ():
            later = {
                order: np.nan_to_num(abs(dates.parse_one(cell, order).seconds[0] - begun), nan=1e12)
                for order, begun in begins.items()
            }
            if later["dmy"] != later["mdy"]:
                return min(later, key=later.__getitem__), []
        order = "mdy" if first.strip().lower().endswith("m") else "dmy"
        if begins["dmy"] == begins["mdy"]:
            return order, []
        return order, [
            f"The date {first.strip()!r} has the day first (dmy) or the month first (mdy). It was read as "
            f"{order}; choose with --date-order."
        ]
