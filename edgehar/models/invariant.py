"""The network of the built-in `everyday` model, for one accelerometer that may lie any way up.

Its first layers give only what hardly changes when the sensor is turned: the acceleration along gravity, and
the sizes of filtered movement. So no weights are spent on learning each activity in every orientation.
"""

import numpy as np
import torch
from torch import Tensor, nn

from edgehar.base.errors import EdgeharError
from edgehar.models.grouped import Gather
from edgehar.models.layers import Add, Conv, Layer, Multiply, Pool
from edgehar.models.network import Network
from edgehar.models.phaser import Block
from edgehar.models.spec import Spec
from edgehar.runtime.graph import nodes
from edgehar.runtime.graph.frontend import Branch

CHANNELS = "acc_x", "acc_y", "acc_z"
SEGMENT_STEPS = 4  # a frame's segment is this many steps long, which should hold about one footstep


def _mean_weights(length: int) -> Tensor:
    """[sample]: a Hann window that sums to 1."""
    window = torch.hann_window(length + 2, periodic=False)[1:-1]
    return window / window.sum()


def _less_mean(length: int) -> Tensor:
    """[sample, sample]: takes a segment's weighted mean from each of its samples."""
    return torch.eye(length) - _mean_weights(length)


class Fixed(Layer):
    """Multiplies each frame by a matrix [output, input] that is not learnt."""

    matrix: Tensor

    def __init__(self, matrix: Tensor) -> None:
        super().__init__()
        self.register_buffer("matrix", matrix, persistent=False)

    def forward(self, frames: Tensor) -> Tensor:
        return frames @ self.matrix.T

    def node(self, inputs: tuple[int, ...], frames: int) -> nodes.Node:
        return _unbiased(inputs, self.matrix, relu=False)


class Swings(Layer):
    """Learnt filters on one axis, blind to its mean. Each gives its positive part and its negative part."""

    less_mean: Tensor

    def __init__(self, length: int, filters: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(filters, length) * _mean_weights(length) * length / 8)
        self.register_buffer("less_mean", _less_mean(length), persistent=False)

    def _matrix(self) -> Tensor:
        filters = self.weight @ self.less_mean
        return torch.cat([filters, -filters])

    def forward(self, frames: Tensor) -> Tensor:
        return (frames @ self._matrix().T).relu_()

    def node(self, inputs: tuple[int, ...], frames: int) -> nodes.Node:
        return _unbiased(inputs, self._matrix(), relu=True)


def _unbiased(inputs: tuple[int, ...], matrix: Tensor, relu: bool) -> nodes.Conv:
    weight = matrix.numpy(force=True)[:, None].copy()
    return nodes.Conv(inputs, weight, np.zeros(len(weight), np.float32), relu=relu)


class Vertical(nn.Module):
    """The movement along gravity, sample by sample, and gravity's square. Gravity is a segment's mean."""

    def __init__(self, length: int) -> None:
        super().__init__()
        mean = _mean_weights(length)[None]
        middle = _less_mean(length)[length // 8 : length - length // 8]  # gravity is least sure at the ends
        rows = torch.cat([middle, mean])
        self.width = len(rows)
        self.gravity = Fixed(torch.kron(mean, torch.eye(3)))
        self.for_each_sample = Gather([0, 1, 2] * length)
        self.multiply = Multiply()
        self.sum_of_axes = Fixed(torch.kron(rows, torch.ones(1, 3)))

    def forward(self, segments: Tensor) -> Tensor:
        return self.sum_of_axes(self.multiply(segments, self.for_each_sample(self.gravity(segments))))


class Sizes(nn.Module):
    """The same filters on x, y and z, rectified and added, which comes close to a vector's length.

    Squares would be exact, but int8 cannot hold those of both a slow walk and a run.
    """

    def __init__(self, length: int, filters: int) -> None:
        super().__init__()
        self.width = 2 * filters
        self.axes = nn.ModuleList(Gather(range(axis, 3 * length, 3)) for axis in range(3))
        self.swings = Swings(length, filters)
        self.add = Add()

    def forward(self, segments: Tensor) -> Tensor:
        x, y, z = (self.swings(axis(segments)) for axis in self.axes)
        return self.add(self.add(x, y), z)


class Invariant(Network):
    def __init__(self, spec: Spec) -> None:
        if spec.channels != CHANNELS:
            raise EdgeharError(f"This network reads {', '.join(CHANNELS)} and nothing else.")
        length, width, head = SEGMENT_STEPS * spec.step, spec.widened(48), spec.widened(64)
        super().__init__(spec, [Branch("raw", length)], head)
        self.training_window = spec.window - length  # a shorter crop would leave few frames to pool
        self.vertical, self.sizes = Vertical(length), Sizes(length, spec.widened(24))
        self.from_vertical = Conv(self.vertical.width, width, relu=False, input_norm=True)
        self.from_sizes = Conv(self.sizes.width, width, relu=False, input_norm=True)
        self.join = Add(relu=True)
        self.layers = nn.Sequential(Block(width), Block(width, dilation=2), Conv(width, head), Pool())

    def embed(self, branches: list[Tensor]) -> Tensor:
        vertical, sizes = self.vertical(branches[0]), self.sizes(branches[0])
        return self.layers(self.join(self.from_vertical(vertical), self.from_sizes(sizes)))
