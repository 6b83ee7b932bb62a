"""Laying a graph out as the operators of a model file, as one step of a stream or as a whole window.

The order of the work is the same in every format. A `Writer` knows only how its format spells each operator.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.graph.fixedpoint import mean_weight_scale
from edgehar.runtime.graph.frontend import LIMIT, PHASE_FLOOR, TAP_BITS, UNIT, Branch, stft_taps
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
from edgehar.runtime.graph.vote import FLOOR, Vote


@dataclass(frozen=True)
class Series:
    """A tensor of the network, in the file."""

    name: str
    frames: int
    width: int
    quant: Quant | None


@dataclass(frozen=True)
class Plane:
    """A float tensor of the front end, in the file: [1, frame, row, column]."""

    name: str
    frames: int
    rows: int
    columns: int


class Writer(ABC):
    """One model file in the making. Each method adds operators, and gives the tensor that they make."""

    @abstractmethod
    def input(self, name: str, frames: int, width: int, quant: Quant | None) -> Series: ...

    @abstractmethod
    def output(self, name: str, x: Series) -> None: ...

    @abstractmethod
    def frames(self, x: Series, start: int, stop: int) -> Series: ...

    @abstractmethod
    def join(self, parts: Sequence[Series], in_time: bool) -> Series: ...

    @abstractmethod
    def conv(self, x: Series, node: Conv, quant: Quant | None) -> Series: ...

    @abstractmethod
    def add(self, a: Series, b: Series, relu: bool, quant: Quant | None) -> Series: ...

    @abstractmethod
    def multiply(self, a: Series, b: Series, quant: Quant | None) -> Series: ...

    @abstractmethod
    def relu(self, x: Series) -> Series: ...

    @abstractmethod
    def gather(self, x: Series, columns: NDArray[np.int32]) -> Series: ...

    @abstractmethod
    def samples(self, gains: NDArray[np.float32], limit: float) -> Plane:
        """The input [1, time, channel], times `gains` [time, channel] and clipped to ±`limit`."""

    @abstractmethod
    def filter(self, x: Plane, taps: NDArray[np.float32], step: int, frames: int) -> Plane:
        """The newest `frames` frames of each channel through each filter of [row, sample]."""

    @abstractmethod
    def arithmetic(self, operation: str, a: Plane, b: Plane | float | None = None) -> Plane:
        """`add`, `mul`, `div` or `min`; or with `a` alone, `sqrt`, `log` or `round`."""

    @abstractmethod
    def beside(self, a: Plane, b: Plane) -> Plane:
        """The columns of `a`, then those of `b`."""

    @abstractmethod
    def features(self, x: Plane, quant: Quant | None) -> Series:
        """Each frame flattened, and quantised in an int8 graph."""

    @abstractmethod
    def softmax(self, logits: Series, rows: int) -> Plane:
        """One frame of `rows` rows, each the probabilities of its share of the logits."""

    @abstractmethod
    def mean(self, shares: Plane, weights: Series) -> Plane:
        """The sum of the rows of one frame, each times its weight, as one row."""

    @abstractmethod
    def plane(self, x: Series) -> Plane:
        """One float frame, as one row."""

    @abstractmethod
    def probabilities(self, x: Plane) -> None:
        """The output [1, class]."""

    @abstractmethod
    def finish(self) -> bytes: ...


def stream_file(graph: Graph, writer: Writer) -> bytes:
    """In: each branch's frame, then the states. Out: the logits, the embedding, then the next states."""
    tensors = [
        writer.input(f"features_{tensor}", 1, graph.widths[tensor], _quant(graph, tensor))
        for tensor in range(len(graph.front.branches))
    ]
    states = {
        tensor: writer.input(f"state_{tensor}", frames, graph.widths[tensor], _quant(graph, tensor))
        for tensor, frames in enumerate(graph.history)
        if frames
    }
    joined: dict[int, Series] = {}

    def recent(tensor: int, lookback: int) -> Series:
        if not lookback:
            return tensors[tensor]
        if tensor not in joined:
            joined[tensor] = writer.join([states[tensor], tensors[tensor]], in_time=True)
        return joined[tensor]

    for output, node in graph.numbered():
        inputs = [recent(tensor, node.lookback) for tensor in node.inputs]
        tensors.append(_node(writer, node, inputs, 1, _quant(graph, output)))
    writer.output("logits", tensors[graph.logits])
    writer.output("embedding", tensors[graph.embedding])
    for tensor in states:
        writer.output(f"next_state_{tensor}", writer.frames(joined[tensor], 1, joined[tensor].frames))
    return writer.finish()


def window_file(graph: Graph, writer: Writer) -> bytes:
    """In: [1, time, channel] in the model's units. Out: [1, class] probabilities."""
    planes = _WindowFront(graph, writer)
    tensors = [
        writer.features(planes.of(branch), _quant(graph, tensor))
        for tensor, branch in enumerate(graph.front.branches)
    ]
    for output, node in graph.numbered():
        inputs = [tensors[tensor] for tensor in node.inputs]
        tensors.append(_node(writer, node, inputs, graph.needed[output], _quant(graph, output)))
    logits = tensors[graph.logits]
    if graph.vote:
        logits = _voted(writer, graph.vote, logits, planes.samples)
    writer.probabilities(writer.softmax(logits, 1))
    return writer.finish()


