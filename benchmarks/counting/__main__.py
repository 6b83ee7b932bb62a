"""Repetitions and steps of unseen people, streamed through int8 models. It prints docs/counting.md's table.

    python -m benchmarks.counting DATA [CASE...]

DATA holds the folders ulift, barbell, oxford_steps and wisdm19_watch, the first three with a labels.csv that
has a column of counts. Those counts only score: the models are fitted from class labels alone. Each case
replaces its rows in results.jsonl.
"""

import argparse
import json
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.counting.variants import short_walks, spliced
from edgehar import InputWarning
from edgehar.data import Dataset, load_dataset
from edgehar.data.windows import labelled_stretches
from edgehar.evaluate.counts import Counts, count_figures, score_counts
from edgehar.runtime.bundle import Bundle
from edgehar.train import TrainOptions, train
from edgehar_export.readying import readied

RESULTS = Path(__file__).with_name("results.jsonl")
_FOLDS = 4
_SEATED = "sitting", "typing", "writing", "drinking", "eating_soup", "eating_chips", "eating_pasta"
_RHYTHMIC = "brushing_teeth", "clapping", "folding_clothes"

Rows = Iterator[tuple[str, list[Counts | None], Sequence[str]]]


def tracker(dataset: Dataset, count: str, holdout: Sequence[str]) -> Bundle:
    blind = replace(dataset, recordings=tuple(replace(one, counts=()) for one in dataset.recordings))
    return readied(train(blind, TrainOptions(count=(count,), holdout=tuple(holdout))), int8=True)


def scored(bundle: Bundle, dataset: Dataset, people: Sequence[str]) -> Counts | None:
    assert dataset.classes == bundle.classes
    return score_counts(bundle, labelled_stretches(dataset.at_rate(bundle.rate_hz)).of(people))


def ulift(data: Path) -> Rows:
    """The counter's constants were chosen on the people with odd numbers, so the even ones confirm them."""
    whole = load_dataset(data / "ulift")
    folds = [whole.people[fold::_FOLDS] for fold in range(_FOLDS)]
    bundles = [tracker(whole, "*", people) for people in folds]
    variants = {"": whole, ", cut": spliced(whole, (-6, -5, -4, -3)), ", joined": spliced(whole, (3, 5, 7))}
    for name, dataset in variants.items():
        counts = [scored(bundle, dataset, people) for bundle, people in zip(bundles, folds, strict=True)]
        yield f"uLift{name}", counts, whole.classes
        yield f"uLift{name}, even people", counts[1::2], whole.classes


def barbell(data: Path) -> Rows:
    """It had no part in choosing anything."""
    whole = load_dataset(data / "barbell")
    yield "Barbell", [scored(tracker(whole, "*", [one]), whole, [one]) for one in whole.people], whole.classes


def steps(data: Path) -> Rows:
    """The constants were chosen on p01 and p03, who are the training people here."""
    wrist = load_dataset(data / "wisdm19_watch").select(["acc_*"], classes=["walking", *_SEATED, *_RHYTHMIC])
    both = load_dataset(data / "oxford_steps").joined(wrist.renamed("walking=walk"))
    walkers = [f"oxford_steps/{name}" for name in ("p02", "p04", "p05")]
    sitters = [f"wisdm19_watch/{name}" for name in wrist.people[::4]]
    merged = both.renamed("walk=walk,*=background")
    bundle = tracker(merged, "walk", walkers + sitters)
    yield "Oxford steps", [scored(bundle, merged, walkers)], merged.classes
    yield "Oxford, walks of 30 steps", [scored(bundle, short_walks(merged), walkers)], merged.classes
    for name, classes in ("A seated wrist", _SEATED), ("Brushing, clapping and folding", _RHYTHMIC):
        other = both.select(classes=["walk", *classes]).renamed("walk=walk,*=background")
        yield name, [scored(bundle, other, sitters)], merged.classes


CASES = {"ulift": ulift, "barbell": barbell, "steps": steps}


def print_table(rows: Sequence[dict[str, Any]]) -> None:
    keys = "found", "exact", "within_one", "named_and_within_one", "mean_error"
    print(
        "| | Bouts | Found | Exact | Within one | Named, and within one | Mean error | False cycles an hour |"
    )
    print("|---|" + "--:|" * 7)
    for row in rows:
        shares = ["" if row[key] is None else f"{row[key]:.1%}" for key in keys]
        false = f"{row['false_cycles_per_hour']:.0f}" if row["other_hours"] else ""
        print("| " + " | ".join([row["name"], str(row["bouts"] or ""), *shares, false]) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    rows = list(map(json.loads, RESULTS.read_text().splitlines())) if RESULTS.exists() else []
    for case in arguments.cases:
        rows = [row for row in rows if row["case"] != case]
        for name, counts, classes in CASES[case](arguments.data):
            rows.append({"case": case, "name": name, **(count_figures(counts, classes) or {})})
        rows.sort(key=lambda row: list(CASES).index(row["case"]))
        RESULTS.write_text("".join(json.dumps(row) + "\n" for row in rows))
    print_table(rows)


if __name__ == "__main__":
    main()
