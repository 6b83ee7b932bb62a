"""Making a model's confidence match how often it is right (Guo, Pleiss, Sun and Weinberger, 2017)."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.graph.nodes import Conv, Graph

_FACTORS = np.geomspace(1 / 4, 16, 121)  # a mean of many probabilities is flat, and needs the upper end
_BINS = 15
_DOUBT = 0.02  # the share of labels taken to be wrong, so that a faultless few do not make the model certain


def calibration_error(confidence: NDArray[Any], right: NDArray[np.bool_]) -> float:
    """The expected calibration error: the gap between confidence and accuracy, in 15 bins of equal width."""
    bins = np.minimum((confidence * _BINS).astype(int), _BINS - 1)
    return float(np.abs(np.bincount(bins, confidence.astype(np.float64) - right)).sum() / len(right))


def best_factor(logits: NDArray[Any], labels: NDArray[np.integer]) -> float:
    """The inverse temperature with the least log loss on whether the answer is right."""
    shortfall = logits.astype(np.float64) - logits.max(axis=1, keepdims=True)
    right = np.where(logits.argmax(axis=1) == labels, 1 - _DOUBT, 0)

    def loss(factor: float) -> float:
        confidence = np.clip(1 / np.exp(shortfall * factor).sum(axis=1), 1e-9, 1 - 1e-9)
        return -float(np.mean(right * np.log(confidence) + (1 - right) * np.log(1 - confidence)))

    return float(min(_FACTORS, key=loss))


def scaled(graph: Graph, factor: float) -> Graph:
    """The graph with its logits multiplied, so that every file and engine gives the same probabilities."""
    if graph.vote:  # scaling the members' logits would change which class wins their mean
        return replace(graph, vote=replace(graph.vote, sharpness=graph.vote.sharpness * factor))
    last = graph.nodes[-1]
    if not isinstance(last, Conv):
        return graph
    single = np.float32(factor)
    if not graph.is_int8:
        last = replace(last, weight=last.weight * single, bias=last.bias * single)
        return replace(graph, nodes=(*graph.nodes[:-1], last))
    last = replace(last, weight_scales=np.asarray(last.weight_scales) * single)
    quant = replace(graph.quants[-1], scale=float(np.float32(graph.quants[-1].scale) * single))
    return replace(graph, nodes=(*graph.nodes[:-1], last), quants=(*graph.quants[:-1], quant))
