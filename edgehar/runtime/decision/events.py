"""One report for each moment. c/edgehar_events.c makes the same reports, to the bit.

Events are judged on each window's own logits, so that neither smoothing nor novelty can swallow one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.live_settings import NAT, Trigger
from edgehar.runtime.decision.prediction import NONE

LARGEST_LOGIT = 1e6
_CERTAIN = 1 << 24  # a probability of 1
_NEVER = (1 << 31) - 1


def evidence(logits: NDArray[np.float32]) -> NDArray[np.int64]:
    """In whole steps, `NAT` to a logit."""
    return (np.fmin(np.fmax(logits, -LARGEST_LOGIT), LARGEST_LOGIT) * NAT).astype(np.int64)


def leads(steps: NDArray[np.int64]) -> NDArray[np.int64]:
    """[decision, class]: how far each class's evidence is above that of its closest rival."""
    second, first = np.sort(steps, axis=1)[:, -2:].T[..., None]
    return np.asarray(steps - np.where(steps == first, second, first))


def needed_lead(threshold: float) -> int:
    """The lead that gives a class this probability against its closest rival."""
    if np.float32(threshold) >= 1:
        return _NEVER
    share = int(np.float32(threshold) * _CERTAIN) | 1
    return (_binary_logarithm(share) - _binary_logarithm(_CERTAIN - share)) * 45426 >> 16  # times ln 2


def _binary_logarithm(value: int) -> int:
    """In steps of 1/1024. Each squaring gives one more bit."""
    result = value.bit_length() - 1
    value = value << (24 - result) >> 9
    for _ in range(10):
        value = value * value >> 15
        result = 2 * result + (value >> 16)
        value >>= value >> 16
    return result


class Spotter:
    """Reports a class when it passes its threshold, and then not again for its refractory time."""

    def __init__(self, triggers: Sequence[Trigger]) -> None:
        self.labels = [trigger.label for trigger in triggers]
        self._triggers = triggers
        self._needed = np.array([needed_lead(trigger.threshold) for trigger in triggers])
        self._ready_at = [0] * len(triggers)

    def reports(self, ends: NDArray[np.int64], steps: NDArray[np.int64]) -> NDArray[np.intp]:
        """[decision]: a class or `NONE`, from the samples seen and the evidence [decision, class]."""
        is_over = leads(steps)[:, self.labels] >= self._needed
        events = np.full(len(ends), NONE, np.intp)
        for row in np.flatnonzero(is_over.any(axis=1)):
            ready = [n for n in np.flatnonzero(is_over[row]).tolist() if ends[row] >= self._ready_at[n]]
            if ready:
                best = ready[int(steps[row, self.labels][ready].argmax())]
                events[row] = self.labels[best]
                self._ready_at[best] = ends[row] + self._triggers[best].refractory
        return events


def with_thresholds(bundle: Bundle, thresholds: Mapping[str, float]) -> Bundle:
    """The bundle, with these events reported at other probabilities."""
    if not isinstance(thresholds, Mapping):
        raise EdgeharError(f"Give thresholds by event, as in {{'fall': 0.9}}, and not as {thresholds!r}.")
    triggers = {bundle.classes[trigger.label]: trigger for trigger in bundle.live.events}
    for name, threshold in thresholds.items():
        if name not in triggers:
            has = f"Its events are: {', '.join(triggers)}." if triggers else "Train it with --events."
            raise EdgeharError(f"The model has no event {name!r} to set a threshold for. {has}")
        if not isinstance(threshold, Real) or not Trigger.LOWEST <= float(threshold) <= 1:
            raise EdgeharError(
                f"The threshold of {name} is a probability above 0, or 1 for never, and not {threshold!r}."
            )
        triggers[name] = replace(triggers[name], threshold=float(threshold))
    return replace(bundle, live=replace(bundle.live, events=tuple(triggers.values())))
