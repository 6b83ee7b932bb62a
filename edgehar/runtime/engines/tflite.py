"""The `tflite` engine: `stream.tflite` on LiteRT or tflite-runtime, whichever is installed."""

from types import ModuleType
from typing import Any

import numpy as np

from edgehar.base.errors import EdgeharError, require
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.engines.framed import FramedStream
from edgehar.runtime.graph.reference import Frames


def _runtime() -> ModuleType:
    try:
        return require("tflite_runtime.interpreter", "tflite", "The tflite engine")
    except EdgeharError:
        return require("ai_edge_litert.interpreter", "tflite", "The tflite engine")


def interpreter(model: bytes, kernels: str) -> Any:
    """A ready one-thread interpreter. `kernels` is `reference`, which is bit-exact, or `xnnpack`."""
    runtime = _runtime()
    resolver = {"reference": runtime.OpResolverType.BUILTIN_REF, "xnnpack": runtime.OpResolverType.AUTO}[
        kernels
    ]
    try:
        loaded = runtime.Interpreter(
            model_content=model, num_threads=1, experimental_op_resolver_type=resolver
        )
        loaded.allocate_tensors()
    except (ValueError, RuntimeError) as error:
        raise EdgeharError(f"The TFLite interpreter cannot run this bundle: {error}") from error
    return loaded


class TfliteStream(FramedStream):
    """Runs the reference kernels, so that its answers are those of a microcontroller, bit for bit."""

    def __init__(self, bundle: Bundle, setup: Setup) -> None:
        super().__init__(bundle, setup)
        self._interpreter = interpreter(bundle.files["stream.tflite"], "reference")
        inputs, outputs = self._interpreter.get_input_details(), self._interpreter.get_output_details()
        branches = len(self.graph.front.branches)
        self._features = [port["index"] for port in inputs[:branches]]
        self._logits, self._embedding = (port["index"] for port in outputs[:2])
        self._loops = [(a["index"], b["index"]) for a, b in zip(inputs[branches:], outputs[2:], strict=True)]
        self._state = [np.zeros(port["shape"], port["dtype"]) for port in inputs[branches:]]

    def _advance(self, frames: list[Frames]) -> tuple[Frames, Frames]:
        put, get = self._interpreter.set_tensor, self._interpreter.get_tensor
        logits, pooled = [], []
        for step in zip(
            *(np.ascontiguousarray(branch)[:, None, None, None] for branch in frames), strict=True
        ):
            for index, features in zip(self._features, step, strict=True):
                put(index, features)
            for (index, _), state in zip(self._loops, self._state, strict=True):
                put(index, state)
            self._interpreter.invoke()
            self._state = [get(index) for _, index in self._loops]
            logits.append(get(self._logits))
            pooled.append(get(self._embedding))
        return np.concatenate(logits)[:, 0, 0], np.concatenate(pooled)[:, 0, 0]
