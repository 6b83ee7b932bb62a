"""What the Recognizer finds wrong with recordings, said once for each cause and in the reader's terms."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import collected_doubts, doubt
from edgehar.data.names import listed
from edgehar.data.signals import Readable
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.channels import quantity_of
from edgehar.runtime.recognizer import Recognizer

ADVICE = {
    "acc unit": "Give its unit with --acc-unit.",
    "gyro unit": "Give its unit with --gyro-unit.",
    "orientation": "If the sensor is mounted differently, give --axes; for iOS, --signs ios.",
}
_TRIED_RECORDINGS, _TRIED_WINDOWS = 24, 12  # of each
_CLEAR_GAIN = 0.25  # in the mean confidence, in which unknown movement counts as none


class Faults:
    def __init__(self) -> None:
        self._found: dict[str, list[tuple[Readable, str]]] = defaultdict(list)  # by cause
        self._recordings: list[Readable] = []

    def add(self, recording: Readable, doubts: Mapping[str, str]) -> None:
        self._recordings.append(recording)
        for cause, finding in doubts.items():
            self._found[cause].append((recording, finding))

    def tell(self, model: Bundle | None = None) -> None:
        """With `model`, flags are looked for that would turn all the recordings from how they were read."""
        for cause, found in self._found.items():
            recordings, advice = [recording for recording, _ in found], ADVICE.get(cause, "")
            if cause == "orientation" and model and (flags := _best_flags(model, self._recordings)):
                advice = f"The sensor may be worn another way. The model recognises the most with: {flags}"
            doubt(f"{listed((one.name for one in recordings), 3)}: {found[0][1]} {advice}".rstrip())


def _best_flags(model: Bundle, recordings: Sequence[Readable]) -> str:
    """The way of wearing in which the model is surest, if it is clearly surer than as the files were read."""
    is_acc = np.array([quantity_of(channel) == "acc" for channel in model.channels])
    scores: dict[str, float] = {}
    with collected_doubts(held=True):
        starts = [_start_of(one, model) for one in recordings[:: -(-len(recordings) // _TRIED_RECORDINGS)]]
        for axes in _turns():
            recognizer = Recognizer(model, axes=axes, smooth=False)
            turn = f"--axes={axes}" * (axes != "x,y,z")
            scores[turn] = _sureness(recognizer, starts)
            # With the acceleration reversed, a turn becomes a mirror image, as on the other wrist.
            reversed_starts = [np.where(is_acc, -start, start) for start in starts]
            scores[f"{turn} --signs ios".strip()] = _sureness(recognizer, reversed_starts)
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > scores[""] + _CLEAR_GAIN else ""


def _start_of(recording: Readable, model: Bundle) -> NDArray[np.float32]:
    wanted, parts = _TRIED_WINDOWS * model.network.window, []
    for chunk in recording.chunks(channels=model.channels, rate_hz=model.rate_hz):
        parts.append(chunk.samples[:wanted])
        if not (wanted := wanted - len(parts[-1])):
            break
    return np.concatenate(parts)


def _sureness(recognizer: Recognizer, starts: Sequence[NDArray[np.float32]]) -> float:
    confidences = []
    for samples in starts:
        recognizer.reset()
        made = recognizer.push_many(samples)
        confidences.append(made.confidence * (made.novelty <= 1))
    every = np.concatenate(confidences)
    return float(every.mean()) if len(every) else 0.0


def _turns() -> Iterator[str]:
    """The 24 rotations that keep axes on axes."""
    for order in itertools.permutations(range(3)):
        for signs in itertools.product((1, -1), repeat=3):
            if np.linalg.det(np.eye(3)[list(order)] * signs) > 0:
                yield ",".join("-" * (sign < 0) + "xyz"[at] for at, sign in zip(order, signs, strict=True))
