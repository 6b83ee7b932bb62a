"""The one graph that every writer and engine takes.

A tensor is a series of frames, [time, channel], with one frame for each step of the front end. Tensors are
numbered: first the front end's branches, then the output of each node in order. Nothing pads, so a node that
looks back gives fewer frames than it takes, and tensors of unequal length line up at their newest frame.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from edgehar.runtime.graph.frontend import FrontEnd
from edgehar.runtime.graph.vote import Vote


@dataclass(frozen=True, eq=False)
class Node:
    inputs: tuple[int, ...]

    @property
    def lookback(self) -> int:
        """Frames of its input that the node needs from before the newest."""
        return 0


@dataclass(frozen=True, eq=False)
class Conv(Node):
    """Convolution over time: plain, grouped, or depthwise where each group is one channel."""

    weight: NDArray[Any]  # [output, tap, input of the group], oldest tap first; float32 or int8
    bias: NDArray[Any]  # [output]; float32 or int32
    dilation: int = 1
    groups: int = 1
    relu: bool = False
    weight_scales: NDArray[Any] | None = None  # [output] float32, in an int8 graph

    @property
    def lookback(self) -> int:
        return int(self.weight.shape[1] - 1) * self.dilation

    @property
    def depthwise(self) -> bool:
        return self.groups > 1 and self.groups == self.weight.shape[0] and self.weight.shape[2] == 1


@dataclass(frozen=True, eq=False)
class Add(Node):
    relu: bool = False


@dataclass(frozen=True, eq=False)
class Multiply(Node):
    pass


@dataclass(frozen=True, eq=False)
class Relu(Node):
    """A ReLU that could not be folded into the node before it. In int8 it keeps its input's scale."""


@dataclass(frozen=True, eq=False)
class Concat(Node):
    """Joins channels. In int8 the inputs and the output share one scale and zero point."""


@dataclass(frozen=True, eq=False)
class Gather(Node):
    """Picks channels, in any order. In int8 it keeps its input's scale."""

    columns: NDArray[Any]  # [output] int32


@dataclass(frozen=True, eq=False)
class Delay(Node):
    """The input as it was `frames` frames ago. In int8 it keeps its input's scale."""

    frames: int

    @property
    def lookback(self) -> int:
        return self.frames


@dataclass(frozen=True, eq=False)
class Mean(Node):
    """The average of the newest `frames` frames. In int8 their sum is rescaled once, to its own scale."""

    frames: int

    @property
    def lookback(self) -> int:
        return self.frames - 1


@dataclass(frozen=True)
class Quant:
    """An int8 value q stands for (q - zero_point) * scale. The scale is a float32 value."""

    scale: float
    zero_point: int


@dataclass(frozen=True, eq=False)
class Graph:
    """A whole model, from samples to logits. The last tensor holds the logits; softmax follows in float.

    With a `vote` the last tensor is [member, class], flattened, and the vote makes the logits of it.
    """

    front: FrontEnd
    window: int  # samples behind a decision; the oldest few go unused where the frames do not fill it
    nodes: tuple[Node, ...]
    embedding: int  # the tensor of pooled features that the classifier reads
    quants: tuple[Quant, ...] = ()  # one for each tensor; none in a float graph
    vote: Vote | None = None

    @property
    def is_int8(self) -> bool:
        return bool(self.quants)

    @property
    def logits(self) -> int:
        return len(self.front.branches) + len(self.nodes) - 1

    @property
    def classes(self) -> int:
        return self.widths[self.logits] // (self.vote.size if self.vote else 1)

    def numbered(self) -> list[tuple[int, Node]]:
        """Each node with the number of the tensor that it gives."""
        return list(enumerate(self.nodes, len(self.front.branches)))

    @cached_property
    def widths(self) -> tuple[int, ...]:
        """Channels of each tensor."""
        widths = [self.front.width(branch) for branch in self.front.branches]
        for node in self.nodes:
            if isinstance(node, Conv):
                widths.append(node.weight.shape[0])
            elif isinstance(node, Gather):
                widths.append(len(node.columns))
            elif isinstance(node, Concat):
                widths.append(sum(widths[tensor] for tensor in node.inputs))
            else:
                widths.append(widths[node.inputs[0]])
        return tuple(widths)

    @cached_property
    def lengths(self) -> tuple[int, ...]:
        """Frames of each tensor in one whole window."""
        lengths = [(self.window - branch.length) // self.front.step + 1 for branch in self.front.branches]
        for node in self.nodes:
            lengths.append(min(lengths[tensor] for tensor in node.inputs) - node.lookback)
        return tuple(lengths)

    @cached_property
    def needed(self) -> tuple[int, ...]:
        """The newest frames of each tensor that one decision depends on."""
        needed = [0] * (self.logits + 1)
        needed[self.logits] = needed[self.embedding] = 1
        for output, node in reversed(self.numbered()):
            for tensor in node.inputs:
                needed[tensor] = max(needed[tensor], needed[output] + node.lookback)
        return tuple(needed)

    @cached_property
    def history(self) -> tuple[int, ...]:
        """Past frames of each tensor that a stream has to keep."""
        history = [0] * (self.logits + 1)
        for node in self.nodes:
            for tensor in node.inputs:
                history[tensor] = max(history[tensor], node.lookback)
        return tuple(history)

    @property
    def parameters(self) -> int:
        return sum(node.weight.size + node.bias.size for node in self.nodes if isinstance(node, Conv))

    def macs(self, frames: int | None = None) -> int:
        """The network's multiply-accumulates for a whole window, or for a decision after `frames` steps."""
        return sum(
            node.weight.size * min(self.needed[output], frames or self.window)
            for output, node in self.numbered()
            if isinstance(node, Conv)
        )

    def macs_per_second(self, rate_hz: float) -> int:
        """Of signal, when streaming with a decision at every step."""
        return round(self.macs(1) * rate_hz / self.front.step)
