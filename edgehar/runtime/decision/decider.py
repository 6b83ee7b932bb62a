"""From each window's logits to what is shown. c/edgehar_decision.c picks the same labels, to the bit."""

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.bundle.live_settings import KEEP_ONE, NAT, Live
from edgehar.runtime.decision import novelty
from edgehar.runtime.decision.events import LARGEST_LOGIT, Spotter, evidence
from edgehar.runtime.decision.prediction import NONE, Decisions
from edgehar.runtime.graph.reference import softmax

_FAMILIAR_AGAIN = novelty.ONE * 7 // 8  # below the threshold, so that `known` does not flicker on it


class Decider:
    """Smooths labels and novelty, marks where activities start and end, and reports events."""

    def __init__(self, live: Live, step_seconds: float, hop_steps: int, smooth: bool) -> None:
        self._live = live
        self._smoothing = live.smoothing if smooth else None
        if self._smoothing:
            keep, self._clip, self._hold = self._smoothing.integers(step_seconds)
            self._keep = KEEP_ONE
            while hop_steps and self._keep:
                self._keep, hop_steps = self._keep * keep >> 15, hop_steps - 1
        self.reset()

    def reset(self) -> None:
        self._activity = NONE
        self._spotter = Spotter(self._live.events) if self._live.events else None
        self.gap()

    def gap(self) -> None:
        """The next decision owes nothing to those before, and ends their activity."""
        self._fresh = True

    def decide(
        self,
        time: NDArray[np.float64],
        logits: NDArray[np.float32],
        traits: NDArray[np.int64],
        dead: NDArray[np.bool_] | None = None,
        ends: NDArray[np.int64] | None = None,
    ) -> Decisions:
        """Only a model with events needs `ends`, the samples seen at each decision."""
        events = np.full(len(time), NONE, np.intp)
        if spotter := self._spotter:  # an event is never the label, so the activity goes on through it
            assert ends is not None
            steps, logits = evidence(logits), logits.copy()
            events = spotter.reports(ends, steps)
            logits[:, spotter.labels] = -LARGEST_LOGIT
        index, profiles = logits.argmax(axis=1), self._live.profiles
        strangeness = (
            novelty.novelty(profiles, traits, index, dead) if profiles else np.zeros(len(index), np.int64)
        )
        if self._smoothing and len(index):
            index, levels, strangeness, known = self._smoothed(index, logits, strangeness)
            logits = levels.astype(np.float32) * np.float32(self._smoothing.sharpness / NAT)
        else:
            known = strangeness <= novelty.ONE
        if self._live.background is not None:
            known &= index != self._live.background
        if spotter:
            ahead = steps - np.delete(steps, spotter.labels, axis=1).max(axis=1, keepdims=True)
            logits[:, spotter.labels] = logits.max(axis=1, keepdims=True) + ahead[:, spotter.labels] / NAT
        scores = softmax(logits)
        confidence = scores[np.arange(len(index)), index]
        changes = self._changes(np.where(known, index, NONE))
        shown = (strangeness / novelty.ONE).astype(np.float32)
        return Decisions(time, index, confidence, scores, shown, known, *changes, events)

    def _smoothed(
        self, own: NDArray[np.intp], logits: NDArray[np.float32], strangeness: NDArray[np.int64]
    ) -> tuple[NDArray[np.intp], NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_]]:
        steps = evidence(logits)
        shortfalls = np.maximum(steps - steps.max(axis=1, keepdims=True), -self._clip).tolist()
        if self._fresh:
            self._state = int(own[0]), shortfalls[0], int(strangeness[0]), True
        label, levels, strange, known = self._state
        keep, rows, made = self._keep / KEEP_ONE, [], []
        for new, new_strange in zip(shortfalls, strangeness.tolist(), strict=True):
            # Cut towards the new value, so that the past is forgotten wholly, not nearly.
            levels = [now + int((past - now) * keep) for past, now in zip(levels, new, strict=True)]
            strange = new_strange + int((strange - new_strange) * keep)
            known = strange <= (novelty.ONE if known else _FAMILIAR_AGAIN)
            top = max(levels)
            if top > levels[label] + self._hold:
                label = levels.index(top)
            rows.append(levels)
            made.append((label, strange, known))
        self._state = label, levels, strange, known
        labels, strangeness, knowns = np.array(made, np.int64).T
        shown, each = np.array(rows, np.int64), np.arange(len(rows))
        shown[each, labels] = shown.max(axis=1) + 1  # a label that is only held is as likely as its rival
        return labels.astype(np.intp), shown, strangeness, knowns.astype(bool)

    def _changes(self, activities: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        before = np.concatenate([[self._activity], activities])[:-1]
        changed = activities != before
        if len(activities):
            changed[0] |= self._fresh
            self._activity, self._fresh = int(activities[-1]), False
        return np.where(changed, activities, NONE), np.where(changed, before, NONE)
