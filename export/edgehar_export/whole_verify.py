"""Running the file of a model that cannot stream, against the torch model that it was traced from."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.whole_window import WHOLE_FILE
from edgehar.runtime.engines import open_stream
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.engines.whole import WindowFile
from edgehar.runtime.graph.reference import softmax
from edgehar_export.verify import AGREEMENT, FLOAT_TOLERANCE, Check, Windows, end_to_end

_STREAMED = 100  # windows; the engine adds only their framing to what the file does


def verify_whole(
    bundle: Bundle,
    original: Callable[[Windows], NDArray[np.float32]],
    windows: Windows,
    labels: NDArray[np.integer] | None = None,
    progress: Progress = silent,
) -> tuple[Check, ...]:
    """`original` gives the torch model's logits. A file that disagrees raises an error."""
    progress("Verifying", 0, 1)
    file, front, wanted = WindowFile(bundle), bundle.network.front, softmax(original(windows))
    checks = [_judge("ONNX Runtime", file.probabilities(windows), wanted, labels)]
    some = slice(None, None, -(-len(windows) // _STREAMED))
    samples, hop = end_to_end(windows[some], front.step)
    stream = open_stream("onnx", bundle, Setup.plain(front, hop))[1]
    checks.append(_judge("onnx engine", softmax(stream.logits(samples)[1]), wanted[some], None))
    if not np.isfinite(file.probabilities(np.zeros_like(windows[:1]))).all():
        doubt(
            "The model gives NaN for a sensor that reads nothing, so Recognizer gives every class the same "
            "score there. Add a small number to whatever the model divides by."
        )
    progress("Verifying", 1, 1)
    return tuple(checks)


def _judge(
    runtime: str, scores: NDArray[np.float32], wanted: NDArray[np.float32], labels: NDArray[np.integer] | None
) -> Check:
    differences, chosen = np.nan_to_num(np.abs(scores - wanted).max(axis=1), nan=1), scores.argmax(axis=1)
    if np.mean(differences <= FLOAT_TOLERANCE) < AGREEMENT:
        raise EdgeharError(
            f"{WHOLE_FILE} failed its check on {runtime}: {np.mean(differences > FLOAT_TOLERANCE):.0%} of "
            f"windows are over {FLOAT_TOLERANCE} from torch's probabilities. A trace cannot follow a model "
            "that branches on its input's values, leaves torch, draws random numbers, keeps state or mixes "
            "the windows of a batch. Nothing was written."
        )
    agreement = float(np.mean(chosen == wanted.argmax(axis=1)))
    accuracy = None if labels is None else float(np.mean(chosen == labels))
    return Check(WHOLE_FILE, runtime, len(chosen), False, agreement, float(differences.max()), accuracy)
