"""The sections that a paper draws on: agreement on minutes, and how to repeat the figures."""

from typing import Any

from edgehar.evaluate.agreement import LIMIT
from edgehar.evaluate.report.charts import Axes, colour, ticks
from edgehar.evaluate.report.facts import Facts
from edgehar.evaluate.report.markup import Html, aside, panel, paragraph, person, section, table, tag
from edgehar.evaluate.report.ranking import Row

_TITLE = "Minutes of each activity"
_MOST_PLOTS = 24
_FEW_PEOPLE = 10
_SMALLEST_SPAN = 0.1  # minutes, on an axis


def minutes(facts: Facts) -> Html:
    classes = facts.summary["minutes"]
    if not classes:
        return section(
            _TITLE,
            paragraph(
                "Minutes cannot be added up from a sample of windows, such as a run keeps. Evaluate again, "
                "and name the recordings with ",
                tag("code", "--data"),
                ".",
            ),
        )
    count = len(classes[0]["people"])
    plots = [panel(row["class"], _bland_altman(row)) for row in classes[:_MOST_PLOTS] if count > 1]
    return section(
        _TITLE,
        aside(
            "A person's labelled minutes, against the minutes that the model gave them, before any smoothing",
            " and with the first seed" * (facts.seeds > 1),
            ". Bias is the mean of predicted less true. The limits of agreement lie ",
            f"{LIMIT} standard deviations on either side (Bland and Altman, 1986).",
            f" From only {count} people they are rough." * (1 < count < _FEW_PEOPLE),
        ),
        table(["Activity", "Mean true", "Mean predicted", "Bias", "Limits of agreement"], map(_row, classes)),
        aside(
            "Each dot is a person. The solid line is the bias, and the dashed lines are the limits.",
            f" Only the first {len(plots)} activities are drawn." * (len(classes) > len(plots)),
        )
        if plots
        else None,
        tag("div", plots, class_="plots"),
        tag("details", tag("summary", "Each person's minutes: true, then predicted"), _each_person(classes)),
    )


def _signed(value: float) -> str:
    return f"{value:+,.2f}".replace("-", "−") if round(value, 2) else "0.00"


def _row(row: dict[str, Any]) -> list[str]:
    limits = " to ".join(map(_signed, row["limits"])) if row["limits"] else "none from one person"
    return [row["class"], f"{row['true']:,.2f}", f"{row['predicted']:,.2f}", _signed(row["bias"]), limits]


def _pair(one: dict[str, Any]) -> str:
    return f"{one['true']:,.2f} / {one['predicted']:,.2f}"


def _each_person(classes: list[dict[str, Any]]) -> Html:
    by_person = zip(*(row["people"] for row in classes), strict=True)
    rows = ([own[0]["person"] or "unnamed", *map(_pair, own)] for own in by_person)
    return table(["Person", *(row["class"] for row in classes)], rows)


def _bland_altman(row: dict[str, Any]) -> Html:
    means = [(one["true"] + one["predicted"]) / 2 for one in row["people"]]
    errors = [one["predicted"] - one["true"] for one in row["people"]]
    heights = [*errors, *row["limits"], -_SMALLEST_SPAN / 2, _SMALLEST_SPAN / 2]
    axes = Axes(
        ticks(min(means), max(*means, min(means) + _SMALLEST_SPAN)), ticks(min(heights), max(heights))
    )
    left, right = axes.across[0], axes.across[-1]
    lines = [
        axes.line((left, height), (right, height), stroke="#1c2330", stroke_dasharray=dashes)
        for height, dashes in zip([row["bias"], *row["limits"]], [None, "5 4", "5 4"], strict=True)
    ]
    dots = [
        tag("circle", tag("title", person(one["person"])), cx=axes.x(mean), cy=axes.y(error), r=4)
        for one, mean, error in zip(row["people"], means, errors, strict=True)
    ]
    drawn = tag("g", dots, fill=colour(0), fill_opacity=0.7)
    return axes.draw("Mean of the two (min)", "Predicted − true (min)", lines, drawn)


def repeating(facts: Facts, models: list[Row]) -> Html:
    seed, version = facts.summary["seed"], facts.summary["version"]
    if seed is None:
        seeds = "The model does not state the seed that it was trained with."
    elif facts.seeds > 1:
        seeds = f"Training used the seeds {seed} to {seed + facts.seeds - 1}; each command repeats the first."
    else:
        seeds = f"Training used the seed {seed}."
    commands = [row["command"] for row in models or [facts.summary] if row["command"]]
    return section(
        "To repeat this",
        paragraph(f"These figures are from edgehar {version}. {seeds}"),
        (paragraph(tag("code", command)) for command in commands),
    )
