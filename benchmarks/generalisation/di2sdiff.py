"""`--augment di2sdiff` against ordinary augmentation, at equal classifier steps, on four folds of people.

    python -m benchmarks.generalisation.di2sdiff DSADS USC_HAD

Cases already in di2sdiff.jsonl are skipped. Their `seconds` leave out a generator that was cached.
"""

import argparse
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.results import measure_once, read
from edgehar.data import load_dataset
from edgehar.data.splits import folds_of, split
from edgehar.train import TrainOptions
from edgehar.train.prepare import Prepared, prepare
from edgehar.train.training import train_prepared

RESULTS = Path(__file__).with_suffix(".jsonl")
FOLDS = 4
ARMS = None, "di2sdiff"


def measure(prepared: Prepared, options: TrainOptions) -> dict[str, Any]:
    run = train_prepared(prepared, options)
    parts = split(prepared.stretches, run.window, options.holdout)
    scored = {"validation": parts.validation, "test": parts.test}
    return {name: round(run.accuracy(part.windows(run.window).cut()), 4) for name, part in scored.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="+", type=Path)
    parser.add_argument("--model", default="phaser")
    parser.add_argument("--label-fraction", type=float, default=0.2)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    base = TrainOptions(kind=given.model, label_fraction=given.label_fraction, seed=given.seed)
    shared = {"model": base.kind, "fraction": base.label_fraction, "seed": base.seed}
    sets = {path.name: prepare(load_dataset(path), base) for path in given.data}
    for fold, name, augment in product(range(FOLDS), sets, ARMS):
        case = {"set": name, **shared, "augment": augment, "fold": fold + 1}
        options = replace(base, augment=augment, holdout=folds_of(sets[name].stretches.people, FOLDS)[fold])
        measure_once(RESULTS, case, partial(measure, sets[name], options))
    for name, augment in product(sets, ARMS):
        folds = [line["test"] for line in read(RESULTS, set=name, augment=augment, **shared)]
        print(f"{name}, {augment or 'ordinary augmentation'}: {mean(folds):.3f} {folds}")


if __name__ == "__main__":
    main()
