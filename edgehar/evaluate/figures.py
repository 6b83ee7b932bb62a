"""The matplotlib figures of evaluations and comparisons, drawn from their summaries."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from edgehar.data.plot import class_colour, new_figure, plain

_MOST_NUMBERED = 15  # classes, in a matrix
_MOST_NAMED = 60  # people or classes, along an axis
_MOST_PANELS = 24


def accuracy_figure(summary: Mapping[str, Any]) -> Any:
    """The confusion matrix, beside each person's accuracy."""
    people = sorted(summary["people"], key=lambda row: row["accuracy"])
    names = [plain(row["class"], 24) for row in summary["classes"]]
    figure = new_figure(max(5, 0.18 * min(max(len(people), len(names)), _MOST_NAMED)))
    matrix, bars = figure.subplots(1, 2)
    counts = np.array(summary["confusion"])
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    matrix.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    matrix.set(title="Percent of each activity's windows", xlabel="Answer", ylabel="True")
    if len(names) <= _MOST_NAMED:
        matrix.set_xticks(range(len(names)), names, rotation=45, ha="right")
        matrix.set_yticks(range(len(names)), names)
    if len(names) <= _MOST_NUMBERED:
        for true, answer in np.argwhere(shares >= 0.005):
            share = shares[true, answer]
            ink = "white" if share > 0.6 else "black"
            matrix.text(answer, true, f"{100 * share:.0f}", ha="center", va="center", color=ink)
    bars.barh(range(len(people)), [row["accuracy"] for row in people], color=class_colour(0))
    bars.set(title="Each person, worst first", xlabel="Accuracy", xlim=(0, 1), ylim=(len(people) - 0.5, -0.5))
    if len(people) <= _MOST_NAMED:
        bars.set_yticks(range(len(people)), [plain(row["person"], 24) for row in people])
    return figure


def minutes_figure(minutes: Sequence[Mapping[str, Any]]) -> Any:
    """A Bland-Altman plot for each class."""
    shown = minutes[:_MOST_PANELS]
    rows = math.ceil(len(shown) / 3)
    figure = new_figure(0.6 + 2.8 * rows)
    for place, row in enumerate(shown, 1):
        axes = figure.add_subplot(rows, min(len(shown), 3), place)
        true, predicted = np.array([[one["true"], one["predicted"]] for one in row["people"]]).T
        axes.plot((true + predicted) / 2, predicted - true, "o", color=class_colour(0), alpha=0.7)
        axes.axhline(row["bias"], color="black", linewidth=1)
        for limit in row["limits"] or ():
            axes.axhline(limit, color="black", linewidth=1, linestyle="--")
        axes.set_title(plain(row["class"]))
    figure.supxlabel("Mean of true and predicted minutes")
    figure.supylabel("Predicted − true minutes")
    if len(shown) < len(minutes):
        figure.suptitle(f"The first {len(shown)} of {len(minutes)} classes")
    return figure


def models_figure(models: Sequence[Mapping[str, Any]]) -> Any:
    figure = new_figure(1.4 + 0.45 * len(models))
    axes = figure.subplots()
    for place, row in enumerate(models):
        axes.plot(row["accuracy"], place, "o", color=class_colour(0))
        if row["accuracy_interval"]:
            axes.hlines(place, *row["accuracy_interval"], color=class_colour(0))
    axes.set_yticks(range(len(models)), [plain(row["model"]) for row in models])
    axes.set(xlabel="Accuracy, with its 95% interval over people", ylim=(len(models) - 0.5, -0.5))
    return figure
