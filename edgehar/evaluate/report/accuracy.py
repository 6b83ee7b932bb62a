"""The sections on how often the model is right, for whom, and when."""

from itertools import pairwise

import numpy as np

from edgehar.data.windows import Indices
from edgehar.evaluate.report.charts import Axes, Bar, bars, colour, legend, svg
from edgehar.evaluate.report.facts import Facts
from edgehar.evaluate.report.markup import (
    Html,
    aside,
    columns,
    kibibytes,
    panel,
    paragraph,
    percent,
    person,
    points,
    section,
    span,
    table,
    tag,
    tiles,
)
from edgehar.evaluate.streams import stream_basis

FAR_BELOW = 0.1  # the median person
_MOST_IN_MATRIX = 60  # classes
_LISTED_MISTAKES = 6
_STRIP_WINDOWS = 1500
_BINS = 10
_FEWEST_IN_BIN = 10  # windows; fewer say nothing about accuracy


def headline(facts: Facts) -> Html:
    accuracy, macro_f1 = facts.estimates
    worst = facts.people[0]
    figures = [
        ("Accuracy", percent(accuracy.value), span(accuracy.interval())),
        ("Macro F1", percent(macro_f1.value), span(macro_f1.interval())),
    ]
    if (kappa := facts.summary["kappa"]) is not None:
        figures.append(("Cohen's kappa", f"{kappa:.3f}", "over all the windows"))
    if len(facts.people) > 1:
        figures.append(("Worst person", percent(worst["accuracy"]), person(worst["person"])))
    if (teacher := facts.summary["teacher_accuracy"]) is not None:
        figures.append(("Its teacher", percent(teacher), "all else here is of the distilled student"))
    if cost := facts.cost:
        figures.append(
            (
                f"Flash in {facts.cost_precision}",
                kibibytes(cost.flash_bytes),
                f"and {kibibytes(cost.ram_bytes)} of RAM",
            )
        )
    folds = len(facts.evaluation.folds) // facts.seeds
    return Html(
        tiles(*figures)
        + aside(
            f"Measured in {'int8' if facts.evaluation.int8 else 'float'} on "
            f"{facts.summary['windows'] // facts.seeds:,} windows",
            f", as the mean of {folds} folds" * (folds > 1),
            f", with {facts.seeds} seeds" * (facts.seeds > 1),
            ". Ranges are 95% intervals over people: how far the average might move with another group like "
            "this one. One wearer can lie well outside them.",
        )
    )


def people(facts: Facts) -> Html:
    rows = []
    for place, row in enumerate(facts.people):
        is_poor = row["accuracy"] < facts.median - FAR_BELOW
        mistakes = facts.mistakes([row["person"]]) if place < 3 or (is_poor and place < 20) else []
        remark = str(mistakes[0]) if mistakes else ""
        rows.append(
            Bar(row["person"] or "unnamed", row["accuracy"], percent(row["accuracy"]), remark, is_poor)
        )
    half = (len(rows) + 1) // 2 if len(rows) > 12 else len(rows)
    return section(
        "Each person, worst first",
        aside(
            f"The line is the median, {percent(facts.median)}. "
            f"Orange is over {FAR_BELOW * 100:g} points below it."
        ),
        columns(*(tag("div", bars(part, facts.median)) for part in (rows[:half], rows[half:]) if part)),
    )


def confusion(facts: Facts) -> Html:
    names, mistakes = facts.evaluation.classes, facts.mistakes()[:_LISTED_MISTAKES]
    rows = [
        [
            row["class"],
            f"{row['windows'] // facts.seeds:,}",
            percent(row["recall"]),
            percent(row["precision"]),
        ]
        for row in facts.summary["classes"]
    ]
    commonest = table(
        ["True", "Answer", "Windows", "Of the class"],
        ([m.true, m.answer, f"{m.windows // facts.seeds:,}", percent(m.share)] for m in mistakes),
    )
    return section(
        "Confusion between activities",
        _matrix(facts)
        if len(names) <= _MOST_IN_MATRIX
        else aside("There are too many classes for a matrix."),
        columns(
            panel("Each class", table(["Class", "Windows", "Recall", "Precision"], rows)),
            panel("Commonest mistakes", commonest if mistakes else paragraph("There were none.")),
        ),
    )


