"""Streamable layers for many small networks side by side.

Frames are [time, batch, channel] as ever, but in memory the channel comes first. A group's frames are then
one matrix, and a layer of all the networks is one batched product.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from edgehar.models.layers import Conv, Layer
from edgehar.runtime.graph import nodes


class Gather(Layer):
    """Picks channels, in any order."""

    columns: Tensor

    def __init__(self, columns: Sequence[int]) -> None:
        super().__init__()
        self.register_buffer("columns", torch.tensor(columns), persistent=False)

    def forward(self, frames: Tensor) -> Tensor:
        rows = frames.flatten(0, 1).T.contiguous().index_select(0, self.columns)
        return rows.view(-1, *frames.shape[:2]).permute(1, 2, 0)

    def node(self, inputs: tuple[int, ...], frames: int) -> nodes.Node:
        return nodes.Gather(inputs, self.columns.numpy(force=True).astype(np.int32))


class Grouped(Conv):
    """A `Conv` whose cost grows with the number of its groups, not with its square."""

    def forward(self, frames: Tensor) -> Tensor:
        length, batch = frames.shape[0] - (self.taps - 1) * self.dilation, frames.shape[1]
        rows = frames.permute(2, 0, 1).flatten(1)  # [channel, time × batch]
        if self.input_norm is not None:
            rows = self.input_norm(rows[None])[0]
        rows = rows.reshape(self.groups, -1, rows.shape[1])
        if self.taps > 1:
            starts = range(0, self.taps * self.dilation, self.dilation)
            rows = torch.cat([rows[..., start * batch : (start + length) * batch] for start in starts], 1)
        rows = (self.weight.view(self.groups, -1, self.weight.shape[1]) @ rows).view(1, -1, length * batch)
        if self.norm is not None:
            rows = self.norm(rows)
        elif self.bias is not None:
            rows = rows + self.bias[:, None]
        return (rows.relu_() if self.relu else rows).view(-1, length, batch).permute(1, 2, 0)
