"""One model on one data set: four folds of people, its size, and the cost of a decision."""

import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy.cases import NETWORKS, SETS
from benchmarks.accuracy.peers import PEERS
from edgehar import Recognizer
from edgehar.data import Dataset, load_dataset
from edgehar.data.splits import folds_of, split
from edgehar.evaluate import Evaluation, cross_validate
from edgehar.evaluate.scoring import Scorer, scored_windows
from edgehar.runtime.bundle import Bundle
from edgehar.train import TrainOptions, load_run
from edgehar.train.prepare import prepare
from edgehar_calib.quantise.int8 import quantise

FOLDS = 4


def measure(name: str, model: str, data: Path, runs: Path) -> dict[str, Any]:
    """A line of results. The runs of a network are kept under `runs`, and taken from there if they exist."""
    chosen = SETS[name]
    dataset = load_dataset(chosen.source if chosen.source == "demo" else data / chosen.source)
    options = TrainOptions(**chosen.options, **NETWORKS.get(model, {}))
    if model in PEERS:
        evaluation, costs = _peer(model, dataset, options)
    else:
        evaluation, costs = _network(
            dataset, options, runs / (name if model == "phaser" else f"{name}.{model}")
        )
    summary = evaluation.summary()
    figures = {key: summary[key] for key in ("accuracy", "macro_f1", "turned_accuracy", "float_accuracy")}
    return {
        "set": name,
        "model": model,
        **{key: None if value is None else round(value, 4) for key, value in figures.items()},
        "folds": [round(fold.accuracy, 4) for fold in evaluation.folds],
        **costs,
        "people": {row["person"]: round(row["accuracy"], 3) for row in summary["people"]},
        "recall": {row["class"]: round(row["recall"], 3) for row in summary["classes"]},
    }


def _microseconds(call: Callable[[], object]) -> float:
    return round(min(timeit.repeat(call, timer=time.process_time, number=10, repeat=10)) * 1e5, 1)


def _network(dataset: Dataset, options: TrainOptions, out: Path) -> tuple[Evaluation, dict[str, Any]]:
    from edgehar_export.lower import lower

    evaluation = cross_validate(dataset, options, folds=FOLDS, int8=True, out=out)
    run = load_run(out / "fold1")
    graph = quantise(lower(run.model), run.calibration.samples)
    hop = graph.window // graph.front.step * graph.front.step  # no work is shared, as with the peers
    recognizer = Recognizer(Bundle(graph, run.classes, run.channels, run.rate_hz), "native", hop=hop)
    samples = run.test.samples[0, :hop]
    weights = [
        getattr(node, array, None) for node in graph.nodes for array in ("weight", "bias", "weight_scales")
    ]
    return evaluation, {
        "parameters": graph.parameters,
        "bytes": sum(array.nbytes for array in weights if array is not None),
        "microseconds": _microseconds(lambda: recognizer.push(samples)),
    }


def _peer(model: str, dataset: Dataset, options: TrainOptions) -> tuple[Evaluation, dict[str, Any]]:
    prepared = prepare(dataset, options)
    stretches, window = prepared.stretches, prepared.window
    channels, scores = stretches.dataset.channels, []
    for people in folds_of(stretches.people, FOLDS):
        parts = split(stretches, window, people)
        validation = parts.validation.windows(window).cut()
        logits, size = PEERS[model](parts.training.windows(window).cut(), validation, channels)
        scores.append(Scorer(logits, channels).score(scored_windows(parts.test, window)))
    one = np.ascontiguousarray(validation.samples[:1])
    costs = {"bytes": size, "microseconds": _microseconds(lambda: logits(one))}
    return Evaluation(stretches.dataset.classes, tuple(scores), int8=False, new_wearers=True), costs
