"""A graph's last layer: taken out as a matrix, and put back."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.graph.nodes import Conv, Graph, Quant
from edgehar.runtime.graph.reference import softmax
from edgehar.runtime.graph.vote import FLOOR
from edgehar_calib.decisions.embeddings import Embeddings
from edgehar_calib.quantise.int8 import finest_scale, quantise_conv

Matrix = NDArray[np.float64]  # [width + 1, class]; the last row is the bias
# An ensemble's is [member, width + 1, class], where each member reads its own share of the embedding.

_HEADROOM = 1.15  # for logits a little beyond those seen


def matrix_of(graph: Graph) -> Matrix:
    last, members = graph.nodes[-1], graph.vote.size if graph.vote else 1
    if not isinstance(last, Conv) or last.weight.shape[1] != 1 or last.groups != members or last.relu:
        raise EdgeharError("This model does not end in a linear classifier, so it cannot be fitted.")
    weight, bias = last.weight[:, 0].astype(np.float64), last.bias.astype(np.float64)
    if last.weight_scales is not None:
        weight *= last.weight_scales[:, None]
        bias *= last.weight_scales * graph.quants[last.inputs[0]].scale
    rows = np.c_[weight, bias]
    return rows.reshape(members, graph.classes, -1).swapaxes(1, 2) if graph.vote else rows.T


def logits_of(matrix: Matrix, embeddings: Embeddings) -> NDArray[np.float64]:
    """[window, class]. An ensemble's are the logarithms of its mean probabilities."""
    if matrix.ndim == 3:
        return np.log(softmax(_outputs(matrix, embeddings)).mean(axis=0, dtype=np.float64) + FLOOR)
    return _outputs(matrix, embeddings)


def _outputs(matrix: Matrix, embeddings: Embeddings) -> NDArray[np.float64]:
    """[window, class], or [member, window, class]."""
    if matrix.ndim == 3:
        embeddings = np.stack(np.hsplit(embeddings, len(matrix)))
    return embeddings @ matrix[..., :-1, :] + matrix[..., -1:, :]


def with_matrix(graph: Graph, matrix: Matrix, seen: Embeddings) -> Graph:
    """In int8, the logits get a range that holds those of `seen`."""
    inputs = graph.nodes[-1].inputs
    rows = matrix.swapaxes(-1, -2).reshape(-1, matrix.shape[-2]).astype(np.float32)
    members = graph.vote.size if graph.vote else 1
    last = Conv(inputs, rows[:, None, :-1].copy(), rows[:, -1].copy(), groups=members)
    if not graph.is_int8:
        return replace(graph, nodes=(*graph.nodes[:-1], last))
    logits = _outputs(matrix, seen) * _HEADROOM
    low, high = min(float(logits.min()), 0), max(float(logits.max()), 0)
    scale = max((high - low) / 255, finest_scale(last, [quant.scale for quant in graph.quants]), 1e-6)
    quant = Quant(float(np.float32(scale)), min(127, round(-128 - low / scale)))
    last = quantise_conv(last, graph.quants[inputs[0]], quant, seen)
    return replace(graph, nodes=(*graph.nodes[:-1], last), quants=(*graph.quants[:-1], quant))
