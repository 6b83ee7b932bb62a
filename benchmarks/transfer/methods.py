"""The methods of transfer on DSADS: 19 classes, acceleration and rotation, four folds of unseen people."""

import argparse
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.results import Line, measure_once
from edgehar.data import load_dataset
from edgehar.data.splits import folds_of, split
from edgehar.train import TrainOptions
from edgehar.train.prepare import Prepared, prepare
from edgehar.train.training import train_prepared

RESULTS = Path(__file__).with_suffix(".jsonl")
METHODS = "none", "pooled", "random", "ipd", "distil", "ipd-distil", "mirror-distil"
FRACTIONS = 0.02, 0.1, 1.0
FOLDS = 4


def measure(prepared: Prepared, options: TrainOptions, teachers: Path) -> Line:
    """The validation figure is over all of that person's windows, of which training saw only a fraction."""
    run = train_prepared(prepared, options, teachers=teachers)
    validation = split(prepared.stretches, run.window, options.holdout).validation.windows(run.window).cut()
    return {"validation": round(run.accuracy(validation), 4), "test": round(run.accuracy(run.test), 4)}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.transfer.methods", description=__doc__)
    parser.add_argument("dsads", type=Path)
    parser.add_argument("--teachers", type=Path, default=Path("runs/teachers"), help="keeps them for reuse")
    parser.add_argument("--target", default="right_arm")
    parser.add_argument("--epochs", type=int, help="of 90 steps; by default as `edgehar train` chooses")
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--fractions", nargs="+", type=float, default=FRACTIONS)
    given = parser.parse_args()
    base = TrainOptions(kind="ipd", channels=("acc_*", "gyro_*"), target=given.target, epochs=given.epochs)
    prepared = prepare(load_dataset(given.dsads), base)
    folds = list(enumerate(folds_of(prepared.stretches.people, FOLDS), 1))
    for fraction, (fold, people), method in product(given.fractions, folds, given.methods):
        options = replace(base, transfer=method, label_fraction=fraction, holdout=people)
        case = {"target": given.target, "epochs": given.epochs, "fraction": fraction, "method": method}
        measure_once(RESULTS, case | {"fold": fold}, partial(measure, prepared, options, given.teachers))


if __name__ == "__main__":
    main()
