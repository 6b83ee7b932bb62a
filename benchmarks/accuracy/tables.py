"""The tables of the docs, from the lines of results."""

import json
from pathlib import Path
from typing import Any

from benchmarks.accuracy.cases import ABLATED, ABLATION_SETS, COMPARED, ENSEMBLES, PRESETS, SETS
from benchmarks.results import EVIDENCE, write_table

RESULTS = Path(__file__).with_name("results.jsonl")
TITLES = {
    "phaser": "PhASER",
    "fcn": "`fcn`",
    "forest": "Random forest",
    "minirocket": "MiniRocket",
    "ci": "`ci`",
    "ci-sensor": "`ci`, by sensor",
}

Results = dict[tuple[str, str], dict[str, Any]]


def read_results() -> Results:
    """By set and model. A later line replaces an earlier one."""
    lines = map(json.loads, RESULTS.read_text().splitlines() if RESULTS.exists() else [])
    return {(line["set"], line["model"]): line for line in lines}


def _figure(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"


def comparison(results: Results) -> list[list[str]]:
    rows = []
    for name, chosen in SETS.items():
        models = *COMPARED, *ENSEMBLES, *PRESETS
        lines = [results[name, model] for model in models if (name, model) in results]
        best = max((line["accuracy"] for line in lines if line["model"] not in PRESETS), default=None)
        for line in lines:
            accuracy = _figure(line["accuracy"])
            rows.append(
                [
                    chosen.title if line is lines[0] else "",
                    TITLES.get(line["model"], f"PhASER, `{line['model']}`"),
                    f"**{accuracy}**" if line["accuracy"] == best else accuracy,
                    f"{min(line['folds']):.2f} to {max(line['folds']):.2f}",
                    _figure(line["float_accuracy"]),
                    _figure(line["turned_accuracy"]),
                    f"{line['bytes'] / 1024:,.0f}",
                    f"{line['microseconds']:,.0f}",
                ]
            )
    return [["Data", "Model", "Accuracy", "Folds", "In float", "Turned", "KiB", "µs"], *rows]


def ablation(results: Results) -> list[list[str]]:
    def earned(name: str, part: str) -> str:
        if (name, f"without-{part}") not in results:
            return ""
        pairs = zip(results[name, "phaser"]["folds"], results[name, f"without-{part}"]["folds"], strict=True)
        points = [100 * (whole - rest) for whole, rest in pairs]
        return f"{sum(points) / len(points):+.1f} ({min(points):+.1f} to {max(points):+.1f})"

    rows = [[f"`{part}`", *(earned(name, part) for name in ABLATION_SETS)] for part in ABLATED]
    return [["Part", *(SETS[name].title for name in ABLATION_SETS)], *rows]


def write_tables() -> None:
    """Replace the table that follows the marker of each page."""
    results = read_results()
    write_table("accuracy.md", "benchmarks.accuracy", comparison(results))
    write_table(EVIDENCE, "benchmarks.accuracy", ablation(results))
