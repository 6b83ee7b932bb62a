"""A timeline as a picture: a lane for each activity, or for long recordings a strip for each day."""

from collections.abc import Mapping, Sequence
from datetime import datetime, time, tzinfo
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from edgehar.base.zones import local
from edgehar.data import plot

_MOST_BINS = 1 << 16
_MOST_PANELS = 8
_MOST_DAYS = 60
_DAY = 86400
_GREYS = ("#6b7280", "#d1d5db")  # unknown, not worn


class Piece(Protocol):
    """What is drawn of a `Timeline`."""

    @property
    def time(self) -> NDArray[np.float64]: ...
    @property
    def seconds(self) -> NDArray[np.float64]: ...
    @property
    def activity(self) -> NDArray[np.intp]: ...
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def start(self) -> datetime | None: ...


class Strip:
    """One recording's seconds in each activity, in bins that widen as it grows."""

    def __init__(self, name: str, first: Piece) -> None:
        self.name, self.names, self.start = name, first.names, first.start
        self.width = 0.125  # seconds
        self.seconds = np.zeros((_MOST_BINS, len(self.names)), np.float32)
        self.end = 0.0

    def add(self, piece: Piece) -> None:
        self.end = float(piece.time[-1])
        while self.end >= self.width * _MOST_BINS:
            halved = self.seconds[::2] + self.seconds[1::2]
            self.seconds, self.width = np.concatenate([halved, np.zeros_like(halved)]), 2 * self.width
        counts = np.ceil(piece.seconds / self.width).astype(int)
        back = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5
        shares = np.repeat(piece.seconds / counts, counts)
        bins = np.maximum((np.repeat(piece.time, counts) - back * shares) // self.width, 0).astype(int)
        np.add.at(self.seconds, (bins, np.repeat(piece.activity, counts)), shares)

    def bouts(self, resolution: float) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """[bout, start/length] and each bout's activity."""
        size = max(1, int(resolution / self.width))
        seconds = np.add.reduceat(self.seconds, np.arange(0, int(self.end / self.width) + 1, size))
        main = np.where(seconds.any(axis=1), seconds.argmax(axis=1), -1)
        firsts = np.append(0, np.flatnonzero(np.diff(main)) + 1)
        return np.stack([firsts, np.diff(firsts, append=len(main))], axis=1) * size * self.width, main[firsts]


def _colour(activity: int, names: Sequence[str]) -> Any:
    return _GREYS[activity - len(names)] if activity >= len(names) - 2 else plot.class_colour(activity)


class TimelinePlot:
    def __init__(self, zone: tzinfo | None = None) -> None:
        self._zone = zone
        self._strips: dict[str, Strip] = {}
        self._names: set[str] = set()

    def add(self, name: str, piece: Piece) -> None:
        self._names.add(name)
        if name not in self._strips and len(self._strips) < _MOST_PANELS:
            self._strips[name] = Strip(name, piece)
        if name in self._strips:
            self._strips[name].add(piece)

    def figure(self) -> Any:
        strips = list(self._strips.values())
        heights = [
            1.1 + (0.45 * min(s.end / _DAY + 1, 30) if s.end > _DAY / 2 else 0.27 * min(len(s.names), 60))
            for s in strips
        ]
        figure = plot.new_figure(sum(heights) + 0.3)
        if len(self._names) > len(strips):
            figure.suptitle(f"The first {len(strips)} of {len(self._names)} recordings")
        for axes, strip in zip(
            figure.subplots(len(strips), squeeze=False, height_ratios=heights)[:, 0], strips, strict=True
        ):
            (self._days if strip.end > _DAY / 2 else self._lanes)(axes, strip)
            axes.set_title(plot.plain(strip.name, 100), loc="left", fontsize=11)
            axes.invert_yaxis()
        return figure

    def _lanes(self, axes: Any, strip: Strip) -> None:
        unit, scale = plot.time_unit(strip.end)
        spans, activities = strip.bouts(strip.end / 2000)
        lanes = [n for n in range(len(strip.names)) if n < len(strip.names) - 2 or n in activities]
        for lane, activity in enumerate(lanes):
            axes.broken_barh(
                spans[activities == activity] / scale,
                (lane - 0.4, 0.8),
                color=_colour(activity, strip.names),
                linewidth=0,
            )
        axes.set_yticks(range(len(lanes)), [plot.plain(strip.names[n], 28) for n in lanes])
        since = f" since {local(strip.start, 0, self._zone):%Y-%m-%d %H:%M:%S}" if strip.start else ""
        axes.set(
            xlim=(0, strip.end / scale), ylim=(-0.6, len(lanes) - 0.4), xlabel=unit + since, axisbelow=True
        )
        axes.grid(axis="y", color="#eeeeee")

    def _days(self, axes: Any, strip: Strip) -> None:
        spans, activities = strip.bouts(120)
        days: dict[str, dict[int, list[tuple[float, float]]]] = {}
        for (at, length), activity in zip(
            spans[activities >= 0].tolist(), activities[activities >= 0].tolist(), strict=True
        ):
            while length > 1e-3:
                day, into = f"day {int(at // _DAY) + 1}", at % _DAY
                if strip.start:
                    now = local(strip.start, at, self._zone).replace(tzinfo=None)
                    day, into = f"{now:%a %Y-%m-%d}", (now - datetime.combine(now, time())).total_seconds()
                part = min(length, _DAY - into + 1e-3)
                days.setdefault(day, {}).setdefault(activity, []).append((into / 3600, part / 3600))
                at, length = at + part, length - part
        handles = {}
        for row, by_activity in enumerate(days.values()):
            for activity, bars in by_activity.items():
                handles[activity] = axes.broken_barh(
                    bars, (row - 0.42, 0.84), color=_colour(activity, strip.names), linewidth=0
                )
        step = len(days) // 45 + 1
        axes.set_yticks(range(0, len(days), step), list(days)[::step])
        axes.set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel="hour of the day" if strip.start else "hours")
        shown = sorted(handles)
        names = [" " + plot.plain(strip.names[n], 28) for n in shown]
        axes.legend(
            [handles[n] for n in shown],
            names,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
            fontsize=8,
            ncols=len(shown) // 12 + 1,
        )


def days_figure(days: Mapping[str, Mapping[str, float]], names: Sequence[str]) -> Any:
    """A bar for each day, from its seconds by activity."""
    shown = list(days)[:_MOST_DAYS]
    figure = plot.new_figure(max(3, 1.2 + 0.3 * len(shown)))
    axes, reached = figure.subplots(), np.zeros(len(shown))
    for activity, name in enumerate(names):
        minutes = np.array([days[day].get(name, 0) / 60 for day in shown])
        if minutes.any():
            colour, label = _colour(activity, names), " " + plot.plain(name, 28)
            axes.barh(range(len(shown)), minutes, left=reached, color=colour, label=label)
            reached += minutes
    axes.set_yticks(range(len(shown)), [plot.plain(day) for day in shown])
    axes.set(xlabel="minutes", title=f"The first {len(shown)} of {len(days)} days" * (len(days) > len(shown)))
    axes.invert_yaxis()
    figure.legend(loc="outside right upper", frameon=False, fontsize=8)
    return figure
