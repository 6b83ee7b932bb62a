"""The `onnx` engine for a model that cannot stream: `window.onnx` on the newest window, for each decision."""

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.whole_window import WHOLE_FILE
from edgehar.runtime.decision.novelty import traits
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.engines.onnx import session
from edgehar.runtime.engines.python_stream import PythonStream, Windows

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


class WholeStream(PythonStream):
    """Keeps the samples that the next window needs. The file gives no embedding."""

    def __init__(self, bundle: Bundle, setup: Setup) -> None:
        super().__init__(bundle, setup)
        network = bundle.network
        self._model, self._gains = WindowFile(bundle), network.front.gains()
        self._points = (
            network.window - 1 - network.front.step * np.arange(network.front.point_count(network.window))
        )
        self._kept = np.empty((0, len(self._order)), np.float32)  # in counts

    def _take(
        self, counts: NDArray[np.float32], given: NDArray[np.float32], embedding: bool
    ) -> Windows | None:
        counts = np.concatenate([self._kept, counts])
        self._kept = counts[-self._window :]
        if self._seen < self._due:
            return None
        due = np.arange(self._due, self._seen + 1, self._setup.hop, dtype=np.int64)
        windows = [counts[end - self._window : end] for end in due + (len(counts) - self._seen)]
        logits = np.concatenate([self._model(window[None] / self._gains) for window in windows])
        return Windows(due, logits, traits(np.array([window[self._points] for window in windows])))
