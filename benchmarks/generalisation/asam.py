"""ASAM on HAPT's six activities, in four folds of unseen people, with and without its second phase.

    python -m benchmarks.generalisation.asam HAPT [--variants default,one-phase,disjoint] [--runs FOLDER]

Every variant takes the same number of steps. Folds that are already in asam.jsonl are skipped.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy.cases import HAPT_ACTIVITIES
from benchmarks.results import measure_once, read
from edgehar.data import load_dataset
from edgehar.data.splits import folds_of
from edgehar.train import TrainOptions
from edgehar.train.prepare import Prepared, prepare
from edgehar.train.recipe import AsamSettings, recipe_of
from edgehar.train.training import train_prepared

RESULTS = Path(__file__).with_suffix(".jsonl")
FOLDS = 4
OPTIONS = TrainOptions(kind="asam", classes=HAPT_ACTIVITIES)
VARIANTS = {
    "default": AsamSettings(),
    "one-phase": AsamSettings(second_phase=False),
    "disjoint": AsamSettings(disjoint=True),
}


def measure(prepared: Prepared, variant: str, unseen: tuple[str, ...], out: Path | None) -> dict[str, Any]:
    recipe = replace(recipe_of(OPTIONS), asam=VARIANTS[variant])
    run = train_prepared(prepared, replace(OPTIONS, holdout=unseen), out, recipe=recipe)
    windows = prepared.stretches.of(unseen).windows(prepared.window).cut()
    accuracy = run.accuracy(windows)
    run.model.get_buffer("aligning").zero_()
    return {
        "accuracy": round(accuracy, 4),
        "layer_bypassed": round(run.accuracy(windows), 4),
        "validation": round(run.validation_scores[-1], 4),
        "parameters": run.parameters,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--variants", default=",".join(VARIANTS))
    parser.add_argument("--runs", type=Path, help="keeps the folds of the default")
    given = parser.parse_args()
    prepared = prepare(load_dataset(given.data), OPTIONS)
    for variant in given.variants.split(","):
        for fold, unseen in enumerate(folds_of(prepared.stretches.people, FOLDS), 1):
            out = given.runs / f"fold{fold}" if given.runs and variant == "default" else None
            measure_once(
                RESULTS, {"variant": variant, "fold": fold}, partial(measure, prepared, variant, unseen, out)
            )
        folds = [line["accuracy"] for line in read(RESULTS, variant=variant)]
        print(f"{variant}: {np.mean(folds):.3f}, folds {folds}")


if __name__ == "__main__":
    main()
