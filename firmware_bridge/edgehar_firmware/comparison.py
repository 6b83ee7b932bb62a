"""A board's decisions against the desktop's, on the same samples."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import Doubted
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.decision.hop import checked_hop
from edgehar.runtime.decision.prediction import NONE
from edgehar.runtime.engines import open_stream
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.recognizer import Recognizer
from edgehar_firmware.protocol import Line, Stretch, floats

# The engine that shares no code with the firmware, so that the two cannot share a fault.
_ENGINE = "numpy"
_INT8_TOLERANCE = (
    1e-4  # on the confidence, whose last bits depend on the exponential; logits have to be equal
)
_FLOAT_TOLERANCE = 2e-3
# The fields of `Decisions`, in the order in which a board sends them. The logits follow.
_WHOLE = "index", "known", "started", "ended", "event", "count"
_WHOLE_IN_PROTOCOL_1 = _WHOLE[:4]
_UNSENT_IN_PROTOCOL_1 = {"event": NONE, "count": 0}
_REAL = "confidence", "novelty"


@dataclass(frozen=True, eq=False)
class Answer:
    logits: NDArray[np.float32]  # [class]
    fields: Mapping[str, str | int | float] = field(default_factory=dict)  # empty where only the network ran


Answers = Mapping[tuple[int, int], Answer]  # by the stretch, and the count of its samples at the decision


@dataclass(frozen=True, kw_only=True)
class Comparison(Doubted):
    decisions: int  # the desktop's
    mismatches: int  # decisions that differ, that the board left out, or that it alone made
    first_mismatch: str | None


def default_setup(bundle: Bundle) -> Setup:
    return Setup.plain(bundle.graph.front, checked_hop(bundle.graph, None))


def desktop_answers(bundle: Bundle, stretches: Sequence[Stretch]) -> Answers:
    answers = {}
    for number, stretch in enumerate(stretches):
        ends, logits, _ = open_stream(_ENGINE, bundle, default_setup(bundle))[1].logits(stretch)
        made = Recognizer(bundle, _ENGINE).push_many(stretch)
        for row, end in enumerate(ends.tolist()):
            fields = {name: getattr(made, name)[row].item() for name in (*_WHOLE, *_REAL)}
            label = _as_in_c(bundle.classes[fields["index"]])
            answers[number, end] = Answer(logits[row], {"label": label, **fields})
    return answers


def board_answers(replies: Iterable[Line]) -> Answers:
    answers, stretch = {}, 0
    whole: Sequence[str] = _WHOLE
    for reply in replies:
        if reply.letter == "H":
            stretch, whole = reply.number, _WHOLE_IN_PROTOCOL_1 if reply.words[:1] == (1,) else _WHOLE
        elif reply.name is not None:
            wholes, reals = (
                np.array(reply.words, np.uint32).view(np.int32),
                floats(reply.words[len(whole) :]),
            )
            fields = _UNSENT_IN_PROTOCOL_1 | dict(zip(whole, wholes.tolist(), strict=False))
            fields |= zip(_REAL, reals.tolist(), strict=False)
            answers[stretch, reply.number] = Answer(reals[len(_REAL) :], {"label": reply.name, **fields})
    return answers


def compare(bundle: Bundle, stretches: Sequence[Stretch], board: Answers) -> Comparison:
    desktop = desktop_answers(bundle, stretches)
    faults = []
    for stretch, end in sorted({*desktop, *board}):
        if fault := _difference(desktop.get((stretch, end)), board.get((stretch, end)), bundle.graph.is_int8):
            where = f" of stretch {stretch + 1}" if len(stretches) > 1 else ""
            faults.append(f"at {end / bundle.rate_hz:.2f} s{where}, {fault}")
    return Comparison(decisions=len(desktop), mismatches=len(faults), first_mismatch=next(iter(faults), None))


def _difference(desktop: Answer | None, board: Answer | None, is_int8: bool) -> str:
    if desktop is None or board is None:
        return f"only the {'board' if desktop is None else 'desktop'} made a decision"
    tolerance = _INT8_TOLERANCE if is_int8 else _FLOAT_TOLERANCE
    for name, value in board.fields.items():
        wanted = desktop.fields[name]
        if not (abs(float(value) - float(wanted)) <= tolerance if name in _REAL else value == wanted):
            theirs, ours = (f"{one:.5f}" if name in _REAL else repr(one) for one in (value, wanted))
            return f"`{name}` is {theirs} on the board and {ours} on the desktop"
    if board.logits.shape != desktop.logits.shape:
        return f"the board gives {len(board.logits)} logits and the desktop {len(desktop.logits)}"
    allowed = 0 if is_int8 else tolerance * max(1, np.abs(desktop.logits).max())
    if not (apart := np.abs(board.logits - desktop.logits).max()) <= allowed:
        return f"a logit is {apart:.3g} from the desktop's"
    return ""


def _as_in_c(name: str) -> str:
    return name.encode(errors="replace").decode().partition("\0")[0]
