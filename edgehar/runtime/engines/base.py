"""What the Recognizer asks of an engine."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.decision.prediction import Prediction
from edgehar.runtime.graph.frontend import FrontEnd

Outputs = tuple[NDArray[np.int64], NDArray[np.float32], NDArray[np.float32] | None]
"""Samples seen at each decision, logits [decision, class], and if asked the embedding [decision, width]."""


@dataclass(frozen=True, eq=False)
class Setup:
    hop: int  # samples between decisions: a multiple of the step
    gains: NDArray[np.float32]  # [channel]: counts for one of the input's units, with the axis's sign
    order: tuple[int, ...]  # [channel]: the input column that each of the model's channels reads
    smooth: bool = False

    @classmethod
    def plain(cls, front: FrontEnd, hop: int, smooth: bool = False) -> "Setup":
        """For samples that are in the model's own units and order."""
        return cls(hop, front.gains(), tuple(range(len(front.scales))), smooth)


class Stream(Protocol):
    """One stream of samples at the model's rate. A value that is not finite repeats its channel's last."""

    allowance: int
    """Samples that `push` may still take. It counts down to the input watch's next look."""

    @property
    def missing(self) -> int:
        """How many values were not finite."""

    @property
    def died(self) -> bytes:
        """[channel]: 1 where a decision since the reset has left it out. Empty without a vote."""

    def logits(self, samples: NDArray[np.float32], embedding: bool = False) -> Outputs:
        """Take [time, channel]."""

    def columns(self, samples: NDArray[np.float32], /) -> list[NDArray[Any]]:
        """Take the same, and give the fields of `Decisions`."""

    def predictions(self, samples: NDArray[np.float32], /) -> list[Prediction]: ...

    def gap(self, lost: int, /) -> None:
        """Move the clock on by `lost` samples, and wait for a whole new window."""

    def push(self, samples: Any, /) -> list[Prediction] | None:
        """The short way for a well-formed array. None means that nothing was taken: use `predictions`."""

    def reset(self) -> None: ...
