"""The stream of a graph in Python: from samples to frames of features, which each engine takes from there."""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.bundle import Bundle
from edgehar.runtime.decision.novelty import traits
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.engines.python_stream import PythonStream, Windows
from edgehar.runtime.graph.reference import Frames, branch_frames, dequantise
from edgehar.runtime.graph.vote import Pulse


class FramedStream(PythonStream):
    """Gathers samples until a decision is due, and then hands their frames to `_advance`."""

    def __init__(self, bundle: Bundle, setup: Setup) -> None:
        self.graph = bundle.graph
        self._overlap = max(0, self.graph.front.reach - self.graph.front.step)
        self._points = np.zeros(
            (self.graph.front.point_count(self.graph.window), len(setup.order)), np.float32
        )
        super().__init__(bundle, setup)

    @abstractmethod
    def _advance(self, frames: list[Frames]) -> tuple[Frames, Frames]:
        """The logits and the embedding after each frame, from each branch's [frame, feature]."""

    def reset(self) -> None:
        super().reset()
        self._pulse = Pulse(self.graph.vote, self._window) if self.graph.vote else None
        self.died = bytes(len(self._order) if self.graph.vote else 0)

    def gap(self, lost: int) -> None:
        """The network's state can stay: a whole window passes through it before the next decision."""
        super().gap(lost)
        # Zeros before the start put a frame's end on the first window's end.
        lead = -self._window % self.graph.front.step
        self._waiting = [np.zeros((self._overlap + lead, len(self._order)), np.float32)]
        self._framed = self._seen - lead

    def _take(
        self, counts: NDArray[np.float32], given: NDArray[np.float32], embedding: bool
    ) -> Windows | None:
        graph, step = self.graph, self.graph.front.step
        self._waiting.append(counts)
        if self._pulse:
            silenced = self._pulse(counts, np.isfinite(given)[:, self._order])
        if self._seen < min(self._due, self._framed + self._block):
            return None
        counts = np.concatenate(self._waiting)
        taken = (self._seen - self._framed) // step * step
        frames = branch_frames(graph, counts[: self._overlap + taken])
        outputs = self._advance([branch[-taken // step :] for branch in frames])
        due = np.arange(self._due, self._seen + 1, self._setup.hop, dtype=np.int64)
        rows = (due - self._framed) // step - 1
        logits, dead = dequantise(graph, graph.logits, outputs[0][rows]), None
        if graph.vote:
            dead = graph.vote.left_out(silenced[due - self._seen - 1])
            logits = graph.vote.logits(logits, dead)
            self.died = (np.frombuffer(self.died, bool) | dead.any(axis=0)).tobytes()
        pooled = dequantise(graph, graph.embedding, outputs[1][rows]) if embedding else None
        found = self._traits(counts[self._overlap + step - 1 : self._overlap + taken : step], rows)
        self._waiting = [counts[taken:]]
        self._framed += taken
        return Windows(due, logits, found, pooled, dead)

    def _traits(self, new: NDArray[np.float32], rows: NDArray[np.int64]) -> NDArray[np.int64]:
        """From the last sample of each new frame, for the frames `rows` among them."""
        points = np.concatenate([self._points, new])
        self._points = points[len(new) :].copy()
        return traits(points[rows[:, None] + np.arange(1, len(self._points) + 1)])
