"""The sections on events: what was caught, what another threshold would give, and what set off the alarms."""

from pathlib import PurePath
from typing import Any

from edgehar.base.tags import joined
from edgehar.evaluate.report.charts import Axes, Bar, bars, colour, ticks
from edgehar.evaluate.report.markup import (
    Html,
    aside,
    columns,
    panel,
    paragraph,
    percent,
    section,
    span,
    table,
    tag,
    tiles,
)

_LISTED_CAUSES = 8
_LISTED_ALARMS = 10
_PATH_PARTS = 3  # of a file's name that are shown
_SHOWN_RATE = 10  # times the rate at the threshold in use, or false alarms an hour; the plot ends there

Figures = dict[str, Any]  # of one class, as `event_figures` gives them


def _moments(figures: Figures) -> int:
    return int(figures["caught"] + figures["missed"])


def _rate(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}"


def verdict(events: dict[str, Figures]) -> str:
    caught, moments = (sum(map(count, events.values())) for count in (lambda f: f["caught"], _moments))
    rate = sum(figures["false_alarms_per_hour"] or 0 for figures in events.values())
    hours = next(iter(events.values()))["hours"]
    alarms = f"{rate:.2f} false alarms an hour" if hours else "no signal to count false alarms in"
    return (
        f"The model catches {caught} of {moments} events, with {alarms}"
        if moments
        else f"The model has {alarms}"
    )


def sections(events: dict[str, Figures]) -> Html:
    method = aside(
        "Whole recordings were streamed through the model's own decision stage. A report catches a moment if "
        "its window touches the moment's label, and is a false alarm if it touches none. The delay runs from "
        "the middle of the moment's movement, or from the time that was marked. Ranges are 95% intervals "
        "that take each event as independent. Acted events are easier than real ones."
    )
    return joined([[_one_class(name, figures) for name, figures in events.items()], method])


def _one_class(name: str, figures: Figures) -> Html:
    slips = (
        f"{figures['repeated']} reported more than once, and {figures['mistaken']} reports of {name} during "
        "another event."
    )
    return section(
        f"The event {name}",
        _headline(figures),
        paragraph(slips) if figures["repeated"] or figures["mistaken"] else None,
        panel("At other thresholds", _trade_off(figures)),
        panel("What set it off", _causes(figures)),
    )


def _headline(figures: Figures) -> Html:
    shown = []
    if moments := _moments(figures):
        shown.append(("Caught", f"{figures['caught']} of {moments}", span(figures["caught_interval"])))
    if figures["hours"]:
        low, high = figures["false_alarms_interval"]
        basis = f"{low:.2f} to {high:.2f}, from {figures['false_alarms']} in {figures['hours']:.3g} hours"
        shown.append(("False alarms an hour", _rate(figures["false_alarms_per_hour"]), basis))
    if figures["caught"]:
        slow = f"95% within {figures['slow_delay_seconds']:.1f} s"
        shown.append(("Median delay", f"{figures['delay_seconds']:.1f} s", slow))
    low, high = min(figures["thresholds"]), max(figures["thresholds"])
    shown.append(("Threshold", f"{low:g}", f"up to {high:g} in other folds" if high > low else ""))
    return tiles(*shown)


def _trade_off(figures: Figures) -> Html:
    moments = _moments(figures)
    rows = [
        (f"{row['threshold']:g}", percent(row["caught"] / moments if moments else None), _rate(rate))
        for row in figures["trade_off"]
        for rate in [row["false_alarms_per_hour"]]
    ]
    warning = aside("A threshold picked from this table is fitted to the test people, so measure it anew.")
    figure = _curve(figures) if moments and figures["hours"] else None
    return joined([columns(figure, table(["Threshold", "Caught", "False alarms an hour"], rows)), warning])


def _curve(figures: Figures) -> Html:
    moments, rate = _moments(figures), figures["false_alarms_per_hour"]
    chosen = rate, 100 * figures["caught"] / moments
    points = [(row["false_alarms_per_hour"], 100 * row["caught"] / moments) for row in figures["trade_off"]]
    points = sorted({chosen, *(point for point in points if point[0] <= _SHOWN_RATE * max(rate, 1))})
    axes = Axes(ticks(0, max(points[-1][0], 0.1)), ticks(0, 100))
    path = " ".join(f"{axes.x(x):.1f},{axes.y(y):.1f}" for x, y in points)
    curve = tag("polyline", points=path, fill="none", stroke=colour(0), stroke_width=2)
    in_use = tag("title", "The threshold in use")
    dot = tag("circle", in_use, cx=axes.x(chosen[0]), cy=axes.y(chosen[1]), r=5, fill=colour(1))
    return axes.draw("False alarms an hour", "Caught, %", curve, dot)


def _causes(figures: Figures) -> Html:
    causes = list(figures["set_off_by"].items())[:_LISTED_CAUSES]
    if not causes:
        return paragraph("There was no false alarm.")
    rows = [
        (
            "/".join(PurePath(alarm["file"]).parts[-_PATH_PARTS:]) or alarm["person"],
            f"{alarm['time']:.1f}",
            alarm["during"],
            f"{alarm['confidence']:.3f}",
        )
        for alarm in figures["strongest_false_alarms"][:_LISTED_ALARMS]
    ]
    return joined(
        [
            bars(Bar(name, count / causes[0][1], str(count)) for name, count in causes),
            table(["The strongest", "Seconds", "During", "Confidence"], rows),
            aside("Record more of these from other people, and train with them as --background."),
        ]
    )
