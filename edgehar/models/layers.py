"""Streamable layers. A model made of these alone lowers to the graph, and so runs on every engine.

Frames are [time, batch, channel]: a shift in time is then a contiguous view, and a convolution one matrix
product. Nothing pads, and inputs of unequal length line up at their newest frame.
"""

from typing import Any

import torch
from torch import Tensor, nn

from edgehar.runtime.graph import nodes

INPUT_NOISE = 0.03  # about an int8 step; an input that varies less is not magnified to match the others


class Layer(nn.Module):
    def node(self, inputs: tuple[int, ...], frames: int) -> nodes.Node:
        """The layer as a node that reads the tensors `inputs`, the shortest of which has `frames` frames."""
        raise NotImplementedError


def _aligned(*inputs: Tensor) -> list[Tensor]:
    length = min(map(len, inputs))
    return [frames if len(frames) == length else frames[-length:] for frames in inputs]


def _gain_and_mean(norm: nn.BatchNorm1d) -> tuple[Tensor, Tensor]:
    state = norm.state_dict()
    return state.get("weight", 1) / (state["running_var"] + norm.eps).sqrt(), state["running_mean"]


class _Depthwise(torch.autograd.Function):
    """Shifted multiply-adds. Autograd's own backward pass would fill a tensor with zeros for each tap."""

    @staticmethod
    def forward(context: Any, frames: Tensor, taps: Tensor, dilation: int) -> Tensor:
        context.save_for_backward(frames, taps)
        context.dilation = dilation
        length = len(frames) - (len(taps) - 1) * dilation
        total = frames[:length] * taps[0]
        for tap in range(1, len(taps)):
            total.addcmul_(frames[tap * dilation :][:length], taps[tap])
        return total

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        frames, taps = context.saved_tensors
        for_frames, for_taps = torch.zeros_like(frames), torch.empty_like(taps)
        for tap in range(len(taps)):
            seen = slice(tap * context.dilation, tap * context.dilation + len(gradient))
            for_frames[seen].addcmul_(gradient, taps[tap])
            for_taps[tap] = (gradient * frames[seen]).sum((0, 1))
        return for_frames, for_taps, None


class Conv(Layer):
    """A convolution over time, then batch normalisation (or a bias) and a ReLU.

    With as many groups as channels it is depthwise. `input_norm` first normalises each input on its own.
    Both normalisations fold into the weights on lowering.
    """

    def __init__(
        self,
        inputs: int,
        outputs: int,
        taps: int = 1,
        dilation: int = 1,
        groups: int = 1,
        norm: bool = True,
        relu: bool = True,
        input_norm: bool = False,
    ) -> None:
        super().__init__()
        self.taps, self.dilation, self.groups, self.relu = taps, dilation, groups, relu
        self.depthwise = groups == inputs == outputs and groups > 1
        fan_in = taps * inputs // groups
        spread = fan_in**-0.5 if self.depthwise else (3 * fan_in) ** -0.5
        self.weight = nn.Parameter(
            torch.randn(outputs, fan_in) * spread
        )  # [output, tap × input of the group]
        self.input_norm = nn.BatchNorm1d(inputs, INPUT_NOISE**2, affine=False) if input_norm else None
        self.norm = nn.BatchNorm1d(outputs) if norm else None
        self.bias = None if norm or self.depthwise else nn.Parameter(torch.zeros(outputs))

    def forward(self, frames: Tensor) -> Tensor:
        length, batch = len(frames) - (self.taps - 1) * self.dilation, frames.shape[1]
        if self.input_norm is not None:
            frames = self.input_norm(frames.flatten(0, 1)).view_as(frames)
        if self.depthwise:
            taps = self.weight.T.contiguous().to(frames.dtype)
            rows = _Depthwise.apply(frames, taps, self.dilation).flatten(0, 1)
        else:
            if self.taps > 1:
                frames = torch.cat([frames[tap * self.dilation :][:length] for tap in range(self.taps)], -1)
            rows = frames.flatten(0, 1) @ self._matrix().T
        if self.norm is not None:
            rows = self.norm(rows)
        elif self.bias is not None:
            rows = rows + self.bias
        return (rows.relu_() if self.relu else rows).view(length, batch, -1)

    def _matrix(self) -> Tensor:
        """[output, tap × input]. At these sizes one product with zeros in it beats one for each group."""
        if self.groups == 1:
            return self.weight
        by_tap = self.weight.chunk(self.taps, dim=1)
        return torch.cat([torch.block_diag(*tap.chunk(self.groups)) for tap in by_tap], dim=1)

    def _as_weights(self, values: Tensor) -> Tensor:
        """A value for each input, laid out as the weights that read it."""
        by_group = values.view(self.groups, -1).repeat(1, self.taps)
        return by_group.repeat_interleave(len(self.weight) // self.groups, dim=0)

    @torch.no_grad()
    def node(self, inputs: tuple[int, ...], frames: int) -> nodes.Node:
        weight: Tensor = self.weight
        bias = weight.new_zeros(len(weight)) if self.bias is None else self.bias
        if self.input_norm is not None:
            gain, mean = _gain_and_mean(self.input_norm)
            weight = weight * self._as_weights(gain)
            bias = bias - (weight * self._as_weights(mean)).sum(1)
        if self.norm is not None:
            gain, mean = _gain_and_mean(self.norm)
            weight, bias = weight * gain[:, None], self.norm.bias + (bias - mean) * gain
        kernel = weight.numpy(force=True).reshape(len(weight), self.taps, -1).copy()
        return nodes.Conv(
            inputs, kernel, bias.numpy(force=True).copy(), self.dilation, self.groups, self.relu
        )


class Add(Layer):
    def __init__(self, relu: bool = False) -> None:
        super().__init__()
        self.relu = relu

    def forward(self, first: Tensor, second: Tensor) -> Tensor:
        total = torch.add(*_aligned(first, second))
        return total.relu_() if self.relu else total

    def node(self, inputs: tuple[int, ...], frames: int) -> nodes.Node:
        return nodes.Add(inputs, self.relu)


class Multiply(Layer):
    def forward(self, first: Tensor, second: Tensor) -> Tensor:
        return torch.mul(*_aligned(first, second))

    def node(self, inputs: tuple[int, ...], frames: int) -> nodes.Node:
        return nodes.Multiply(inputs)


class Relu(Layer):
    def forward(self, frames: Tensor) -> Tensor:
        return frames.relu()

    def node(self, inputs: tuple[int, ...], frames: int) -> nodes.Node:
        return nodes.Relu(inputs)


class Concat(Layer):
    """In int8 its inputs share a scale, so they should be of a size, as normalised outputs are."""

    def forward(self, *inputs: Tensor) -> Tensor:
        return torch.cat(_aligned(*inputs), -1)

    def node(self, inputs: tuple[int, ...], frames: int) -> nodes.Node:
        return nodes.Concat(inputs)


class Delay(Layer):
    def __init__(self, frames: int) -> None:
        super().__init__()
        self.frames = frames

    def forward(self, frames: Tensor) -> Tensor:
        return frames[: len(frames) - self.frames]

    def node(self, inputs: tuple[int, ...], frames: int) -> nodes.Node:
        return nodes.Delay(inputs, self.frames)


class Pool(Layer):
    """The average of all the frames that the window leaves at this depth."""

    def forward(self, frames: Tensor) -> Tensor:
        return frames.mean(0, keepdim=True)

    def node(self, inputs: tuple[int, ...], frames: int) -> nodes.Node:
        return nodes.Mean(inputs, frames)
