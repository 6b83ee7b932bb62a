"""Keeping a model's accuracy in int8: several ways to quantise, judged on validation people."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import doubt
from edgehar.runtime.graph.nodes import Graph
from edgehar.runtime.graph.reference import softmax, window_logits
from edgehar_calib.quantise.equalise import equalise
from edgehar_calib.quantise.int8 import quantise_seen
from edgehar_calib.quantise.ranges import full_range, least_error_range, observe, trimmed_range

TOLERATED_LOSS = 0.01


@dataclass(frozen=True)
class Quantised:
    """An int8 graph, the method behind it, and accuracies on the validation windows."""

    graph: Graph
    method: str
    float_accuracy: float
    plain_accuracy: float
    int8_accuracy: float


def _candidates(graph: Graph, windows: NDArray[np.float32]) -> Iterator[tuple[str, Graph]]:
    seen = observe(graph, windows)
    yield "full ranges", quantise_seen(graph, seen, full_range)
    graph, seen = equalise(graph, seen)
    yield "equalised channels, full ranges", quantise_seen(graph, seen, full_range)
    yield "equalised channels, least-error ranges", quantise_seen(graph, seen, least_error_range)
    yield "equalised channels, trimmed ranges", quantise_seen(graph, seen, trimmed_range)


def quantise_checked(
    graph: Graph,
    calibration_windows: NDArray[np.float32],
    validation_windows: NDArray[np.float32],
    validation_labels: NDArray[np.integer],
) -> Quantised:
    """The int8 graph that stays closest to the float one, with a warning if it still loses over a point.

    Ranges come from the calibration windows alone. Closeness is the distance between the two models'
    probabilities, which is far less noisy than a difference in accuracy.
    """
    wanted = softmax(window_logits(graph, validation_windows))
    float_accuracy = float(np.mean(wanted.argmax(axis=1) == validation_labels))
    trials = []
    for method, candidate in _candidates(graph, calibration_windows):
        scores = softmax(window_logits(candidate, validation_windows))
        accuracy = float(np.mean(scores.argmax(axis=1) == validation_labels))
        too_lossy = float_accuracy - accuracy > TOLERATED_LOSS
        trials.append((too_lossy, float(np.abs(scores - wanted).mean()), accuracy, method, candidate))
    too_lossy, _, accuracy, method, best = min(trials, key=lambda trial: trial[:2])
    if too_lossy:
        doubt(
            f"INT8 LOSES ACCURACY: {accuracy:.1%} against {float_accuracy:.1%} in float on "
            f"{len(validation_labels)} validation windows, with the best of {len(trials)} ways to quantise. "
            "Export without --int8, or look for outliers in the training data."
        )
    return Quantised(best, method, float_accuracy, trials[0][2], accuracy)
