"""What a Recognizer gives back.

A new field goes at the end of both classes here, and `Decider.decide` works it out. No engine names a field.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

NONE = -1  # in place of a class


@dataclass(frozen=True, slots=True, eq=False)
class Prediction:
    """One decision."""

    time: float  # the window's end, in seconds from the start of the stream
    label: str  # always one of the classes: the likeliest that is no event, known or not
    confidence: float  # the label's probability
    scores: NDArray[np.float32]  # [class]: probabilities, in the order of `Recognizer.classes`
    novelty: float = 0.0  # from 0 to 2; above 1 the movement is unlike the class that it was taken for
    known: bool = True  # False for such movement and for the background class: show "unknown"
    started: str | None = None  # the activity that begins with this decision
    ended: str | None = None  # the activity whose last decision was the one before
    event: str | None = None  # a class that is a moment, on the one decision that reports it
    count: int = 0  # repetitions or steps so far in the present bout; 0 between two bouts

    @property
    def activity(self) -> str | None:
        """The label, if it is known."""
        return self.label if self.known else None


def _left_out() -> NDArray[np.intp]:
    return np.empty(0, np.intp)


@dataclass(frozen=True, eq=False)
class Decisions:
    """Many decisions as arrays, for long recordings. Classes are positions in `Recognizer.classes`."""

    time: NDArray[np.float64]  # [decision]
    index: NDArray[np.intp]  # [decision]: the label
    confidence: NDArray[np.float32]  # [decision]
    scores: NDArray[np.float32]  # [decision, class]
    novelty: NDArray[np.float32]  # [decision]
    known: NDArray[np.bool_]  # [decision]
    started: NDArray[np.intp]  # [decision]: a class, or -1
    ended: NDArray[np.intp]  # [decision]: a class, or -1
    event: NDArray[np.intp] = field(default_factory=_left_out)  # [decision]: a class, or -1
    count: NDArray[np.intp] = field(default_factory=_left_out)  # [decision]

    def __post_init__(self) -> None:
        for name, nothing in ("event", NONE), ("count", 0):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self.time), nothing, np.intp))

    def __len__(self) -> int:
        return len(self.time)


def joined(parts: Sequence[Decisions]) -> Decisions:
    if len(parts) == 1:
        return parts[0]
    return Decisions(
        *(np.concatenate([getattr(p, field.name) for p in parts]) for field in fields(Decisions))
    )


_NAMES_A_CLASS = [field.type in (str, str | None) for field in fields(Prediction)]


def as_predictions(made: Decisions, classes: Sequence[str]) -> list[Prediction]:
    names = (*classes, None)  # so that NONE gives None
    columns = []
    for column, names_a_class in zip(vars(made).values(), _NAMES_A_CLASS, strict=True):
        values = column.tolist() if column.ndim == 1 else column
        columns.append([names[index] for index in values] if names_a_class else values)
    return list(map(Prediction, *columns))
