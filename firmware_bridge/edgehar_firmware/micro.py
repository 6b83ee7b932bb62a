"""`stream.tflite` and TFLite Micro: its operators, its arena, and a stream on the real interpreter."""

import importlib
import importlib.util
import struct
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.engines.framed import FramedStream
from edgehar.runtime.graph.nodes import Conv, Graph, Mean
from edgehar.runtime.graph.reference import Frames

INSTALL = "On x86-64 Linux, run: pip install --pre tflite-micro"
# All that a stream may use, by its code in TFLite's schema: the name, and the resolver's method.
OPERATORS = {
    0: ("ADD", "AddAdd"),
    2: ("CONCATENATION", "AddConcatenation"),
    3: ("CONV_2D", "AddConv2D"),
    4: ("DEPTHWISE_CONV_2D", "AddDepthwiseConv2D"),
    18: ("MUL", "AddMul"),
    19: ("RELU", "AddRelu"),
    36: ("GATHER", "AddGather"),
    45: ("STRIDED_SLICE", "AddStridedSlice"),
}
_RUNTIME = "tflite_micro.python.tflite_micro.runtime"
_HEADROOM = 1024  # bytes, for another version of the interpreter


def is_installed() -> bool:
    return importlib.util.find_spec("tflite_micro") is not None


def stream_file(bundle: Bundle) -> bytes:
    if "stream.tflite" not in bundle.files:
        raise EdgeharError(
            'This bundle has no stream.tflite. With the extra installed (pip install ".[tflite]"), write it: '
            "edgehar export --model BUNDLE"
        )
    return bundle.files["stream.tflite"]


def operators(model: bytes) -> list[tuple[str, str]]:
    """The file's entries of OPERATORS. It reads the flatbuffer itself, as the base install has no schema."""

    def number(kind: str, at: int) -> int:
        return int(struct.unpack_from(f"<{kind}", model, at)[0])

    def field(table: int, index: int) -> int | None:
        layout = table - number("i", table)
        offset = number("H", layout + 4 + 2 * index) if 4 + 2 * index < number("H", layout) else 0
        return table + offset if offset else None

    try:
        at = field(number("I", 0), 1) or len(model)  # Model.operator_codes
        vector = at + number("I", at)
        slots = range(vector + 4, vector + 4 + 4 * number("I", vector), 4)
        places = [field(slot + number("I", slot), 3) for slot in slots]  # OperatorCode.builtin_code
        return sorted(OPERATORS[number("i", place) if place else 0] for place in places)
    except (struct.error, KeyError) as error:
        raise EdgeharError(
            "This bundle's stream.tflite is not one that edgehar writes. Export it again."
        ) from error


def ample_arena(graph: Graph) -> int:
    """More than the interpreter needs: as if no two tensors shared memory, and with generous bookkeeping."""
    cell = 1 if graph.is_int8 else 4
    size = 2048 + sum(w * (1 + 3 * past) * cell for w, past in zip(graph.widths, graph.history, strict=True))
    size += 1024 * sum(map(bool, graph.history)) + 128 * len(graph.front.branches)
    for output, node in graph.numbered():
        size += 512 + (16 * graph.widths[output] if isinstance(node, Conv | Mean) else 0)
    return -(-size // 1024) * 1024


def tried_arena(bundle: Bundle) -> tuple[int, int]:
    """The size to ship, and the least that works. The real interpreter has run a step in each.

    The size that an interpreter says it used can be too small, because loading needs more than running.
    The search has a process of its own: an interpreter that is short of memory logs a lot, and may crash.
    """
    command = [sys.executable, "-m", __name__, str(ample_arena(bundle.graph))]
    home = Path(__file__).parents[1]  # -m imports from the working folder, which must not be the user's
    done = subprocess.run(command, cwd=home, input=stream_file(bundle), capture_output=True, check=False)
    worked = [int(line) for line in done.stdout.split() if line.isdigit()]
    if not worked:
        reason = done.stderr.decode(errors="replace").strip()[-600:]
        raise EdgeharError(f"TFLite Micro cannot run this bundle's stream.tflite: {reason}")
    least = min(worked)
    arena = -(-(least + _HEADROOM) // 256) * 256
    interpreter(stream_file(bundle), arena).invoke()
    return arena, least


def interpreter(model: bytes, arena: int) -> Any:
    return importlib.import_module(_RUNTIME).Interpreter.from_bytes(model, arena_size=arena)


class MicroStream(FramedStream):
    def __init__(self, bundle: Bundle, setup: Setup, arena: int) -> None:
        super().__init__(bundle, setup)
        self._interpreter = interpreter(stream_file(bundle), arena)
        first = len(self.graph.front.branches)
        ports = range(first, first + np.count_nonzero(self.graph.history))
        self._state = [
            np.zeros(p["shape"], p["dtype"]) for p in map(self._interpreter.get_input_details, ports)
        ]

    def _advance(self, frames: list[Frames]) -> tuple[Frames, Frames]:
        logits, pooled = [], []
        for step in zip(
            *(np.ascontiguousarray(branch)[:, None, None, None] for branch in frames), strict=True
        ):
            for index, value in enumerate((*step, *self._state)):
                self._interpreter.set_input(value, index)
            self._interpreter.invoke()
            outputs = [self._interpreter.get_output(index).copy() for index in range(2 + len(self._state))]
            logits.append(outputs[0].ravel())
            pooled.append(outputs[1].ravel())
            self._state = outputs[2:]
        return np.array(logits), np.array(pooled)


def _print_working_arenas(model: bytes, enough: int) -> None:
    """Bisects in steps of 16 bytes, the arena's alignment."""
    too_small, size = 0, enough
    while size > too_small:
        try:
            interpreter(model, size).invoke()
        except RuntimeError:
            too_small = size
        else:
            print(size, flush=True)
            enough = size
        size = (too_small + enough) // 32 * 16


if __name__ == "__main__":
    _print_working_arenas(sys.stdin.buffer.read(), int(sys.argv[1]))
