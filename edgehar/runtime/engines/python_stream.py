"""What the engines written in Python share: all of a stream but the network."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.counting.counter import Counter
from edgehar.runtime.decision.decider import Decider
from edgehar.runtime.decision.prediction import Decisions, Prediction, as_predictions
from edgehar.runtime.engines.base import Outputs, Setup
from edgehar.runtime.graph.frontend import to_counts
from edgehar.runtime.missing_values import Hold

_BLOCK_STEPS = 256  # steps worked at a time, which bounds the memory that a long push takes


class Windows(NamedTuple):
    """What the network found in the windows that fell due. The first axis of each array is the window."""

    ends: NDArray[np.int64]  # samples seen
    logits: NDArray[np.float32]
    traits: NDArray[np.int64]
    embedding: NDArray[np.float32] | None = None
    dead: NDArray[np.bool_] | None = None  # the channels that an ensemble left out


class PythonStream(ABC):
    """Counts samples, stands in for missing values, and turns what `_take` finds into decisions."""

    died = b""

    def __init__(self, bundle: Bundle, setup: Setup) -> None:
        step, self._window = bundle.network.front.step, bundle.network.window
        self._setup, self._order, self._block = setup, np.array(setup.order), _BLOCK_STEPS * step
        self._classes, self._rate_hz = bundle.classes, bundle.rate_hz
        self._counting = bundle.live.counting
        self._is_int8 = bundle.streams and bundle.graph.is_int8
        self._decider = Decider(bundle.live, step / bundle.rate_hz, setup.hop // step, setup.smooth)
        width = bundle.graph.widths[bundle.graph.embedding] if bundle.streams else 0
        self._nothing = Windows(
            np.empty(0, np.int64),
            np.empty((0, len(self._classes)), np.float32),
            np.empty((0, 2 * len(self._order)), np.int64),
            np.empty((0, width), np.float32) if width else None,
        )
        self.allowance = 0
        self.reset()

    @abstractmethod
    def _take(
        self, counts: NDArray[np.float32], given: NDArray[np.float32], embedding: bool
    ) -> Windows | None:
        """Take [time, channel] up to sample `_seen`, as the model reads it and as it was given."""

    def reset(self) -> None:
        self._hold, self._seen = Hold(len(self._order)), 0
        self._decider.reset()
        self.gap(0)

    def gap(self, lost: int) -> None:
        self._hold.forget()
        self._decider.gap()
        self._seen += lost
        self._due = self._seen + self._window
        self._resumed = self._seen
        self._counter = Counter(self._counting, self._window) if self._counting else None

    @property
    def missing(self) -> int:
        return self._hold.missing

    def push(self, samples: Any) -> None:
        """These engines have no shorter way than `predictions`."""
        return None

    def predictions(self, samples: NDArray[np.float32]) -> list[Prediction]:
        found = self._run(samples, counter=self._counter)
        return as_predictions(self._decided(found), self._classes) if len(found.ends) else []

    def columns(self, samples: NDArray[np.float32]) -> list[NDArray[Any]]:
        return list(vars(self._decided(self._run(samples, counter=self._counter))).values())

    def logits(self, samples: NDArray[np.float32], embedding: bool = False) -> Outputs:
        found = self._run(samples, embedding)
        return found.ends, found.logits, found.embedding

    def _decided(self, found: Windows) -> Decisions:
        times = found.ends / self._rate_hz
        made = self._decider.decide(times, found.logits, found.traits, found.dead, found.ends)
        if not self._counter:
            return made
        return replace(made, count=self._counter.counts(found.ends - self._resumed, made.index, made.known))

    def _run(
        self, samples: NDArray[np.float32], embedding: bool = False, counter: Counter | None = None
    ) -> Windows:
        parts = []
        for start in range(0, len(samples), self._block):
            stop_if_cancelled()
            given = samples[start : start + self._block]
            counts = to_counts(self._hold(given)[:, self._order], self._setup.gains, self._is_int8)
            self._seen += len(given)
            if counter:
                counter.take(counts)
            if found := self._take(counts, given, embedding):
                self._due += len(found.ends) * self._setup.hop
                parts.append(found)
        if len(parts) == 1:
            return parts[0]
        if not parts:
            return self._nothing if embedding else self._nothing._replace(embedding=None)
        columns: list[Any] = [None if c[0] is None else np.concatenate(c) for c in zip(*parts, strict=True)]
        return Windows(*columns)
