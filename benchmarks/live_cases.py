"""What the benchmarks of live use share: the folds that `benchmarks.accuracy` trained, as int8 bundles."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from benchmarks.accuracy.cases import SETS
from edgehar.data import Dataset, load_dataset
from edgehar.evaluate.scoring import Scorer
from edgehar.runtime.bundle import Bundle
from edgehar.train import Run, TrainOptions, load_run


def arguments(doc: str | None, sets: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=doc)
    parser.add_argument(
        "--data", type=Path, required=True, help="holds hapt, dsads, usc_had and emg_gestures"
    )
    parser.add_argument("--runs", type=Path, default=Path("runs/accuracy"), help="the trained folds")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=sets)
    return parser.parse_args()


def dataset_of(name: str, data: Path) -> Dataset:
    chosen = SETS[name]
    options = TrainOptions(**chosen.options)
    dataset = load_dataset(chosen.source if chosen.source == "demo" else data / chosen.source)
    return dataset.select(options.channels, classes=options.classes, target=options.target)


def bundle_of(run: Run) -> Bundle:
    bundle = Scorer.of_run(run, int8=True).bundle
    assert bundle is not None
    return bundle


def folds(runs: Path) -> Iterator[tuple[Bundle, tuple[str, ...]]]:
    """Each fold's bundle, and the people that it has not seen."""
    for number in range(1, 5):
        run = load_run(runs / f"fold{number}")
        yield bundle_of(run), run.split.test
