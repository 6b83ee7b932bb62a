"""The part of streaming that the engines written in Python share: from samples to frames of features."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.bundle import Bundle
from edgehar.runtime.decision.decider import Decider
from edgehar.runtime.decision.novelty import traits
from edgehar.runtime.decision.prediction import Prediction, as_predictions
from edgehar.runtime.engines.base import Outputs, Setup
from edgehar.runtime.graph.frontend import to_counts
from edgehar.runtime.graph.reference import Frames, branch_frames, dequantise
from edgehar.runtime.graph.vote import Flags, Pulse
from edgehar.runtime.missing_values import Hold

_BLOCK_STEPS = 256  # steps worked at a time, which bounds the memory that a long push takes


class FramedStream(ABC):
    """Gathers samples until a decision is due, and then hands their frames to `_advance`."""

    def __init__(self, bundle: Bundle, setup: Setup) -> None:
        self.graph = bundle.graph
        self._setup = setup
        self._order = np.array(setup.order)
        self._overlap = max(0, self.graph.front.reach - self.graph.front.step)
        self._classes, self._rate_hz, step = bundle.classes, bundle.rate_hz, self.graph.front.step
        self._decider = Decider(bundle.live, step / bundle.rate_hz, setup.hop // step, setup.smooth)
        self._points = np.zeros(
            (self.graph.front.point_count(self.graph.window), len(self._order)), np.float32
        )
        self.allowance = 0
        self.reset()

    @abstractmethod
    def _advance(self, frames: list[Frames]) -> tuple[Frames, Frames]:
        """The logits and the embedding after each frame, from each branch's [frame, feature]."""

    def reset(self) -> None:
        self._hold, self._seen = Hold(len(self._order)), 0
        vote = self.graph.vote
        self._pulse = Pulse(vote, self.graph.window) if vote else None
        self._died = np.zeros(len(self._order) if vote else 0, bool)
        self._decider.reset()
        self.gap(0)

    def gap(self, lost: int) -> None:
        """The network's state can stay: a whole window passes through it before the next decision."""
        self._hold.forget()
        self._decider.gap()
        # Zeros before the start put a frame's end on the first window's end.
        lead = -self.graph.window % self.graph.front.step
        self._waiting = [np.zeros((self._overlap + lead, len(self._order)), np.float32)]
        self._seen += lost
        self._framed, self._due = self._seen - lead, self._seen + self.graph.window

    @property
    def missing(self) -> int:
        return self._hold.missing

    @property
    def died(self) -> bytes:
        return self._died.tobytes()

    def push(self, samples: Any) -> None:
        """These engines have no shorter way than `predictions`."""
        return None

    def predictions(self, samples: NDArray[np.float32]) -> list[Prediction]:
        (ends, logits, _), found, dead = self._run(samples, False)
        if not len(ends):
            return []
        return as_predictions(self._decider.decide(ends / self._rate_hz, logits, found, dead), self._classes)

    def columns(self, samples: NDArray[np.float32]) -> list[NDArray[Any]]:
        (ends, logits, _), found, dead = self._run(samples, False)
        return list(vars(self._decider.decide(ends / self._rate_hz, logits, found, dead)).values())

    def logits(self, samples: NDArray[np.float32], embedding: bool = False) -> Outputs:
        return self._run(samples, embedding)[0]

    def _run(
        self, samples: NDArray[np.float32], embedding: bool
    ) -> tuple[Outputs, NDArray[np.int64], Flags | None]:
        """The outputs, each decision's traits, and in an ensemble its dead channels."""
        graph, step = self.graph, self.graph.front.step
        block = _BLOCK_STEPS * step
        ends, logits, pooled, found, dead = [], [], [], [], []
        for start in range(0, len(samples), block):
            given = samples[start : start + block]
            part = self._hold(given)[:, self._order]
            self._waiting.append(to_counts(part, self._setup.gains, graph.is_int8))
            self._seen += len(part)
            if self._pulse:
                silenced = self._pulse(self._waiting[-1], np.isfinite(given)[:, self._order])
            if self._seen < min(self._due, self._framed + block):
                continue
            counts = np.concatenate(self._waiting)
            taken = (self._seen - self._framed) // step * step
            frames = branch_frames(graph, counts[: self._overlap + taken])
            outputs = self._advance([branch[-taken // step :] for branch in frames])
            due = np.arange(self._due, self._seen + 1, self._setup.hop)
            rows = (due - self._framed) // step - 1
            ends.append(due)
            logits.append(dequantise(graph, graph.logits, outputs[0][rows]))
            if graph.vote:
                dead.append(graph.vote.left_out(silenced[due - self._seen - 1]))
                logits[-1] = graph.vote.logits(logits[-1], dead[-1])
                self._died |= dead[-1].any(axis=0)
            if embedding:
                pooled.append(dequantise(graph, graph.embedding, outputs[1][rows]))
            found.append(self._traits(counts[self._overlap + step - 1 : self._overlap + taken : step], rows))
            self._waiting = [counts[taken:]]
            self._framed += taken
            self._due += len(due) * self._setup.hop
        results: Outputs = (
            _joined(ends, (0,), np.int64),
            _joined(logits, (0, graph.classes), np.float32),
            _joined(pooled, (0, graph.widths[graph.embedding]), np.float32) if embedding else None,
        )
        left_out = _joined(dead, (0, len(self._order)), bool) if graph.vote else None
        return results, _joined(found, (0, 2 * len(self._order)), np.int64), left_out

    def _traits(self, new: NDArray[np.float32], rows: NDArray[np.int64]) -> NDArray[np.int64]:
        """From the last sample of each new frame, for the frames `rows` among them."""
        points = np.concatenate([self._points, new])
        self._points = points[len(new) :].copy()
        return traits(points[rows[:, None] + np.arange(1, len(self._points) + 1)])


def _joined(parts: list[NDArray[Any]], empty: tuple[int, ...], dtype: type) -> NDArray[Any]:
    return np.concatenate(parts, dtype=dtype) if parts else np.empty(empty, dtype)
