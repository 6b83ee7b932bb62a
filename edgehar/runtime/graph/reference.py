"""The graph's arithmetic in NumPy: the definition that every other engine is held to."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.runtime.graph import fixedpoint
from edgehar.runtime.graph.frontend import COUNT_VALUE, features, to_counts
from edgehar.runtime.graph.nodes import Add, Concat, Conv, Delay, Gather, Graph, Mean, Multiply, Node

Frames = NDArray[Any]  # [..., time, channel]: int8 in an int8 graph, else float32

_BATCH_VALUES = 1 << 16  # samples of all channels in one batch of windows; more would leave the cache


def softmax(logits: NDArray[Any]) -> NDArray[np.float32]:
    powers = np.exp(logits - logits.max(axis=-1, keepdims=True), dtype=np.float32)
    return powers / powers.sum(axis=-1, keepdims=True)


def dequantise(graph: Graph, tensor: int, values: Frames) -> NDArray[np.float32]:
    if not graph.is_int8:
        return values
    quant = graph.quants[tensor]
    return (values.astype(np.float32) - np.float32(quant.zero_point)) * np.float32(quant.scale)


def branch_frames(graph: Graph, counts: NDArray[np.float32]) -> list[Frames]:
    """The graph's input tensors, from counts [..., time, channel]."""
    frames: list[Frames] = []
    for tensor, values in enumerate(features(graph.front, counts, graph.is_int8)):
        if graph.is_int8:
            factor = fixedpoint.feature_multiplier(graph, tensor) / (1 << fixedpoint.FEATURE_BITS)
            steps = np.floor(values * factor + 0.5) + graph.quants[tensor].zero_point
            frames.append(np.clip(steps, -128, 127).astype(np.int8))
        else:
            frames.append((values * COUNT_VALUE[graph.front.branches[tensor].kind]).astype(np.float32))
    return frames


class Reference:
    """Runs nodes on any number of frames."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._rescales = {
            output: fixedpoint.rescales(graph, output) for output, _ in graph.numbered() if graph.is_int8
        }

    def apply(self, output: int, node: Node, inputs: Sequence[Frames]) -> Frames:
        """Tensor `output`, which is shorter than the shortest input by the node's lookback."""
        length = min(frames.shape[-2] for frames in inputs)
        inputs = [frames[..., -length:, :] for frames in inputs]
        if isinstance(node, Concat):
            return np.concatenate(inputs, axis=-1)
        if isinstance(node, Gather):
            return inputs[0][..., node.columns]
        if isinstance(node, Delay):
            return inputs[0][..., : length - node.frames, :]
        if self.graph.is_int8:
            return self._int8(output, node, inputs)
        if isinstance(node, Conv):
            result = _convolve(node, inputs[0])
        elif isinstance(node, Mean):
            result = (_moving_sum(inputs[0], node.frames) / node.frames).astype(np.float32)
        elif isinstance(node, Add):
            result = inputs[0] + inputs[1]
        elif isinstance(node, Multiply):
            result = inputs[0] * inputs[1]
        else:
            return np.maximum(inputs[0], 0)
        return np.maximum(result, 0) if getattr(node, "relu", False) else result

    def _int8(self, output: int, node: Node, inputs: Sequence[Frames]) -> Frames:
        quants, rescales = self.graph.quants, self._rescales[output]
        zero = quants[output].zero_point
        # float64 holds every int32 sum exactly, and has fast matrix products where integers have none.
        centred = [x - np.float64(quants[t].zero_point) for x, t in zip(inputs, node.inputs, strict=True)]
        if isinstance(node, Conv):
            sums = _convolve(node, centred[0])
        elif isinstance(node, Mean):
            sums = _moving_sum(centred[0], node.frames)
        elif isinstance(node, Add):
            widen = 1 << fixedpoint.ADD_SHIFT
            sums = rescales[0](centred[0] * widen) + rescales[1](centred[1] * widen)
        elif isinstance(node, Multiply):
            sums = centred[0] * centred[1]
        else:
            return np.maximum(inputs[0], np.int8(zero))
        lowest = zero if getattr(node, "relu", False) else -128
        return np.clip(rescales[-1](sums) + zero, lowest, 127).astype(np.int8)

    def tensors(self, windows: NDArray[np.float32]) -> list[Frames]:
        """The frames of every tensor that a decision depends on, for [window, time, channel] in SI units."""
        graph = self.graph
        counts = to_counts(np.asarray(windows, np.float32), graph.front.gains(), graph.is_int8)
        tensors = [x[:, -graph.needed[t] :] for t, x in enumerate(branch_frames(graph, counts))]
        for output, node in graph.numbered():
            span = graph.needed[output] + node.lookback
            tensors.append(self.apply(output, node, [tensors[t][:, -span:] for t in node.inputs]))
        return tensors


def batches(windows: NDArray[np.float32]) -> list[NDArray[np.float32]]:
    size = max(1, _BATCH_VALUES // (windows.shape[1] * windows.shape[2]))
    return [windows[start : start + size] for start in range(0, len(windows), size)]


def window_logits(graph: Graph, windows: NDArray[np.float32]) -> NDArray[np.float32]:
    """[window, class]: the whole-window model's logits, for [window, time, channel] in SI units."""
    reference = Reference(graph)
    parts = [np.empty((0, graph.classes), np.float32)]
    for batch in batches(windows):
        stop_if_cancelled()
        logits = dequantise(graph, graph.logits, reference.tensors(batch)[graph.logits][:, -1])
        if graph.vote:
            counts = to_counts(np.asarray(batch, np.float32), graph.front.gains(), True)
            logits = graph.vote.logits(logits, graph.vote.dead_in(counts))
        parts.append(logits)
    return np.concatenate(parts)


def _convolve(node: Conv, frames: Frames) -> Frames:
    outputs, taps, inputs = node.weight.shape
    length = frames.shape[-2] - node.lookback
    weight = node.weight.astype(frames.dtype)
    total: Any = node.bias.astype(frames.dtype)
    for tap in range(taps):
        seen = frames[..., tap * node.dilation : tap * node.dilation + length, :]
        if node.depthwise:
            total = total + seen * weight[:, tap, 0]
        else:
            by_group = seen.reshape(-1, node.groups, inputs).swapaxes(0, 1)  # [group, frame, input]
            kernel = weight[:, tap].reshape(node.groups, -1, inputs).swapaxes(1, 2)  # [group, input, output]
            total = total + (by_group @ kernel).swapaxes(0, 1).reshape(*seen.shape[:-1], outputs)
    return total


def _moving_sum(frames: Frames, count: int) -> NDArray[np.float64]:
    running = np.cumsum(frames, axis=-2, dtype=np.float64)
    sums = running[..., count - 1 :, :].copy()
    sums[..., 1:, :] -= running[..., :-count, :]
    return sums
