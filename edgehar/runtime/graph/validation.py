"""What must hold of a graph before any engine runs it."""

import math

import numpy as np

from edgehar.runtime.graph.fixedpoint import FEATURE_BITS, feature_multiplier, rescales
from edgehar.runtime.graph.frontend import COUNT_VALUE, FrontEnd
from edgehar.runtime.graph.nodes import Add, Concat, Conv, Delay, Gather, Graph, Multiply, Node, Relu
from edgehar.runtime.graph.vote import MOST_VOTERS, Vote

MAX_WINDOW = 32767  # samples
MAX_WIDTH = 32767  # channels of a tensor
MAX_SEGMENT = 1024  # samples
MAX_NODES = 1024


def _expect(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _whole(value: object, lowest: int, highest: int) -> bool:
    return type(value) is int and lowest <= value <= highest


def _positive(value: float) -> bool:
    return math.isfinite(value) and 1e-30 < value < 1e30


def check_graph(graph: Graph) -> None:
    """Raise a ValueError that names the first fault in the graph's shapes or numbers."""
    _expect(_whole(graph.window, 1, MAX_WINDOW), f"the window must be 1 to {MAX_WINDOW} samples")
    _check_front(graph.front, graph.window)
    _expect(0 < len(graph.nodes) <= MAX_NODES, f"a graph has 1 to {MAX_NODES} nodes")
    for output, node in graph.numbered():
        _check_wiring(output, node, graph.window)
    _expect(_whole(graph.embedding, 0, graph.logits), "the embedding is no tensor of the graph")
    _expect(all(0 < width <= MAX_WIDTH for width in graph.widths), "a tensor is empty or too wide")
    _expect(min(graph.lengths) > 0, "the network reaches further back than its window")
    _expect(min(graph.needed) > 0, "a tensor is never used")
    for output, node in graph.numbered():
        given = [graph.widths[tensor] for tensor in node.inputs]
        if isinstance(node, Conv):
            _check_conv(output, node, given[0], graph.is_int8)
        elif isinstance(node, Gather):
            inside = 0 <= node.columns.min() <= node.columns.max() < given[0]
            _expect(inside, f"tensor {output} picks a channel that its input lacks")
        elif not isinstance(node, Concat):
            _expect(len(set(given)) == 1, f"tensor {output} joins inputs of unequal widths")
    if graph.is_int8:
        _check_quants(graph)
    if graph.vote:
        _check_vote(graph, graph.vote)


def _check_vote(graph: Graph, vote: Vote) -> None:
    _expect(
        len(vote.members) == len(vote.rests) == len(graph.front.scales)
        and all(_whole(member, 0, MOST_VOTERS - 1) for member in vote.members)
        and all(type(rests) is bool for rests in vote.rests)
        and len(set(vote.members)) == vote.size,
        "the vote must give each channel a member, and each member a channel",
    )
    _expect(
        graph.widths[graph.logits] % vote.size == 0 and graph.classes <= MOST_VOTERS,
        f"the members must have the same classes, and at most {MOST_VOTERS}",
    )
    _expect(_whole(vote.patience, 1, graph.window - 1), "the vote's patience must lie within the window")
    _expect(0.001 <= vote.sharpness <= 1000, "the vote's sharpness is out of range")


def _check_front(front: FrontEnd, window: int) -> None:
    _expect(front.scales and all(map(_positive, front.scales)), "sensor scales must be positive")
    _expect(_whole(front.step, 1, window), "the step must lie within the window")
    _expect(front.branches, "the front end has no branch")
    for branch in front.branches:
        _expect(branch.kind in COUNT_VALUE, f"{branch.kind!r} is no kind of branch")
        _expect(_whole(branch.length, 1, min(window, MAX_SEGMENT)), "a segment is empty or too long")
        _expect(
            _whole(branch.bins, 1, branch.length // 2 + 1), "a branch has more bins than its segment holds"
        )


def _check_wiring(output: int, node: Node, window: int) -> None:
    count = (
        2 if isinstance(node, Add | Multiply) else max(1, len(node.inputs)) if isinstance(node, Concat) else 1
    )
    _expect(len(node.inputs) == count, f"tensor {output} needs {count} inputs")
    _expect(all(_whole(t, 0, output - 1) for t in node.inputs), f"tensor {output} reads no earlier tensor")
    _expect(_whole(getattr(node, "frames", 1), 1, window), f"tensor {output} spans a bad number of frames")
    _expect(isinstance(getattr(node, "relu", False), bool), f"tensor {output} has a bad activation")
    if isinstance(node, Gather):
        _expect(node.columns.ndim == 1 and node.columns.dtype == np.int32, f"tensor {output} has bad columns")
    if isinstance(node, Conv):
        _expect(node.weight.ndim == 3 and node.weight.size, f"tensor {output} has a malformed weight")
        _expect(_whole(node.dilation, 1, window), f"tensor {output} has a bad dilation")
        _expect(_whole(node.groups, 1, MAX_WIDTH), f"tensor {output} has a bad number of groups")


def _check_conv(output: int, node: Conv, given: int, is_int8: bool) -> None:
    outputs, _, inputs = node.weight.shape
    _expect(
        inputs * node.groups == given and outputs % node.groups == 0 and node.bias.shape == (outputs,),
        f"the weights of tensor {output} do not fit its input",
    )
    types = (np.int8, np.int32) if is_int8 else (np.float32, np.float32)
    _expect((node.weight.dtype, node.bias.dtype) == types, f"tensor {output} has weights of the wrong type")
    _expect(
        np.isfinite(node.weight).all() and np.isfinite(node.bias).all(), f"tensor {output} has NaN weights"
    )
    if is_int8:
        _expect(node.weight.min() >= -127, f"the weights of tensor {output} are not symmetric")
        scales = np.asarray(node.weight_scales)
        _expect(scales.shape == (outputs,) and all(map(_positive, scales)), f"tensor {output} has bad scales")
        largest = np.abs(node.weight.astype(np.int64)).sum(axis=(1, 2)) * 255 + np.abs(
            node.bias.astype(np.int64)
        )
        _expect(largest.max() < 1 << 31, f"the sums of tensor {output} could overflow")


def _check_quants(graph: Graph) -> None:
    _expect(len(graph.quants) == graph.logits + 1, "each tensor needs one scale")
    for quant in graph.quants:
        _expect(_positive(quant.scale) and _whole(quant.zero_point, -128, 127), "a bad scale or zero point")
    for branch in range(len(graph.front.branches)):
        _expect(
            0 < feature_multiplier(graph, branch) <= 1 << FEATURE_BITS, f"branch {branch} has a bad scale"
        )
    for output, node in graph.numbered():
        if isinstance(node, Concat | Delay | Gather | Relu):
            same = all(graph.quants[tensor] == graph.quants[output] for tensor in node.inputs)
            _expect(same, f"tensor {output} must keep its input's scale")
        for rescale in rescales(graph, output):
            _expect(rescale.shift.max() <= 0, f"the scale of tensor {output} is finer than its sums")
