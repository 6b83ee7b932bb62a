"""Errors on a wearer's other recordings, before and after fitting to ten seconds of each activity.

Half of each set's people train a model, and the others are its wearers. Sets that results.jsonl already
holds are not measured again.
"""

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.live_cases import bundle_of
from benchmarks.wearer.cases import SETS, carelessly, first_takes
from edgehar.data import Dataset, load_dataset
from edgehar.data.windows import Windows, labelled_stretches
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.graph.reference import window_logits
from edgehar.train import TrainOptions, train
from edgehar_calib import fit_to_wearer

RESULTS = Path(__file__).with_name("results.jsonl")
TRIALS = "all", "careless", "half"
_MOST_SCORED = 600  # windows of one wearer
_HARM = 2  # points

Line = dict[str, Any]  # one wearer: the share of wrong windows before, and after each trial


def prepared(name: str, data: Path, runs: Path) -> tuple[Dataset, Bundle, tuple[str, ...]]:
    """The data, an int8 model of it, and the people whom that model has not seen."""
    chosen = SETS[name]
    dataset = load_dataset(chosen.source if chosen.source == "demo" else data / chosen.source)
    dataset = dataset.select(chosen.options.get("channels"), classes=chosen.options.get("classes"))
    wearers, folder = dataset.people[::2], runs / name
    if not folder.exists():
        bundle_of(train(dataset, TrainOptions(holdout=wearers, **chosen.options))).write(folder)
    bundle = Bundle.load(folder)
    return dataset.at_rate(bundle.rate_hz), bundle, wearers


def errors(bundle: Bundle, windows: Windows) -> float:
    answers = window_logits(bundle.graph, windows.samples).argmax(axis=1)
    return round(float(np.mean(answers != windows.labels)), 4)


def measured(name: str, dataset: Dataset, bundle: Bundle, wearers: tuple[str, ...]) -> Iterator[Line]:
    stretches, window = labelled_stretches(dataset), bundle.graph.window
    for person in wearers:
        own = stretches[stretches.lengths >= window].of([person])
        takes, others = first_takes(own, window, SETS[name].one_recording)
        if len(takes) < 2 or 2 * len(np.unique(others.labels)) <= len(takes):
            continue  # most of their activities were recorded only once
        scored = others.thinned(_MOST_SCORED).cut()
        line = {"set": name, "person": person, "windows": len(scored), "before": errors(bundle, scored)}
        trials = (
            takes,
            carelessly(takes, bundle.rate_hz, np.random.default_rng(0)),
            dict(list(takes.items())[::2]),
        )
        seconds = []
        for trial, examples in zip(TRIALS, trials, strict=True):
            start = time.process_time()
            fit = fit_to_wearer(bundle, examples)
            seconds.append(time.process_time() - start)
            line[trial] = errors(fit.bundle, scored) if fit.changed else line["before"]
        yield line | {"seconds": round(max(seconds), 2)}


def table(lines: list[Line]) -> Iterator[str]:
    yield "| Data | Wearers | Errors before | After | Fewer | With a careless start | Every other activity |"
    yield "|---|---|---|---|---|---|---|"
    for name, chosen in SETS.items():
        if own := [line for line in lines if line["set"] == name]:
            before, after = (np.mean([line[key] for line in own]) for key in ("before", "all"))
            gains = " | ".join(
                f"{_fewer(own, trial):.0%} ({_changes(own, trial).max():+.1f})" for trial in TRIALS
            )
            yield f"| {chosen.title} | {len(own)} | {before:.1%} | {after:.1%} | {gains} |"
    by_set = [[line for line in lines if line["set"] == name] for name in SETS]
    for trial in TRIALS:
        mean = np.mean([_fewer(own, trial) for own in by_set if own])
        harmed = np.sum(_changes(lines, trial) > _HARM)
        yield f"{trial}: {mean:.0%} fewer in the mean of the sets; {harmed} of {len(lines)} over 2 worse"


def _fewer(lines: list[Line], trial: str) -> float:
    return 1 - sum(line[trial] for line in lines) / sum(line["before"] for line in lines)


def _changes(lines: list[Line], trial: str) -> np.ndarray:
    """[wearer], in points. Above zero is worse."""
    return np.array([100 * (line[trial] - line["before"]) for line in lines])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds the sets that cases.py names")
    parser.add_argument("--runs", type=Path, default=Path("runs/wearer"), help="keeps the trained models")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    given = parser.parse_args()
    lines = [json.loads(line) for line in RESULTS.read_text().splitlines()] if RESULTS.exists() else []
    for name in given.sets:
        if not any(line["set"] == name for line in lines):
            lines += measured(name, *prepared(name, given.data, given.runs))
            RESULTS.write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    print(*table(lines), sep="\n")


if __name__ == "__main__":
    main()
