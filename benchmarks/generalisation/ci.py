"""Accuracy on seen and on unseen people, for each grouping of `--model ci`, by the paper's protocol.

    python -m benchmarks.generalisation.ci DSADS [--groupings channel,sensor,joint] [--classes NAME,...]

The people make four folds. The others' signal is cut into windows that do not overlap, and a quarter of each
person's windows of each class is kept from training: that is `seen`. Cases already in ci.jsonl are skipped.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.results import measure_once, read
from edgehar.data import load_dataset
from edgehar.data.splits import Parts, folds_of
from edgehar.data.windows import Stretches, Windows
from edgehar.models.network import Network
from edgehar.runtime.channels import sensor_of
from edgehar.train import TrainOptions
from edgehar.train.prepare import Prepared, prepare
from edgehar.train.training import train_prepared

RESULTS = Path(__file__).with_suffix(".jsonl")
FOLDS, SEEN_SHARE, CHECKED = 4, 0.25, 400
FIGURES = "seen", "unseen", "sensor_stuck", "half_stuck"


def seen_split(tiles: Stretches) -> tuple[Stretches, Stretches]:
    random, wearers, held = np.random.default_rng(0), tiles.wearers, np.zeros(len(tiles), bool)
    for person, label in sorted(set(zip(wearers, tiles.labels, strict=True))):
        rows = np.flatnonzero((wearers == person) & (tiles.labels == label))
        held[random.permutation(rows)[: round(len(rows) * SEEN_SHARE)]] = True
    return tiles[~held], tiles[held]


def accuracy(model: Network, windows: Windows, stuck_sensors: int = 0) -> float:
    """In each window, so many sensors are drawn at random and stay at their first value."""
    sensors = np.unique([sensor_of(name) for name in model.spec.channels], return_inverse=True)[1]
    ranks = np.random.default_rng(0).random((len(windows), sensors.max() + 1)).argsort(axis=1)
    samples = np.where(ranks[:, None, sensors] < stuck_sensors, windows.samples[:, :1], windows.samples)
    return round(float(np.mean(model.logits(samples).argmax(axis=1) == windows.labels)), 4)


def measure(prepared: Prepared, options: TrainOptions, unseen: tuple[str, ...]) -> dict[str, Any]:
    tiles = prepared.stretches.windows(prepared.window, hop=prepared.window)
    training, seen = seen_split(tiles.of(set(tiles.people) - set(unseen)))
    parts = Parts(training, seen.thinned(CHECKED), tiles.of(unseen))
    model = train_prepared(prepared, options, parts=parts).model
    tested, sensors = parts.test.cut(), len(set(map(sensor_of, model.spec.channels)))
    return {
        "seen": accuracy(model, seen.cut()),
        "unseen": accuracy(model, tested),
        "sensor_stuck": accuracy(model, tested, 1),
        "half_stuck": accuracy(model, tested, sensors // 2),
        "parameters": sum(weights.numel() for weights in model.parameters()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--groupings", default="channel,sensor,joint")
    parser.add_argument("--classes", default="")
    given = parser.parse_args()
    dataset = load_dataset(given.data)
    for grouping in given.groupings.split(","):
        options = TrainOptions(kind="ci", grouping=grouping, domain="time", classes=given.classes)
        prepared, case = prepare(dataset, options), {"data": dataset.name, "grouping": grouping}
        for fold, unseen in enumerate(folds_of(prepared.stretches.people, FOLDS), 1):
            measure_once(RESULTS, case | {"fold": fold}, partial(measure, prepared, options, unseen))
        means = {name: 100 * np.mean([line[name] for line in read(RESULTS, **case)]) for name in FIGURES}
        means["loss"] = means["seen"] - means["unseen"]
        print(*case.values(), *(f"{name} {value:.1f}" for name, value in means.items()), sep=", ")


if __name__ == "__main__":
    main()
