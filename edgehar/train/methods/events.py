"""Learning moments: windows placed on them, windows that just miss them, and what is mistaken for them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from edgehar.data.moments import Moments
from edgehar.data.recording import UNLABELLED
from edgehar.data.windows import Indices, Stretches
from edgehar.models.network import Network
from edgehar.train.batches import Batches, resampled
from edgehar.train.devices import choose_device
from edgehar.train.loop import Round
from edgehar.train.task import Task

MOMENTS, NEAR_MISSES, HARD_NEGATIVES, OTHER_CLASSES = 0.35, 0.15, 0.25, 0.25  # shares of a batch
PARTIAL = 0.3  # on top of those, where there are several events
LEEWAY = 0.3  # of the window: the range of the places that a moment may have in it, about the middle
SEARCHED = 16_000  # windows that are searched for hard negatives before each round
HARDEST = 0.02  # of those
SMOOTHING = 0.02
_FIRST_MINED_ROUND = 2  # until then the model's mistakes say little
_FADE = 0.1  # of the window: how long other signal takes to replace what a recording lacks
_AT_ONCE = 2048  # windows


@dataclass(eq=False)
class MomentBatches(Batches):
    """A stretch here only bounds the middles of its windows, which are cut from the whole recording.

    Where a window outruns its recording, half of the time it fades into everyday movement, as it does when
    a gesture is made in the middle of something else.
    """

    everyday: Stretches | None = None

    def _warped(self, chosen: Indices, random: np.random.Generator) -> Tensor:
        warp, drawn = self.augmentation.warp, self.stretches[chosen]
        speeds = np.exp(random.uniform(-warp, warp, len(chosen)))
        middles = drawn.starts + self.window / 2 + random.random(len(chosen)) * (drawn.lengths - self.window)
        length = math.ceil(self.window * math.exp(warp)) + 1
        starts = np.rint(middles - speeds * self.window / 2).astype(np.int64)
        cut = replace(drawn, starts=starts, lengths=np.full(len(chosen), length))
        spans = np.stack([self._filled(cut, number, random) for number in range(len(cut))])
        positions = self._tensor(speeds[:, None] * np.arange(self.window))
        return resampled(self._tensor(spans).mT.contiguous(), positions)

    def _filled(self, cut: Stretches, number: int, random: np.random.Generator) -> NDArray[np.float32]:
        samples, start = cut.samples(number), cut.starts[number]
        last = len(cut.dataset.recordings[cut.recordings[number]].samples) - 1
        if (start >= 0 and start + len(samples) <= last) or not self.everyday or random.random() < 0.5:
            return samples
        rows = start + np.arange(len(samples))
        share = np.clip(np.maximum(-rows, rows - last) / (_FADE * self.window), 0, 1)[:, None]
        other = self.everyday.samples(int(random.integers(len(self.everyday))))
        other = other.take(np.arange(len(samples)), axis=0, mode="clip")
        return np.asarray(samples + share * (other - samples), np.float32)


def train(model: Network, task: Task) -> list[float]:
    assert task.moments is not None
    moments, window, classes = task.moments, task.spec.window, np.arange(len(task.spec.classes))
    events = np.unique(moments.spans.labels)
    states = task.training[~np.isin(task.training.labels, events)]
    # What is not marked as a moment in a labelled recording is none, though its class may be unknown.
    labelled = task.signal[np.isin(task.signal.recordings, task.training.recordings)]
    unmarked = labelled.without(moments.around_every_place(window // 4)).without(states)
    negatives = (states + unmarked).windows(window)
    recipe, everyday = task.recipe, states.windows(window * 3 // 2).thinned(SEARCHED)
    usual = MomentBatches(states, window, recipe.batch, recipe.augmentation, choose_device(task.device))
    usual = replace(usual, mounting=recipe.mounting, everyday=everyday)

    def plan(scores: list[float]) -> Round:
        middles, hard = moments.middles, negatives[:0]
        if len(scores) >= _FIRST_MINED_ROUND:
            random = np.random.default_rng([recipe.seed, len(scores)])
            middles = _likeliest_places(model, moments, events)
            hard = _hard_negatives(model, negatives, events, random)
        placed = moments.around(window + round(LEEWAY * window), middles)
        missing = _near_misses(moments, middles, window)
        # Half of one gesture can look like another, so such a window may be its own or none, but no other.
        partial = _partial(moments, middles, window) if len(events) > 1 else placed[:0]
        stretches = states + placed + missing + hard + partial
        chances = (
            _class_balanced(states) * OTHER_CLASSES,
            _class_balanced(placed) * MOMENTS,
            _class_balanced(missing) * NEAR_MISSES,
            np.full(len(hard), HARD_NEGATIVES) / len(hard),
            _class_balanced(partial) * PARTIAL,
        )
        allowed = stretches.labels[:, None] == classes
        may_be_none = stretches.labels == UNLABELLED
        may_be_none[len(stretches) - len(partial) :] = True
        allowed[may_be_none] |= ~np.isin(classes, events)
        return Round(replace(usual, stretches=stretches, targets=allowed, chances=np.concatenate(chances)))

    return task.fit(model, replace(task.fitting(model), plan=plan, loss=_loss))


def _loss(model: Network, windows: Tensor, allowed: Tensor) -> Tensor:
    """Cross-entropy, where any of the classes that are `allowed` [window, class] is a right answer."""
    logs = model(windows).float().log_softmax(1)
    right = logs.masked_fill(~allowed, -math.inf).logsumexp(1)
    return -(1 - SMOOTHING) * right.mean() - SMOOTHING * logs.mean()


def _class_balanced(stretches: Stretches) -> NDArray[np.float64]:
    """[stretch]: chances that add up to 1. Every class is as likely, and within a class every second."""
    classes, labels = np.unique(stretches.labels, return_inverse=True)
    return np.asarray(stretches.lengths / np.bincount(labels, stretches.lengths)[labels] / len(classes))


def _leads(model: Network, windows: Stretches, events: Indices) -> NDArray[np.float32]:
    """[window, class]: by how much each class beats the likeliest that is no moment."""
    logits = np.concatenate([model.logits(part.samples) for part in windows.cut_in_parts(_AT_ONCE)])
    return np.asarray(logits - np.delete(logits, events, axis=1).max(axis=1, keepdims=True))


def _likeliest_places(model: Network, moments: Moments, events: Indices) -> Indices:
    """[moment]: of the bursts of movement within its label, the one that looks most like its class."""
    windows = moments.around_every_place(model.spec.window)
    leads = _leads(model, windows, events)[np.arange(len(windows)), windows.labels]
    each = np.split(leads, np.cumsum([len(places) for places in moments.places])[:-1])
    return np.array([places[own.argmax()] for places, own in zip(moments.places, each, strict=True)])


def _hard_negatives(
    model: Network, windows: Stretches, events: Indices, random: np.random.Generator
) -> Stretches:
    """Those of the windows that the model most nearly takes for a moment, with a little room about them."""
    searched = windows[np.sort(random.permutation(len(windows))[:SEARCHED])]
    leads = _leads(model, searched, events)[:, events].max(axis=1)
    hard = searched[np.argsort(-leads, kind="stable")[: math.ceil(HARDEST * len(searched))]]
    room = model.spec.window // 8
    return replace(hard, starts=hard.starts - room, lengths=hard.lengths + 2 * room)


def _near_misses(moments: Moments, middles: Indices, window: int) -> Stretches:
    """Windows that end before a moment's middle or begin after it, and hold no other moment's."""
    length, every = window + window // 4, moments.around_every_place(window // 8)
    sides = [moments.around(length, middles + side * (length // 2 + window // 16 + 1)) for side in (-1, 1)]
    clear = (sides[0] + sides[1]).without(every)
    clear = clear[clear.lengths >= window]
    return replace(clear, labels=np.full(len(clear), UNLABELLED))


def _partial(moments: Moments, middles: Indices, window: int) -> Stretches:
    """Windows with a moment's middle near one of their ends, and no other moment's in them."""
    length = window + round((1 - LEEWAY) / 2 * window)
    shift = round((1 + LEEWAY) / 4 * window)
    both = moments.around(length, middles - shift) + moments.around(length, middles + shift)
    inside = [
        np.sum((moments.spans.recordings == recording) & (middles >= start) & (middles < start + length))
        for recording, start in zip(both.recordings, both.starts, strict=True)
    ]
    return both[np.array(inside) == 1]
