"""The section on why the model fails on new people."""

from collections.abc import Iterable

from edgehar.evaluate.findings import NOISE_LEVELS, TURNS
from edgehar.evaluate.report.charts import Bar, bars, colour, legend, svg
from edgehar.evaluate.report.facts import Facts
from edgehar.evaluate.report.markup import (
    Html,
    aside,
    columns,
    panel,
    percent,
    section,
    table,
    tag,
)

HARMFUL = 0.1  # a loss of accuracy
_SHOWN_CHANNELS = 12


def diagnostics(facts: Facts) -> Html | None:
    if not facts.found:
        return None
    windows = sum(fold.windows for fold in facts.found) // facts.seeds
    return section(
        "Diagnostics",
        aside(
            f"The faults are tried on a sample of {windows:,} test windows. The line across their bars is "
            f"that sample's accuracy unharmed, {percent(facts.mean('unharmed'))}, and orange is over "
            f"{HARMFUL * 100:g} points below it."
        ),
        columns(
            _groups(facts),
            _noise(facts),
            _turned(facts),
            _dead(facts),
            _distances(facts),
            _stationarity(facts),
            _embedding(facts),
        ),
    )


def _groups(facts: Facts) -> Html | None:
    groups = facts.mean("groups")
    if "training" not in groups:
        return None
    return panel(
        "Seen against unseen people" if facts.evaluation.new_wearers else "Training against test windows",
        bars(Bar(name.capitalize(), value, percent(value)) for name, value in groups.items()),
        aside(
            "Every class counts equally here. The training figure is on windows that the model learnt from, "
            "so it is a ceiling. A wide gap calls for more people, and a low ceiling for a larger model."
        ),
    )


def _harm(facts: Facts, rows: Iterable[tuple[str, float]]) -> Html:
    unharmed = facts.mean("unharmed")
    return bars(
        (Bar(n, value, percent(value), is_poor=value < unharmed - HARMFUL) for n, value in rows), unharmed
    )


def _noise(facts: Facts) -> Html:
    return panel(
        "With noise",
        _harm(facts, zip((f"{level:.0%}" for level in NOISE_LEVELS), facts.mean("noisy"), strict=True)),
        aside("White noise on every channel, as a percentage of that channel's usual movement."),
    )


def _turned(facts: Facts) -> Html | None:
    if not (turned := facts.mean("turned")):
        return None
    return panel(
        "With the sensor turned",
        _harm(facts, zip((f"up to {degrees}°" for degrees in TURNS), turned, strict=True)),
        aside("Each placement is turned about a random axis, as when a device is worn askew."),
    )


def _of_all(facts: Facts, which: str) -> str:
    count = len(facts.found[0].channels)
    return f" These are the {_SHOWN_CHANNELS} {which} of {count} channels." * (count > _SHOWN_CHANNELS)


def _dead(facts: Facts) -> Html:
    rows = sorted(zip(facts.found[0].channels, facts.mean("dead"), strict=True), key=lambda row: row[1])
    return panel(
        "With a dead channel",
        _harm(facts, rows[:_SHOWN_CHANNELS]),
        aside("The channel reads zero.", _of_all(facts, "most needed")),
    )


def _distances(facts: Facts) -> Html | None:
    if not (distances := facts.mean("distances")):
        return None
    rows = sorted(zip(facts.found[0].channels, distances, strict=True), key=lambda row: -row[1])
    rows = rows[:_SHOWN_CHANNELS]
    if (embedding := facts.mean("embedding_distance")) is not None:
        rows.append(("the embedding", embedding))
    return panel(
        "How far people differ, by channel",
        bars(Bar(name, value / 2, f"{value:.2f}") for name, value in rows),
        aside(
            "The proxy A-distance between training and test people doing the same things. At 0 a small "
            "network cannot tell them apart, and at 2 it always can.",
            _of_all(facts, "farthest"),
        ),
    )


def _stationarity(facts: Facts) -> Html | None:
    figures = zip(facts.evaluation.classes, facts.mean("adf"), facts.mean("stationary"), strict=True)
    rows = sorted((row for row in figures if row[1] is not None), key=lambda row: -row[1])
    if not rows:
        return None
    halves = facts.mean("accuracy_by_stationarity")
    return panel(
        "Stationarity",
        table(["Class", "ADF", "Stationary"], ([n, f"{adf:.2f}", f"{share:.0%}"] for n, adf, share in rows)),
        aside(
            "The mean augmented Dickey-Fuller statistic of a window's channels, where higher is less "
            "stationary, and the share of them that pass the test at the 5% level.",
            halves
            and f" Accuracy is {percent(halves[0])} on the more stationary half of each class, and "
            f"{percent(halves[1])} on the other half.",
        ),
    )


def _embedding(facts: Facts) -> Html | None:
    """Each fold's model has an embedding of its own, so only one can be drawn."""
    found = min(facts.found, key=lambda fold: fold.groups["test"])
    if not found.points:
        return None
    dots = (
        tag(
            "circle",
            cx=round(10 + 360 * x),
            cy=round(10 + 280 * y),
            r=3,
            **(
                {"fill": shade, "opacity": 0.8}
                if is_new
                else {"fill": "none", "stroke": shade, "opacity": 0.6}
            ),
        )
        for x, y, label, is_new in reversed(found.points)
        for shade in [colour(int(label))]
    )
    frame = tag("rect", width=380, height=300, fill="none", class_="grid")
    labels = sorted({int(point[2]) for point in found.points})
    return panel(
        "What the model sees",
        svg("Windows on the two main axes of the embedding", 380, 300, frame, dots),
        legend((label, facts.evaluation.classes[label]) for label in labels),
        aside(
            f"The two main axes of the embedding{', in the hardest fold' * (len(facts.found) > 1)}. Dots are "
            "windows of test people",
            ", and rings are of training people." if "training" in found.groups else ".",
        ),
    )