def _voted(writer: Writer, vote: Vote, outputs: Series, samples: Plane) -> Series:
    """The float twin of the vote: the ensemble's logits, from its members'."""
    do = writer.arithmetic
    mean = writer.mean(writer.softmax(outputs, vote.size), _member_weights(writer, vote, samples))
    return writer.features(do("mul", do("log", do("add", mean, FLOOR)), vote.sharpness), None)


def _member_weights(writer: Writer, vote: Vote, samples: Plane) -> Series:
    """One frame [member], of equal shares for those that vote. All before the shares is whole numbers."""
    do, window = writer.arithmetic, samples.frames

    def at_most_one(x: Plane) -> Plane:
        return do("min", x, 1.0)

    def unless(x: Plane) -> Plane:
        """1 for 0, and 0 for more."""
        return do("add", do("mul", at_most_one(x), -1.0), 1.0)

    def sums(x: Plane, length: int) -> Plane:
        return writer.filter(x, np.ones((1, length), np.float32), 1, x.frames - length + 1)

    def times(x: Plane, matrix: NDArray[Any]) -> Plane:
        weight, bias = matrix.T[:, None].astype(np.float32), np.zeros(matrix.shape[1], np.float32)
        return writer.plane(writer.conv(writer.features(x, None), Conv((), weight, bias), None))

    counts = do("round", do("mul", samples, float(UNIT)))
    changes = writer.filter(counts, np.array([[-1, 1]], np.float32), 1, window - 1)
    silent = unless(sums(at_most_one(do("mul", changes, changes)), vote.patience))
    voting = unless(times(sums(silent, silent.frames), vote.readers() & ~np.array(vote.rests)[:, None]))
    everyone = np.ones((vote.size, vote.size))
    voting = do("add", voting, unless(times(voting, everyone)))  # where none would be left, all vote
    return writer.features(do("div", voting, times(voting, everyone)), None)


def _quant(graph: Graph, tensor: int) -> Quant | None:
    return graph.quants[tensor] if graph.is_int8 else None


def _node(writer: Writer, node: Node, inputs: list[Series], frames: int, quant: Quant | None) -> Series:
    """The newest `frames` frames of the node's output."""
    span = frames + node.lookback
    if isinstance(node, Delay):
        return writer.frames(inputs[0], inputs[0].frames - span, inputs[0].frames - node.frames)
    inputs = [x if x.frames == span else writer.frames(x, x.frames - span, x.frames) for x in inputs]
    match node:
        case Conv():
            return writer.conv(inputs[0], node, quant)
        case Mean():
            return writer.conv(inputs[0], _mean_as_conv(node, inputs[0].width, quant is not None), quant)
        case Add():
            return writer.add(inputs[0], inputs[1], node.relu, quant)
        case Multiply():
            return writer.multiply(inputs[0], inputs[1], quant)
        case Relu():
            return writer.relu(inputs[0])
        case Gather():
            return writer.gather(inputs[0], node.columns)
        case Concat():
            return writer.join(inputs, in_time=False)
    raise TypeError(f"no layout for {type(node).__name__}")


def _mean_as_conv(node: Mean, width: int, is_int8: bool) -> Conv:
    """An int8 pooling operator must keep its input's scale, which loses the precision that averaging won."""
    shape = width, node.frames, 1
    scales = np.full(width, mean_weight_scale(node.frames), np.float32)
    if is_int8:
        return Conv(node.inputs, np.ones(shape, np.int8), np.zeros(width, np.int32), 1, width, False, scales)
    return Conv(node.inputs, np.full(shape, scales[0]), np.zeros(width, np.float32), 1, width)


class _WindowFront:
    """The float twin of the front end, with the STFT as a convolution. Branches share what they can."""

    def __init__(self, graph: Graph, writer: Writer) -> None:
        self._graph, self._writer = graph, writer
        # A gain for each value, not each channel: runtimes take one long row quicker than many short ones.
        gains = np.tile(graph.front.gains() / UNIT, (graph.window, 1)).astype(np.float32)
        self.samples = writer.samples(gains, LIMIT / UNIT)
        self._made: dict[tuple[object, ...], Plane] = {}

    def of(self, branch: Branch) -> Plane:
        writer = self._writer
        if branch.kind == "raw":
            return self._filter(branch, np.eye(branch.length, dtype=np.float32))
        taps = (stft_taps(branch.length, branch.bins) / (1 << TAP_BITS)).astype(np.float32)
        real, imaginary = self._filter(branch, taps[:, 0]), self._filter(branch, taps[:, 1])
        power = self._do("add", self._do("mul", real, real), self._do("mul", imaginary, imaginary))
        magnitude = self._do("sqrt", power)
        if branch.kind != "phase":
            return self._do("sqrt", magnitude)
        floor = self._do("add", magnitude, PHASE_FLOOR / UNIT)
        return writer.beside(self._do("div", real, floor), self._do("div", imaginary, floor))

    def _filter(self, branch: Branch, taps: NDArray[np.float32]) -> Plane:
        front = self._graph.front
        frames = max(
            n
            for other, n in zip(front.branches, self._graph.needed, strict=False)
            if other.length == branch.length
        )
        key = taps.shape, taps.tobytes()
        if key not in self._made:
            self._made[key] = self._writer.filter(self.samples, taps, front.step, frames)
        return self._made[key]

    def _do(self, operation: str, a: Plane, b: Plane | float | None = None) -> Plane:
        key = operation, a, b
        if key not in self._made:
            self._made[key] = self._writer.arithmetic(operation, a, b)
        return self._made[key]
