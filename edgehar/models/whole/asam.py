"""ASAM: a graph network over the channels, then an LSTM. docs/asam.md says where it departs from the paper.

Signals are [batch, channel, time], the paper's N × T.
"""

import torch
from torch import Tensor, nn

from edgehar.models.spec import Spec
from edgehar.models.whole.base import WholeWindow

GRAPH_LAYERS = 2  # the paper's L
PAPER_STATE = 512  # the paper's F
PAPER_HIDDEN = 128  # units in the classifier, for which the paper gives no size
SELF_LOOP = 6.0  # leaves 99% of a row of six channels on the diagonal


def adjacency(signal: Tensor, query: Tensor, key: Tensor, prior: Tensor | float = 0) -> Tensor:
    """Equations 1 and 13: [batch, channel, channel], each row summing to 1. The paper has no `prior`."""
    similarity = (query @ signal) @ (key @ signal).mT / signal.shape[-1] ** 0.5
    return (similarity + prior).softmax(-1)


def aligned_signal(edges: Tensor, signal: Tensor, weight: Tensor) -> Tensor:
    """Equation 2: H_dg. The weight is [time, time]."""
    return edges @ signal @ weight


def graph_convolution(edges: Tensor, hidden: Tensor, weight: Tensor) -> Tensor:
    """Equation 14. The weight is [channel, channel]."""
    return edges @ weight @ hidden + hidden


def _square(size: int) -> nn.Parameter:
    return nn.Parameter(torch.empty(size, size).uniform_(-(size**-0.5), size**-0.5))


class GeneralisationLayer(nn.Module):
    """The paper's a_π. It joins a trained model, so it starts as close to doing nothing as it can."""

    def __init__(self, channels: int, samples: int, paper: bool) -> None:
        super().__init__()
        self.query, self.key = _square(channels), _square(channels)
        self.weight = nn.Parameter(torch.eye(samples))
        self.prior = None if paper else nn.Parameter(SELF_LOOP * torch.eye(channels))
        if paper:
            nn.init.eye_(self.query)
            nn.init.eye_(self.key)
        else:
            nn.init.zeros_(self.query)

    def forward(self, signal: Tensor) -> Tensor:
        edges = adjacency(signal, self.query, self.key, 0 if self.prior is None else self.prior)
        return aligned_signal(edges, signal, self.weight)


class SpatialLayer(nn.Module):
    """From X to Z. Every graph convolution uses the adjacency of the layer's input."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.query, self.key = _square(channels), _square(channels)
        self.weights = nn.ParameterList(_square(channels) for _ in range(GRAPH_LAYERS))

    def forward(self, signal: Tensor) -> Tensor:
        edges = adjacency(signal, self.query, self.key)
        for weight in self.weights:
            signal = graph_convolution(edges, signal, weight)
        return signal


class TemporalLayer(nn.Module):
    """Equation 15: from Z to C, as [batch, frame, state]. A frame is `step` samples of every channel."""

    def __init__(self, channels: int, step: int, state: int, encoded: int | None) -> None:
        super().__init__()
        self.step = step
        self.encoder: nn.Module = nn.Identity()
        if encoded:
            self.encoder = nn.Sequential(
                nn.Linear(step * channels, encoded, bias=False), nn.BatchNorm1d(encoded), nn.ReLU()
            )
        self.lstm = nn.LSTM(encoded or step * channels, state, batch_first=True)

    def forward(self, hidden: Tensor) -> Tensor:
        _, channels, samples = hidden.shape
        frames = self.encoder(hidden.mT.reshape(-1, self.step * channels))
        return self.lstm(frames.reshape(-1, samples // self.step, frames.shape[-1]))[0]


class Mean(nn.Module):
    def forward(self, states: Tensor) -> Tensor:
        return states.mean(1)


class Asam(WholeWindow):
    """Equation 8's g once `aligning` is 1, and the first phase's f while it is 0."""

    aligning: Tensor

    def __init__(self, spec: Spec) -> None:
        hidden = PAPER_HIDDEN if spec.paper else spec.widened(64)
        super().__init__(spec, hidden)
        channels, samples = len(spec.channels), spec.window // spec.step * spec.step
        self.register_buffer("aligning", torch.zeros(()))
        self.generalisation = GeneralisationLayer(channels, samples, spec.paper)
        self.spatial = SpatialLayer(channels)
        summary: tuple[nn.Module, nn.Module]
        if spec.paper:
            self.temporal = TemporalLayer(channels, 1, PAPER_STATE, None)
            summary = nn.Flatten(), nn.Linear(samples * PAPER_STATE, hidden)  # equation 6
        else:
            self.temporal = TemporalLayer(channels, spec.step, hidden, hidden)
            summary = Mean(), nn.Linear(hidden, hidden)
        self.head = nn.Sequential(*summary, nn.ReLU())

    def body(self, signal: Tensor) -> Tensor:
        signal = self.aligning * self.generalisation(signal) + (1 - self.aligning) * signal
        return self.temporal(self.spatial(signal))
