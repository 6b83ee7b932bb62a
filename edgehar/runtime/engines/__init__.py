"""The engines that can run a bundle."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import ENGINE_FILES, GRAPH_FILES, Bundle
from edgehar.runtime.bundle.whole_window import NEEDS_STUDENT
from edgehar.runtime.engines.base import Setup, Stream

ENGINES = "native", "tflite", "onnx", "numpy"  # in the order that `auto` tries them


def open_stream(engine: str, bundle: Bundle, setup: Setup) -> tuple[str, Stream]:
    """The engine's name, which for `auto` is the first that works here, and a new stream on it."""
    if engine not in ("auto", *ENGINES):
        raise EdgeharError(f"Unknown engine {engine!r}. Use one of: auto, {', '.join(ENGINES)}.")
    if not bundle.streams:
        if engine not in ("auto", "onnx"):
            raise EdgeharError(
                f"This bundle's model needs whole windows, so only the onnx engine runs it. {NEEDS_STUDENT}"
            )
        from edgehar.runtime.engines.whole import WholeStream

        return "onnx", WholeStream(bundle, setup)
    if engine == "auto":
        for name in ENGINES[:-1]:
            try:
                return open_stream(name, bundle, setup)
            except EdgeharError:
                continue
        engine = "numpy"
    if ENGINE_FILES[engine] not in (*bundle.files, *GRAPH_FILES):
        raise EdgeharError(
            f"This bundle has no {ENGINE_FILES[engine]}, which the {engine} engine runs. Use another engine, "
            "or write the file with: edgehar export --model BUNDLE"
        )
    return engine, _stream_type(engine)(bundle, setup)


def _stream_type(engine: str) -> Callable[[Bundle, Setup], Stream]:
    """An engine's module is imported only when it is used."""
    if engine == "native":
        from edgehar.runtime.engines.native import NativeStream

        return NativeStream
    if engine == "tflite":
        from edgehar.runtime.engines.tflite import TfliteStream

        return TfliteStream
    if engine == "onnx":
        from edgehar.runtime.engines.onnx import OnnxStream

        return OnnxStream
    from edgehar.runtime.engines.numpy import NumpyStream

    return NumpyStream


def window_model(bundle: Bundle) -> Callable[[NDArray[np.float32]], NDArray[np.float32]]:
    """The bundle's model, from [window, time, channel] in SI units to logits [window, class]."""
    from edgehar.runtime.engines.whole import WindowFile
    from edgehar.runtime.graph.reference import window_logits

    return partial(window_logits, bundle.graph) if bundle.streams else WindowFile(bundle)
