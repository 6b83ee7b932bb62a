"""The `onnx` engine for a model that cannot stream: `window.onnx` on the newest window, for each decision."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.whole_window import WHOLE_FILE
from edgehar.runtime.decision.decider import Decider
from edgehar.runtime.decision.novelty import traits
from edgehar.runtime.decision.prediction import Decisions, Prediction, as_predictions
from edgehar.runtime.engines.base import Outputs, Setup
from edgehar.runtime.engines.onnx import session
from edgehar.runtime.graph.frontend import to_counts
from edgehar.runtime.missing_values import Hold

_BLOCK = 4096  # samples worked at a time, which bounds the memory that a long push takes
_LEAST_PROBABILITY = np.float32(1e-30)


class WindowFile:
    """A bundle's `window.onnx`, as a function from [window, time, channel] to logits [window, class]."""

    def __init__(self, bundle: Bundle) -> None:
        self._session, self._classes = session(bundle.files[WHOLE_FILE]), len(bundle.classes)
        ports = [
            (port.name, port.shape) for port in (*self._session.get_inputs(), *self._session.get_outputs())
        ]
        window = [1, bundle.network.window, len(bundle.channels)]
        if ports != [("samples", window), ("probabilities", [1, self._classes])]:
            raise EdgeharError(f"This bundle's {WHOLE_FILE} does not fit its manifest. Export it again.")

    def probabilities(self, windows: NDArray[np.float32]) -> NDArray[np.float32]:
        scores = np.empty((len(windows), self._classes), np.float32)
        for row, window in enumerate(windows):
            feed = {"samples": np.ascontiguousarray(window[None], np.float32)}
            scores[row] = self._session.run(None, feed)[0][0]
        return scores

    def __call__(self, windows: NDArray[np.float32]) -> NDArray[np.float32]:
        """A window that the model answers with NaN gets equal scores, and so spoils no later decision."""
        return np.log(np.fmax(self.probabilities(windows), _LEAST_PROBABILITY))


class WholeStream:
    """Keeps the samples that the next window needs."""

    def __init__(self, bundle: Bundle, setup: Setup) -> None:
        network, step = bundle.network, bundle.network.front.step
        self._model, self._setup, self._order = WindowFile(bundle), setup, np.array(setup.order)
        self._window, self._gains = network.window, network.front.gains()
        self._points = network.window - 1 - step * np.arange(network.front.point_count(network.window))
        self._classes, self._rate_hz = bundle.classes, bundle.rate_hz
        self._decider = Decider(bundle.live, step / bundle.rate_hz, setup.hop // step, setup.smooth)
        self.allowance = 0
        self.reset()

    def reset(self) -> None:
        self._hold, self._seen = Hold(len(self._order)), 0
        self._decider.reset()
        self.gap(0)

    def gap(self, lost: int) -> None:
        self._hold.forget()
        self._decider.gap()
        self._kept = np.empty((0, len(self._order)), np.float32)  # in counts
        self._seen += lost
        self._due = self._seen + self._window

    @property
    def missing(self) -> int:
        return self._hold.missing

    def push(self, samples: Any) -> None:
        """There is no shorter way than `predictions`."""
        return None

    def predictions(self, samples: NDArray[np.float32]) -> list[Prediction]:
        ends, logits, found = self._run(samples)
        return as_predictions(self._decided(ends, logits, found), self._classes) if len(ends) else []

    def columns(self, samples: NDArray[np.float32]) -> list[NDArray[Any]]:
        return list(vars(self._decided(*self._run(samples))).values())

    def logits(self, samples: NDArray[np.float32], embedding: bool = False) -> Outputs:
        """The file gives no embedding."""
        ends, logits, _ = self._run(samples)
        return ends, logits, None

    def _decided(
        self, ends: NDArray[np.int64], logits: NDArray[np.float32], found: NDArray[np.int64]
    ) -> Decisions:
        return self._decider.decide(ends / self._rate_hz, logits, found)

    def _run(
        self, samples: NDArray[np.float32]
    ) -> tuple[NDArray[np.int64], NDArray[np.float32], NDArray[np.int64]]:
        """For each decision: the samples seen, the logits and the traits."""
        ends, logits, found = [], [], []
        for start in range(0, len(samples), _BLOCK):
            part = self._hold(samples[start : start + _BLOCK])[:, self._order]
            counts = np.concatenate([self._kept, to_counts(part, self._setup.gains, False)])
            self._kept, self._seen = counts[-self._window :], self._seen + len(part)
            while self._due <= self._seen:
                window = counts[: len(counts) - self._seen + self._due][-self._window :]
                ends.append(self._due)
                logits.append(self._model(window[None] / self._gains))
                found.append(traits(window[self._points]))
                self._due += self._setup.hop
        return (
            np.array(ends, np.int64),
            np.array(logits, np.float32).reshape(len(ends), len(self._classes)),
            np.array(found, np.int64).reshape(len(ends), 2 * len(self._order)),
        )
