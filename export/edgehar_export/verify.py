"""Running every file of a bundle in its real runtime, against the graph that it was written from."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.model_file import MODEL_FILE
from edgehar.runtime.engines import open_stream
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.graph.reference import softmax, window_logits
from edgehar_export.c_runner import run_c
from edgehar_export.formats import FORMATS, Format

# How far a probability may lie from the reference's, on all but 1% of windows, where bits cannot be equal.
INT8_TOLERANCE = 0.1
FLOAT_TOLERANCE = 0.002
AGREEMENT = 0.99

Windows = NDArray[np.float32]  # [window, time, channel]


@dataclass(frozen=True)
class Check:
    """How one file did in one runtime."""

    file: str
    runtime: str
    windows: int
    bit_exact: bool
    agreement: float  # the share of windows with the reference's label
    largest_difference: float  # in any probability
    accuracy: float | None


@dataclass(frozen=True)
class _Trial:
    file: str
    runtime: str
    exact: bool  # whether int8 logits have to be equal
    run: Callable[[Windows], NDArray[np.float32] | None]  # gives logits, or None where it cannot run here


def verify(
    bundle: Bundle, windows: Windows, labels: NDArray[np.integer] | None = None, progress: Progress = silent
) -> tuple[Check, ...]:
    """One check for each file and runtime. A file that disagrees raises an error."""
    wanted = window_logits(bundle.graph, windows)
    trials, checks = list(_trials(bundle)), []
    for done, trial in enumerate(trials):
        progress("Verifying", done, len(trials))
        stop_if_cancelled()
        logits = trial.run(windows)
        if logits is None:
            doubt(f"{trial.file} was not run: no {trial.runtime} here.")
        else:
            checks.append(_judge(trial, logits, wanted, labels, bundle.graph.is_int8))
    progress("Verifying", len(trials), len(trials))
    return tuple(checks)


def _judge(
    trial: _Trial,
    logits: NDArray[np.float32],
    wanted: NDArray[np.float32],
    labels: NDArray[np.integer] | None,
    is_int8: bool,
) -> Check:
    def failure(fault: str) -> EdgeharError:
        return EdgeharError(
            f"{trial.file} failed its check on {trial.runtime}: {fault}. Nothing was written."
        )

    if logits.shape != wanted.shape or not np.isfinite(logits).all():
        raise failure("it did not give one finite score for each window and class")
    equal = np.array_equal(logits, wanted)
    if is_int8 and trial.exact and not equal:
        raise failure(f"the logits of {np.any(logits != wanted, axis=1).sum()} windows are not the model's")
    differences = np.abs(softmax(logits) - softmax(wanted)).max(axis=1)
    tolerance = INT8_TOLERANCE if is_int8 else FLOAT_TOLERANCE
    if np.mean(differences <= tolerance) < AGREEMENT:
        raise failure(
            f"{np.mean(differences > tolerance):.0%} of windows are over {tolerance} from the model's"
        )
    chosen = logits.argmax(axis=1)
    agreement = float(np.mean(chosen == wanted.argmax(axis=1)))
    if agreement < AGREEMENT:
        doubt(
            f"{trial.file} gives the model's label on only {agreement:.1%} of {len(chosen)} windows. Its "
            "probabilities are within tolerance, so the others are near ties."
        )
    accuracy = None if labels is None else float(np.mean(chosen == labels))
    return Check(trial.file, trial.runtime, len(chosen), equal, agreement, float(differences.max()), accuracy)


def _trials(bundle: Bundle) -> Iterator[_Trial]:
    yield _Trial(MODEL_FILE, "native engine", True, partial(_stream, bundle, "native"))
    yield _Trial("graph.bin", "numpy engine", True, partial(_stream, bundle, "numpy"))
    yield _Trial("c/", "C compiler", True, partial(_compiled, bundle))
    for kind in FORMATS:
        if f"stream.{kind.name}" in bundle.files:
            yield _Trial(
                f"stream.{kind.name}",
                kind.stream_runtime,
                kind.bit_exact,
                partial(_stream, bundle, kind.name),
            )
            yield _Trial(f"window.{kind.name}", kind.window_runtime, False, partial(_whole, bundle, kind))


def end_to_end(windows: Windows, step: int) -> tuple[NDArray[np.float32], int]:
    """One stream, and the hop at which its decisions are those of the windows."""
    spare = -windows.shape[1] % step
    padded = np.pad(windows, ((0, 0), (0, spare), (0, 0)), "edge")
    return padded.reshape(-1, windows.shape[2]).astype(np.float32), padded.shape[1]


def _stream(bundle: Bundle, engine: str, windows: Windows) -> NDArray[np.float32] | None:
    samples, hop = end_to_end(windows, bundle.graph.front.step)
    setup = Setup.plain(bundle.graph.front, hop)
    if engine == "native" and open_stream("auto", bundle, setup)[0] != engine:
        return None
    return open_stream(engine, bundle, setup)[1].logits(samples)[1]


def _compiled(bundle: Bundle, windows: Windows) -> NDArray[np.float32] | None:
    with tempfile.TemporaryDirectory() as scratch:
        bundle.write(Path(scratch))
        return run_c(Path(scratch, "c"), *end_to_end(windows, bundle.graph.front.step))


def _whole(bundle: Bundle, kind: Format, windows: Windows) -> NDArray[np.float32]:
    model = kind.load_window(bundle.files[f"window.{kind.name}"])
    scores = []
    for window in windows:
        stop_if_cancelled()
        scores.append(model(np.ascontiguousarray(window[None], np.float32)))
    return np.log(np.maximum(np.concatenate(scores), np.float32(1e-30)))
