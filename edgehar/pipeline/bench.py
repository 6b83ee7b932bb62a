"""What a decision costs from Python: on each engine, and by running a whole-window file on each window."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.doubts import Doubted, with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.decision.hop import checked_hop
from edgehar.runtime.engines import ENGINES
from edgehar.runtime.recognizer import Recognizer
from edgehar_export.formats import FORMATS, Format
from edgehar_export.known import replay

MAX_HOP = 4096  # samples
_DECISIONS = 64  # in one timed round


@dataclass(frozen=True)
class Cost:
    name: str  # an engine, or a whole-window file
    microseconds: float | None  # a decision; None where it cannot run here
    reason: str = ""  # why not


@dataclass(frozen=True)
class Timings(Doubted):
    hop: int
    costs: tuple[Cost, ...]


@with_doubts
def bench(
    bundle: Bundle, hop: int | None = None, seconds: float = 3.0, progress: Progress = silent
) -> Timings:
    """Each contestant's best round on one thread. They take turns, so a busy spell slows them all alike."""
    hop, window = checked_hop(bundle.network, hop), bundle.network.window
    if hop > MAX_HOP:
        raise EdgeharError(f"bench takes a hop of up to {MAX_HOP} samples.")
    samples = np.resize(replay(bundle), (window + _DECISIONS * hop, len(bundle.channels)))
    ends = range(window + hop, window + hop * _DECISIONS + 1, hop)

    def streaming(engine: str) -> Callable[[], object]:
        push = Recognizer(bundle, engine, hop=hop).push
        push(samples[:window])
        return _round(push, [samples[end - hop : end] for end in ends])

    def whole(kind: Format) -> Callable[[], object]:
        model = kind.load_window(bundle.files[f"window.{kind.name}"])
        return _round(model, [samples[None, end - window : end] for end in ends])

    files = {f"window.{kind.name}": kind for kind in FORMATS if f"window.{kind.name}" in bundle.files}
    rounds, reasons = {}, {}
    for name in *(ENGINES if bundle.streams else ["onnx"]), *files:
        try:
            rounds[name] = whole(files[name]) if name in files else streaming(name)
        except EdgeharError as error:
            reasons[name] = str(error)

    best = dict.fromkeys(rounds, np.inf)
    turns = 10
    for turn in range(turns):
        for name, run in rounds.items():
            best[name] = min(best[name], _quickest(run, seconds / turns / len(rounds)))
        progress("Timing", turn + 1, turns)
    costs = [Cost(name, spent / _DECISIONS * 1e6) for name, spent in best.items()]
    return Timings(hop, (*costs, *(Cost(name, None, reason) for name, reason in reasons.items())))


def _round(
    call: Callable[[NDArray[np.float32]], object], inputs: list[NDArray[np.float32]]
) -> Callable[[], None]:
    def run() -> None:
        for samples in inputs:
            call(samples)

    return run


def _quickest(run: Callable[[], object], seconds: float) -> float:
    times: list[float] = []
    deadline = time.perf_counter() + seconds
    while not times or time.perf_counter() < deadline:
        stop_if_cancelled()
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)
