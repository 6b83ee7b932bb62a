"""When the input is looked at, and when a doubt becomes a warning. `checks.py` says what is looked for.

One look costs as much as dozens of native decisions, so looks grow rarer as a stream goes on without fault.
"""

import sys
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.input.checks import SYMPTOMS, Checks

NEVER = sys.maxsize
_FEWEST_SAMPLES = 64  # in a look
_EARLY_LOOKS = 16  # the start of a stream, in looks' lengths
_REST_SHARE = 4  # the rest between two looks is this part of the stream so far,
_LONGEST_REST = 180  # up to this many looks' length: under eight minutes, for a window of 2.56 s

_DRIFT_LOOKS, _DRIFT_STRANGE = 12, 11
_DRIFT_SECONDS = 600


class Watch:
    """Takes the input as it was pushed, and gathers messages in `doubts`, by cause."""

    def __init__(self, checks: Checks | None, window: int, rate_hz: float) -> None:
        self._checks, self._rate_hz = checks, rate_hz
        self._length = max(window, _FEWEST_SAMPLES)
        self._parts: list[NDArray[np.float32]] = []
        self._wanted = self._elapsed = self._length
        self._strikes: dict[str, int] = {}
        self._settled: set[str] = set()
        self._novelty = 0.0
        self._strange: deque[bool] = deque(maxlen=_DRIFT_LOOKS)
        self.rest = 0 if checks else NEVER  # samples that may pass unseen
        self.doubts: dict[str, str] = {}
        self.findings: dict[str, str] = {}  # the same without their advice, where that is apart

    def see(self, samples: NDArray[np.float32], novelties: Sequence[float] | NDArray[np.float32]) -> None:
        """Take a push, and the novelty of each decision that it gave."""
        at = 0
        while self._checks and len(samples) - at > self.rest:
            part = samples[at + self.rest : at + self.rest + self._wanted]
            at += self.rest + len(part)
            self._parts.append(part.copy())
            self.rest, self._wanted = 0, self._wanted - len(part)
            if len(novelties):
                self._novelty = novelties[(at * len(novelties) - 1) // len(samples)]
            if not self._wanted:
                self._look(self._checks)
        self.rest -= len(samples) - at

    def _look(self, checks: Checks) -> None:
        early = self._elapsed <= _EARLY_LOOKS * self._length
        found = [
            doubt for doubt in checks(np.concatenate(self._parts), early) if doubt.cause not in self._settled
        ]
        self._strikes = {doubt.cause: self._strikes.get(doubt.cause, 0) + 1 for doubt in found}
        for doubt in found:
            if self._strikes[doubt.cause] >= doubt.looks:
                self.doubts[doubt.cause], self.findings[doubt.cause] = doubt.message, doubt.finding
                self._settled |= {doubt.cause, *SYMPTOMS.get(doubt.cause, ())}
        # A doubt is followed up at once. Such looks come too close together to speak of drift.
        if all(doubt.cause in self.doubts for doubt in found):
            self._judge_drift()
            self.rest = min(self._elapsed // _REST_SHARE, _LONGEST_REST * self._length)
        self._parts, self._wanted = [], self._length
        self._elapsed += self.rest + self._length

    def _judge_drift(self) -> None:
        """A binomial test on the decisions' novelty. Another fault, once named, explains it already."""
        self._strange.append(self._novelty > 1)
        long_enough = self._elapsed >= _DRIFT_SECONDS * self._rate_hz
        if long_enough and sum(self._strange) >= _DRIFT_STRANGE and not self.doubts:
            self.doubts["drift"] = (
                f"The input has drifted from the training data: it matched no class in {sum(self._strange)} "
                f"of the last {len(self._strange)} spot checks. Check how the sensor is worn, fit the model "
                "to the wearer with `edgehar calibrate`, or train with a `background` class."
            )
