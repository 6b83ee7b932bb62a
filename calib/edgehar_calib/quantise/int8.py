"""From a float graph to an int8 one, by TFLite's rules: symmetric weights for each output channel,
asymmetric activations for each tensor, and int32 sums."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.graph.fixedpoint import FEATURE_BITS, Rescale
from edgehar.runtime.graph.frontend import COUNT_VALUE
from edgehar.runtime.graph.nodes import (
    Add,
    Concat,
    Conv,
    Delay,
    Gather,
    Graph,
    Mean,
    Multiply,
    Node,
    Quant,
    Relu,
)
from edgehar_calib.quantise.ranges import RangeRule, Values, full_range, observe

_BIAS_LIMIT = 1 << 23  # leaves int32 ample room for the products
_SMALLEST_SCALE = 1e-6
_NUDGE, _MOST_NUDGES = 1 + 2**-22, 2000  # in all, less than the margin of `finest_scale`


def quantise(graph: Graph, windows: NDArray[np.float32]) -> Graph:
    """Plain quantisation, with ranges that hold all that [window, time, channel] brings out."""
    return quantise_seen(graph, observe(graph, windows), full_range)


def quantise_seen(graph: Graph, seen: list[Values], rule: RangeRule) -> Graph:
    """Quantise with the ranges that `rule` takes from each tensor's values."""
    groups = _scale_groups(graph)
    # Clipped logits would tie the likeliest classes, so theirs is always the full range.
    ranges = [(full_range if tensor == graph.logits else rule)(values) for tensor, values in enumerate(seen)]
    lows = [min(ranges[tensor][0] for tensor in group) for group in groups]
    highs = [max(ranges[tensor][1] for tensor in group) for group in groups]
    scales = [max((high - low) / 255, _SMALLEST_SCALE) for low, high in zip(lows, highs, strict=True)]

    def widen(tensor: int, scale: float) -> bool:
        wider = scale > scales[tensor]
        for member in groups[tensor] if wider else ():
            scales[member] = scale
        return wider

    for tensor, branch in enumerate(graph.front.branches):
        whole = COUNT_VALUE[branch.kind] * (1 << FEATURE_BITS)
        widen(tensor, whole / max(1, min(1 << FEATURE_BITS, math.floor(whole / scales[tensor]))))
    for _ in graph.nodes:  # widening one member of a group can call for a wider scale further on
        if not sum(widen(output, finest_scale(node, scales)) for output, node in graph.numbered()):
            break
    products = [(output, node) for output, node in graph.numbered() if isinstance(node, Multiply)]
    for _ in range(_MOST_NUDGES):
        torn = [out for out, node in products if not _rounds_alike(*(scales[t] for t in (*node.inputs, out)))]
        if not torn:
            break
        widen(torn[0], scales[torn[0]] * _NUDGE)

    quants = tuple(
        Quant(float(np.float32(scale)), min(127, round(-128 - low / scale)))
        for scale, low in zip(scales, lows, strict=True)
    )
    nodes = tuple(
        quantise_conv(node, quants[node.inputs[0]], quants[output], seen[node.inputs[0]])
        if isinstance(node, Conv)
        else node
        for output, node in graph.numbered()
    )
    return replace(graph, nodes=nodes, quants=quants)


def _rounds_alike(first: float, second: float, product: float) -> bool:
    """Whether all TFLite runtimes agree on every product of int8 values at these scales.

    tflite-runtime 2.14 works out the multiplier of MUL in float. TFLite Micro uses double, as we do.
    """
    a, b, c = np.float32(first), np.float32(second), np.float32(product)
    values = np.arange(-255 * 255, 255 * 255 + 1)
    factors = float(a * b / c), float(a) * float(b) / float(c)
    single, double = (Rescale.of(factor)(values).clip(-255, 255) for factor in factors)
    return np.array_equal(single, double)


def _scale_groups(graph: Graph) -> list[set[int]]:
    """For each tensor, those that must share its scale because values pass between them unchanged."""
    groups = [{tensor} for tensor in range(graph.logits + 1)]
    for output, node in graph.numbered():
        if isinstance(node, Concat | Delay | Gather | Relu):
            joined = groups[output].union(*(groups[tensor] for tensor in node.inputs))
            for tensor in joined:
                groups[tensor] = joined
    return groups


def finest_scale(node: Node, scales: list[float]) -> float:
    """A step finer than the node's integer result gains nothing, and rescaling up to it could overflow."""
    given = [scales[tensor] for tensor in node.inputs]
    if isinstance(node, Conv):
        finest = given[0] * float(_weight_scales(node, given[0]).max())
    elif isinstance(node, Mean):
        finest = given[0] / node.frames
    elif isinstance(node, Multiply):
        finest = given[0] * given[1]
    elif isinstance(node, Add):
        finest = max(given) / 128
    else:
        return 0.0
    return finest * 1.001


def _weight_scales(node: Conv, input_scale: float) -> NDArray[np.float64]:
    return np.maximum(
        np.abs(node.weight).max(axis=(1, 2)) / 127, np.abs(node.bias) / input_scale / _BIAS_LIMIT
    )


def quantise_conv(node: Conv, given: Quant, wanted: Quant, inputs: Values) -> Conv:
    floor = (
        wanted.scale / given.scale / (1 << 24)
    )  # a channel of zeros still needs a scale that runtimes take
    scales = np.maximum(_weight_scales(node, given.scale), floor).astype(np.float32)
    weight = np.clip(np.rint(node.weight / scales[:, None, None]), -127, 127)
    # Rounding the weights shifts each output's average; the bias takes that shift back.
    averages = np.repeat(inputs.mean(axis=0).reshape(node.groups, -1), len(scales) // node.groups, axis=0)
    drift = ((weight * scales[:, None, None] - node.weight).sum(axis=1) * averages).sum(axis=1)
    bias = np.rint((node.bias - drift) / (given.scale * scales.astype(np.float64)))
    return replace(node, weight=weight.astype(np.int8), bias=bias.astype(np.int32), weight_scales=scales)
