"""ASAM on HAPT's six activities, in four folds of unseen people, with and without its second phase.

    python -m benchmarks.generalisation.asam HAPT [--variants default,one-phase,disjoint] [--runs FOLDER]

Every variant takes the same number of steps. Folds that are already in asam.jsonl are skipped.
"""

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy.cases import HAPT_ACTIVITIES
from edgehar.base.progress import silent
from edgehar.data import load_dataset
from edgehar.data.splits import folds_of
from edgehar.train import TrainOptions
from edgehar.train.methods import asam
from edgehar.train.prepare import Prepared, prepare
from edgehar.train.training import train_prepared

RESULTS = Path(__file__).with_suffix(".jsonl")
FOLDS = 4
OPTIONS = TrainOptions(kind="asam", classes=HAPT_ACTIVITIES)
VARIANTS = {
    "default": asam.DEFAULT,
    "one-phase": replace(asam.DEFAULT, second_phase=False),
    "disjoint": replace(asam.DEFAULT, disjoint=True),
}


def measure(prepared: Prepared, variant: str, unseen: tuple[str, ...], out: Path | None) -> dict[str, Any]:
    start = time.process_time()
    with patch.object(asam, "DEFAULT", VARIANTS[variant]):
        run = train_prepared(prepared, replace(OPTIONS, holdout=unseen), out, silent)
    seconds = round(time.process_time() - start)
    windows = prepared.stretches.of(unseen).windows(prepared.window).cut()
    accuracy = run.accuracy(windows)
    run.model.get_buffer("aligning").zero_()
    return {
        "accuracy": round(accuracy, 4),
        "layer_bypassed": round(run.accuracy(windows), 4),
        "validation": round(run.validation_scores[-1], 4),
        "parameters": run.parameters,
        "seconds": seconds,
    }


def stored(**case: object) -> list[dict[str, Any]]:
    lines = map(json.loads, RESULTS.read_text("utf-8").splitlines() if RESULTS.exists() else [])
    return [line for line in lines if case.items() <= line.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--variants", default=",".join(VARIANTS))
    parser.add_argument("--runs", type=Path, help="keeps the folds of the default")
    given = parser.parse_args()
    prepared = prepare(load_dataset(given.data), OPTIONS)
    for variant in given.variants.split(","):
        for fold, unseen in enumerate(folds_of(prepared.stretches.people, FOLDS), 1):
            if not stored(variant=variant, fold=fold):
                out = given.runs / f"fold{fold}" if given.runs and variant == "default" else None
                line = {"variant": variant, "fold": fold} | measure(prepared, variant, unseen, out)
                with RESULTS.open("a", encoding="utf-8") as file:
                    file.write(json.dumps(line) + "\n")
        folds = [line["accuracy"] for line in stored(variant=variant)]
        print(f"{variant}: {np.mean(folds):.3f}, folds {folds}")


if __name__ == "__main__":
    main()
