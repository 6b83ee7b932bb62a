"""The model files of a bundle: which there are, how each is written, and how each is run."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError, require
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.engines.onnx import session
from edgehar.runtime.engines.tflite import interpreter
from edgehar_export.c_writer import c_sources, loader_sources
from edgehar_export.layout import Writer, stream_file, window_file

WindowModel = Callable[[NDArray[np.float32]], NDArray[np.float32]]
"""From [1, time, channel] to probabilities [1, class]."""


def _onnx_writer() -> Writer:
    from edgehar_export.onnx_writer import OnnxWriter

    return OnnxWriter()


def _tflite_writer() -> Writer:
    from edgehar_export.tflite_writer import TfliteWriter

    return TfliteWriter()


def _described_tflite(model: bytes, bundle: Bundle) -> bytes:
    from edgehar_export.tflite_metadata import described

    return described(model, bundle)


def _load_onnx(model: bytes) -> WindowModel:
    run = session(model).run
    return lambda window: run(None, {"samples": window})[0]


@contextmanager
def hushed(descriptor: int) -> Iterator[None]:
    """Drop what native code writes to standard output (1) or standard error (2)."""
    kept, nowhere = os.dup(descriptor), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, descriptor)
    try:
        yield
    finally:
        os.dup2(kept, descriptor)
        os.close(kept)
        os.close(nowhere)


def _load_tflite(model: bytes) -> WindowModel:
    with hushed(2):  # LiteRT announces XNNPACK there, in the middle of a progress bar
        loaded = interpreter(model, "xnnpack")
    source, result = loaded.get_input_details()[0]["index"], loaded.get_output_details()[0]["index"]

    def run(window: NDArray[np.float32]) -> NDArray[np.float32]:
        loaded.set_tensor(source, window)
        loaded.invoke()
        return loaded.get_tensor(result)

    return run


@dataclass(frozen=True)
class Format:
    """`name` is the files' ending, the engine that streams them, and the extra that installs both."""

    name: str
    needs: tuple[str, ...]
    new_writer: Callable[[], Writer]  # imports its library, which an extra installs
    load_window: Callable[[bytes], WindowModel]
    window_runtime: str
    stream_runtime: str
    bit_exact: bool  # whether an int8 stream gives the reference's very logits
    described: Callable[[bytes, Bundle], bytes] = lambda model, _: model  # the window file with its metadata


FORMATS = (
    Format("onnx", ("onnx", "onnxruntime"), _onnx_writer, _load_onnx, "ONNX Runtime", "ONNX Runtime", False),
    Format(
        "tflite",
        ("ai_edge_litert",),
        _tflite_writer,
        _load_tflite,
        "LiteRT, XNNPACK",
        "LiteRT, reference kernels",
        True,
        _described_tflite,
    ),
)


def require_whole_window() -> None:
    for module in "onnx", "onnxruntime":
        require(module, "onnx", "Without --int8, the bundle of a model that cannot stream")


def model_files(bundle: Bundle) -> dict[str, bytes]:
    """The C sources, and the files of each format whose extra is installed. The others get a warning."""
    sources = c_sources(bundle.graph, bundle.classes, bundle.channels, bundle.rate_hz, live=bundle.live)
    sources |= {f"loader/{name}": text for name, text in loader_sources(bundle.graph, bundle.live).items()}
    files = {f"c/{name}": text.encode() for name, text in sources.items()}
    for kind in FORMATS:
        try:
            for module in kind.needs:
                require(module, kind.name, "Writing them")
        except EdgeharError as error:
            doubt(f"The bundle gets no .{kind.name} files. {error}")
            continue
        files[f"stream.{kind.name}"] = stream_file(bundle.graph, kind.new_writer())
        files[f"window.{kind.name}"] = kind.described(window_file(bundle.graph, kind.new_writer()), bundle)
    return files
