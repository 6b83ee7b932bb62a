"""The `onnx` engine: `stream.onnx` on ONNX Runtime."""

from typing import Any

import numpy as np

from edgehar.base.errors import EdgeharError, require
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.engines.framed import FramedStream
from edgehar.runtime.graph.reference import Frames


def session(model: bytes) -> Any:
    """A ready one-thread session on the CPU."""
    runtime = require("onnxruntime", "onnx", "The onnx engine")
    options = runtime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    # Without this, x86 processors that lack VNNI saturate int8 products at 16 bits.
    options.add_session_config_entry("session.x64quantprecision", "1")
    try:
        return runtime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise EdgeharError(f"ONNX Runtime cannot run this bundle: {error}") from error


class OnnxStream(FramedStream):
    def __init__(self, bundle: Bundle, setup: Setup) -> None:
        super().__init__(bundle, setup)
        self._session = session(bundle.files["stream.onnx"])
        inputs = self._session.get_inputs()
        self._names = [port.name for port in inputs]
        dtype = np.uint8 if self.graph.is_int8 else np.float32
        self._state = [np.zeros(port.shape, dtype) for port in inputs[len(self.graph.front.branches) :]]

    def _advance(self, frames: list[Frames]) -> tuple[Frames, Frames]:
        if self.graph.is_int8:  # ONNX holds each int8 value as uint8, 128 higher
            frames = [branch.view(np.uint8) ^ 128 for branch in frames]
        logits, pooled = [], []
        for step in zip(*(branch[:, None, :, None] for branch in frames), strict=True):
            feed = dict(zip(self._names, [*step, *self._state], strict=True))
            scores, embedding, *self._state = self._session.run(None, feed)
            logits.append(scores)
            pooled.append(embedding)
        return self._signed(logits), self._signed(pooled)

    def _signed(self, steps: list[Frames]) -> Frames:
        values = np.concatenate(steps)[:, :, 0]
        return (values ^ 128).view(np.int8) if self.graph.is_int8 else values