def _matrix(facts: Facts) -> Html:
    def cell(true: int, answer: int, share: float) -> Html:
        tint, strength = ("0 114 178", share) if true == answer else ("213 94 0", share**0.5)
        style = f"background:rgb({tint}/{strength:.2f})" + ";color:#fff" * (strength > 0.75)
        return tag("td", f"{100 * share:.0f}" if share >= 0.005 else "·", style=style) if share else tag("td")

    names, counts = facts.evaluation.classes, facts.evaluation.confusion
    shares = (counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)).tolist()
    head = tag("tr", tag("td"), (tag("th", tag("span", name), scope="col") for name in names))
    body = (
        tag("tr", tag("th", name, scope="row"), (cell(true, *pair) for pair in enumerate(shares[true])))
        for true, name in enumerate(names)
    )
    return Html(
        aside("Each row is a true activity, and shows what percentage of its windows got each answer.")
        + tag("div", tag("table", tag("thead", head), tag("tbody", body), class_="matrix"), class_="scroll")
    )


def precision_and_confidence(facts: Facts) -> Html:
    return section("Int8 and confidence", columns(_precisions(facts), _reliability(facts)))


def _precisions(facts: Facts) -> Html:
    both = facts.mean("precisions")
    if not both:
        return panel(
            "Float against int8",
            paragraph("Only one was measured. It takes the run of a model that streams to compare them."),
        )
    loss = both["float"] - both["int8"]
    rows = [
        [str(number), *(percent(fold.precisions[key]) for key in ("float", "int8", "changed"))]
        for number, fold in enumerate(facts.found[: len(facts.found) // facts.seeds], 1)
        if fold.precisions
    ]
    return panel(
        "Float against int8",
        paragraph(
            f"Int8 {'loses' if loss > 0 else 'gains'} {points(abs(loss))}"
            if abs(loss) >= 5e-4
            else "Int8 is as accurate",
            f", and changes {percent(both['changed'])} of the answers.",
        ),
        bars(Bar(name, both[name], percent(both[name])) for name in ("float", "int8")),
        table(["Fold" + " (first seed)" * (facts.seeds > 1), "Float", "Int8", "Changed"], rows)
        if len(rows) > 1
        else None,
    )


def _reliability(facts: Facts) -> Html | None:
    if facts.summary["calibration_error"] is None:
        return None
    confidence, right = facts.together("confidence"), facts.together("answers") == facts.together("labels")
    bins = np.minimum((confidence * _BINS).astype(int), _BINS - 1)
    axes = Axes(range(0, 101, 20), range(0, 101, 20))
    dots = [
        tag(
            "circle",
            tag("title", f"{percent(np.mean(own))} of the windows"),
            cx=axes.x(100 * confidence[own].mean()),
            cy=axes.y(100 * right[own].mean()),
            r=float(2.5 + 9 * np.sqrt(own.mean())),
            fill=colour(0),
        )
        for own in (bins == number for number in np.unique(bins))
        if own.sum() >= min(_FEWEST_IN_BIN, len(own) / _BINS)
    ]
    ideal = axes.line((0, 0), (100, 100), stroke="#566072", stroke_dasharray="4 4")
    return panel(
        "Reliability",
        paragraph(f"Confidence is off by {points(facts.summary['calibration_error'])} on average."),
        axes.draw("Confidence (%)", "Accuracy (%)", ideal, dots),
        aside("Below the line, the model is surer than it should be. A larger dot holds more windows."),
    )


def timeline(facts: Facts) -> Html:
    count, strips, shown = len(facts.people), [], set()
    for place, role in {count - 1: "best", count // 2: "median", 0: "worst"}.items():
        name = facts.people[place]["person"]
        fold = next(fold for fold in facts.evaluation.folds if name in fold.people)
        own = np.flatnonzero(fold.people == name)
        rows = own[:_STRIP_WINDOWS]
        labels, answers = fold.labels[rows], fold.answers[rows]
        shown |= {*labels.tolist(), *answers.tolist()}
        extent = (
            f"{len(rows):,} windows"
            if len(rows) == len(own)
            else f"the first {len(rows):,} of {len(own):,} windows"
        )
        lines = {"True": labels, "Answer": answers, "Wrong": np.where(labels == answers, -1, 0)}
        drawn = ((tag("small", title), _strip(title, values)) for title, values in lines.items())
        heading = f"{f'The {role}: ' * (count > 1)}{person(name)}, {extent}"
        strips.append(panel(heading, tag("div", drawn, class_="strip")))
    return section(
        "Timeline",
        aside(
            "Each window's own answer, in the order of recording, before any smoothing. "
            "Unlabelled time is left out.",
            f" A window is {facts.found[0].window_seconds:.3g} s." if facts.found else None,
        ),
        reversed(strips),
        legend((label, facts.evaluation.classes[label]) for label in sorted(shown)),
        _streams(facts),
        _counts(facts),
    )


def _strip(title: str, values: Indices) -> Html:
    edges = np.flatnonzero(np.diff(values, prepend=-2, append=-2)).tolist()
    paths: dict[int, str] = {}
    for start, stop in pairwise(edges):
        paths[int(values[start])] = paths.get(int(values[start]), "") + f"M{start} 0H{stop}V1H{start}z"
    fills = {value: colour(value) for value in paths} if title != "Wrong" else {0: "#1c2330", -1: "#f2f4f8"}
    drawn = (tag("path", d=path, fill=fills[value]) for value, path in paths.items())
    return svg(title, len(values), 1, drawn, preserveAspectRatio="none")


def _streams(facts: Facts) -> Html | None:
    if not (streams := facts.summary["streams"]):
        return None
    rows = (
        [
            kind.capitalize(),
            percent(row["accuracy"]),
            f"{row['false_switches_per_minute']:.2f}",
            f"{row['delay_seconds']:.1f} s",
        ]
        for kind in ("unsmoothed", "smoothed")
        for row in [streams[kind]]
    )
    figures = table(["", "Accuracy", "False switches a minute", "Delay"], rows)
    return panel("As a live stream", paragraph(stream_basis(streams)), figures)


def _counts(facts: Facts) -> Html | None:
    if not (counts := facts.summary["counts"]) or not counts["bouts"]:
        return None
    keys = "found", "named", "within_one", "mean_error"
    rows = (
        [name, str(row["bouts"]), *(percent(row[key]) for key in keys)]
        for name, row in [*counts["classes"].items(), ("All", counts)]
    )
    figures = table(["", "Bouts", "Found", "Named", "Within one", "Mean error"], rows)
    return panel(
        "Counts", paragraph("Whole recordings, streamed, against the labels table's counts."), figures
    )


def device(facts: Facts) -> Html | None:
    if not (cost := facts.cost):
        return None
    return section(
        "On the device",
        tiles(
            ("Flash", kibibytes(cost.flash_bytes), "model and runtime"),
            ("RAM", kibibytes(cost.ram_bytes), "state and stack"),
            ("Parameters", f"{cost.parameters:,}", f"in {facts.cost_precision}"),
            ("Multiply-accumulates", f"{cost.macs_per_second:,}", "for a second of signal"),
        ),
        aside(
            "Flash and RAM are estimates for a Cortex-M4, a little above a real build. ",
            tag("code", "edgehar firmware BUNDLE --board cortex-m4 --run"),
            " measures them in an emulator, and counts instructions.",
        ),
    )
