"""What `--mounting auto` gains over `fixed`, for two training people. It scores all the others, in float."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.results import Line, measure_once
from edgehar.base.doubts import collected_doubts
from edgehar.data import Dataset, load_dataset
from edgehar.train import TrainOptions, train
from edgehar.train.mounting import choose_mounting
from edgehar.train.prepare import prepare

RESULTS = Path(__file__).with_suffix(".jsonl")
SETS = {  # those in which `auto` is not always `fixed`, with their classes
    "wisdm19_phone": ("walking", "jogging", "stairs", "sitting", "standing"),
    "spsw_pocket": (),
    "fallalld_wrist": ("walk", "jog", "stairs_up", "stairs_down", "clap", "wave"),
}
DRAWS, MOST_TRAINED = 20, 2  # pairs of people for each set


def accuracy(dataset: Dataset, pair: list[str], mounting: str) -> Line:
    others = tuple(person for person in dataset.people if person not in pair)
    run = train(dataset, TrainOptions(holdout=others, mounting=mounting))
    return {"chosen": run.mounting, "accuracy": round(run.accuracy(run.test), 4)}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.mounting", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help=f"holds {', '.join(SETS)}")
    data = parser.parse_args().data
    for name, classes in SETS.items():
        dataset = load_dataset(data / name).select(classes=classes)
        prepared, random = prepare(dataset, TrainOptions()), np.random.default_rng(0)
        pairs = [sorted(random.permutation(dataset.people)[:2].tolist()) for _ in range(DRAWS)]
        widened = [p for p in pairs if choose_mounting(prepared.stretches.of(p), prepared.window) != "fixed"]
        print(f"{name}: auto widens for {len(widened)} of {DRAWS} pairs", flush=True)
        for pair in widened[:MOST_TRAINED]:
            for mounting in "fixed", "auto":
                case = {"set": name, "pair": pair, "mounting": mounting}
                measure_once(RESULTS, case, partial(accuracy, dataset, pair, mounting))


if __name__ == "__main__":
    with collected_doubts(held=True):
        main()
