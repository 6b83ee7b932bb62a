"""A cut of the IPD paper's protocol. The defaults are the cut that benchmarks/README.md states."""

import argparse
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.results import Line, measure_once
from edgehar.data import Dataset, load_dataset
from edgehar.data.splits import folds_of
from edgehar.evaluate.one_against_rest import as_series, repetition
from edgehar.train import TrainOptions
from edgehar.train.prepare import Prepared, prepare

RESULTS = Path(__file__).with_suffix(".jsonl")
METHODS = "ipd", "none", "none-equal", "direct", "unpaired", "freeze", "codats"
WIDTHS = {"lstm": 0.5, "encoder": 0.125, "resnet": 0.125, "tapnet": 0.125}  # the published ones have 1


@dataclass(frozen=True)
class Cut:
    repetitions: int  # they take the targets and the groups in turn
    epochs: int  # the paper has 100
    rate_hz: float
    every: int  # one of the training people's recordings in this many is used
    groups: int  # of test people


CUTS = {"dsads": Cut(5, 8, 12.5, 5, 4), "movement_aal": Cut(6, 6, 8, 1, 3)}


def problem(whole: Dataset, cut: Cut, number: int) -> tuple[Prepared, TrainOptions]:
    places, groups = whole.placements or whole.channels, folds_of(whole.people, cut.groups)
    tested, target = groups[number % len(groups)], places[number % len(places)]
    options = TrainOptions(kind="ipd", preset="paper", target=target, holdout=tested, epochs=cut.epochs)
    kept = (r for n, r in enumerate(whole.recordings) if r.person in tested or n % cut.every == 0)
    return prepare(Dataset(tuple(kept), whole.name), options), options


def measure(prepared: Prepared, options: TrainOptions, number: int) -> Line:
    scores = repetition(prepared, options, number)
    return {"accuracy": round(scores.accuracy, 4), "windows": int(np.size(scores.labels))}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.transfer.paper", description=__doc__)
    parser.add_argument("data", type=Path, help="holds dsads and movement_aal")
    parser.add_argument("--sets", nargs="+", choices=CUTS, default=list(CUTS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    given = parser.parse_args()
    sets = {
        name: as_series(load_dataset(given.data / name).at_rate(CUTS[name].rate_hz)) for name in given.sets
    }
    for number, name in sorted((n, key) for key in sets for n in range(CUTS[key].repetitions)):
        prepared, base = problem(sets[name], CUTS[name], number)
        for (backbone, width), method in product(WIDTHS.items(), given.methods):
            if (backbone, method) == ("lstm", "freeze"):
                continue  # as in the paper
            options = replace(base, backbone=backbone, width=width, transfer=method.removesuffix("-equal"))
            if method == "none-equal":  # each source adds half as many epochs as the target has
                places = len(sets[name].placements or sets[name].channels)
                options = replace(options, epochs=CUTS[name].epochs * (places + 1) // 2)
            case = {"set": name, "backbone": backbone, "method": method, "repetition": number}
            cut = {"target": base.target, "epochs": base.epochs, "width": width}
            measure_once(RESULTS, case | cut, partial(measure, prepared, options, number))


if __name__ == "__main__":
    main()
