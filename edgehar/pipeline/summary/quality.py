"""The quality page: each person's days as strips, with the doubtful people first."""

from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.tags import Html, tag
from edgehar.evaluate.report.charts import colour
from edgehar.evaluate.report.markup import aside, paragraph, section, table, tiles
from edgehar.evaluate.report.page import write_page
from edgehar.pipeline.summary.columns import ENMO, NOT_WORN, WORN, Sums
from edgehar.pipeline.summary.local_time import DAY, Day
from edgehar.pipeline.summary.tables import Row

_BIN = 600  # seconds
_BINS = DAY // _BIN
_HEIGHT, _BAND = 30, 6  # of the activities, and of the wear below them
_TOP_MG = 400  # the ENMO at the top of a strip
_WORN, _NOT_WORN, _LINE, _UNKNOWN = "#566072", "#d55e00", "#1c2330", "#8d8d8d"
_OFF = "#fbe3d3"  # in place of the activities, while the sensor is not worn
_QUIET = {"still": "#cfe0ee", "background": "#f0e3b8"}  # which fill most of a day


class QualityPage:
    def __init__(self, layout: Sums) -> None:
        self._layout = layout
        vivid = iter(range(len(layout.classes)))
        colours = [_QUIET.get(name) or colour(next(vivid)) for name in layout.classes]
        self._activities = list(zip((*layout.classes, "unknown"), (*colours, _UNKNOWN), strict=True))
        self._people: list[tuple[tuple[bool, bool, int], Html]] = []  # each with how doubtful they are

    def add(self, person: Row, days: Sequence[tuple[Day, Row]], problems: Sequence[str]) -> None:
        hours = tag("div", (tag("span", f"{hour}:00") for hour in range(0, 24, 6)), class_="hours")
        strips = [tag("span"), hours, tag("span"), [self._day(*day) for day in days]]
        count = f"valid days: {person['valid_days']} of {len(days)}"
        article = tag(
            "article",
            tag("h3", person["person"], tag("small", count) if days else None),
            (tag("p", problem, class_="warning") for problem in problems),
            tag("div", strips, class_="days") if days else None,
        )
        self._people.append(((not days, bool(problems) and not person["valid_days"], len(problems)), article))

    def write(self, path: Path, title: str, figures: Html, settings: Mapping[str, Any]) -> None:
        ranked = sorted(self._people, key=lambda one: one[0], reverse=True)
        doubtful, sound = ([page for rank, page in ranked if any(rank) == wanted] for wanted in (True, False))
        verdict = f"{len(doubtful)} of {len(ranked)} people need a look"
        if len(ranked) == 1 or not doubtful:
            verdict = "These recordings need a look" if doubtful else "No recording is in doubt"
        body = [
            aside(title),
            tag("h1", verdict),
            figures,
            paragraph(
                f"Each strip is a day. Its colours are the shares of the activities in every {_BIN // 60} "
                f"minutes, and its line is ENMO, on a square-root scale up to {_TOP_MG} mg. The band below "
                "shows whether the sensor was worn."
            ),
            self._key(),
            section("In doubt", doubtful) if doubtful else None,
            section("Without doubts", sound) if sound else None,
            section("Settings", table(["Setting", "Value"], [[k, str(v)] for k, v in settings.items()])),
        ]
        write_page(path, title, body, resources.files(__package__).joinpath("quality.css").read_text("utf-8"))

    def _key(self) -> Html:
        entries = [*self._activities, ("worn", _WORN), ("not worn", _NOT_WORN)]
        marks = [tag("span", tag("i", style=f"background:{paint}"), name) for name, paint in entries]
        return tag("p", marks, tag("span", tag("i", class_="missing"), "missing"), class_="legend key")

    def _day(self, day: Day, row: Row) -> list[Html]:
        bins = np.zeros((_BINS, day.sums.shape[1]))
        np.add.at(bins, day.clock // _BIN, day.sums)
        whole = np.maximum(bins[:, WORN] + bins[:, NOT_WORN], _BIN)[:, None]  # an hour may come twice
        paints = [*(paint for _, paint in self._activities), _OFF]
        shares = np.column_stack([bins[:, self._layout.activities], bins[:, NOT_WORN]]) / whole
        shapes = [
            *_stacked(shares, paints, _HEIGHT, _HEIGHT),
            *_stacked(bins[:, [WORN, NOT_WORN]] / whole, [_WORN, _NOT_WORN], _HEIGHT + _BAND, _BAND),
            *_enmo_lines(bins),
        ]
        said = [f"{row['worn_minutes'] / 60:.1f} h worn"]
        if not row["valid"]:
            said.append("not valid")
        else:
            said.append(f"{row['enmo_mg']:.0f} mg")
            said += [] if row["steps"] is None else [f"{row['steps']:,} steps"]
        frame = {"viewBox": f"-0.5 0 {_BINS} {_HEIGHT + _BAND}", "preserveAspectRatio": "none"}
        return [
            tag("span", f"{(row['weekday'] or '')[:3]} {day.name}"),
            tag("svg", shapes, **frame, role="img", aria_label=f"Activity and wear on {day.name}"),
            tag("span", ", ".join(said), class_=None if row["valid"] else "invalid"),
        ]


def headline(people: Sequence[Row], days: Sequence[Row], files: Sequence[Row]) -> Html:
    dated = [day for day in days if day["date"]]
    read = [file for file in files if file["recorded_hours"] is not None]
    with_valid = sum(person["valid_days"] > 0 for person in people)
    return tiles(
        ("People", f"{len(people):,}", f"{with_valid:,} with a valid day"),
        ("Valid days", f"{sum(day['valid'] for day in dated):,}", f"of {len(dated):,}"),
        ("Recordings read", f"{len(read):,}", f"{len(files) - len(read):,} left out"),
        ("Calibrated", f"{sum(file['calibrated'] for file in read):,}", f"of {len(read):,} recordings"),
    )


def _stacked(shares: NDArray[np.float64], paints: Sequence[str], floor: int, height: int) -> list[Html]:
    """A path of upright strokes for each column of [bin, column]."""
    tops = np.rint(np.cumsum(shares, axis=1) * height).astype(int)
    paths = []
    for paint, top, length in zip(paints, tops.T, np.diff(tops, prepend=0).T, strict=True):
        if strokes := [f"M{at} {floor - top[at]}v{length[at]}" for at in np.flatnonzero(length)]:
            paths.append(tag("path", d="".join(strokes), stroke=paint))
    return paths


def _enmo_lines(bins: NDArray[np.float64]) -> list[Html]:
    worn = np.flatnonzero(bins[:, WORN])
    shares = np.sqrt(np.minimum(bins[:, ENMO] / np.maximum(bins[:, WORN], 1e-9) / _TOP_MG, 1))
    heights = np.rint(_HEIGHT * (1 - shares)).astype(int)
    runs = np.split(worn, np.flatnonzero(np.diff(worn) > 1) + 1)
    lines = (" ".join(f"{at},{heights[at]}" for at in run) for run in runs if len(run) > 1)
    return [tag("polyline", points=points, stroke=_LINE) for points in lines]
