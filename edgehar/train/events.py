"""What `--events` changes in the data: each moment becomes a window placed on it, however it was labelled."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data import Dataset
from edgehar.data.episodes import Episode, episodes, signal_around
from edgehar.data.moments import Moments, classes_like_moments, find_moments
from edgehar.data.names import class_name, listed
from edgehar.data.recording import with_classes
from edgehar.data.windows import Stretches
from edgehar.models.spec import LONGEST_WINDOW, SHORTEST_WINDOW
from edgehar.runtime.bundle.live_settings import BACKGROUND, background_of

WINDOW_SECONDS = 3.6  # holds a fall with the stillness after it, or a gesture of the whole arm
SHORTEST_SECONDS = 1.0
FEWEST_MOMENTS = 3  # one each to learn from, to set the threshold by and to score
FEW_MOMENTS = 20
MOST_KEPT = 1 << 24  # samples of all channels that a run keeps of a part: 64 MiB


def event_labels(classes: Sequence[str], names: Sequence[str]) -> list[int]:
    """The positions of the classes that `--events` names. A name may be a glob."""
    labels: set[int] = set()
    for name in names:
        fits = {n for n, own in enumerate(classes) if fnmatchcase(class_name(own), class_name(name))}
        fits -= {background_of(tuple(classes))}
        if not fits:
            others = listed((own for own in classes if own != BACKGROUND), 60)
            raise EdgeharError(f"--events names {name!r}, which is not one of the classes: {others}.")
        labels |= fits
    return sorted(labels)


def event_window(spans: Stretches) -> int:
    """In samples. It is shorter where moments come so quickly that the usual window would hold two."""
    rate_hz = spans.dataset.rate_hz
    apart = np.diff(spans.starts)[np.diff(spans.recordings) == 0] / rate_hz
    seconds = np.clip(np.quantile(apart, 0.25), SHORTEST_SECONDS, WINDOW_SECONDS) if len(apart) else None
    return int(np.clip(round((seconds or WINDOW_SECONDS) * rate_hz), SHORTEST_WINDOW, LONGEST_WINDOW))


def split_off_moments(stretches: Stretches, events: list[int], window: int) -> tuple[Stretches, Moments]:
    """The stretches of the other classes, clear of every moment, and the moments.

    Where no other class is labelled, the rest of the moments' own recordings becomes the background.
    """
    is_event = np.isin(stretches.labels, events)
    spans, states = stretches[is_event], stretches[~is_event]
    _check_examples(spans, events)
    if not len(states):
        spans = replace(spans, dataset=_with_background(spans.dataset))
        states = signal_around(spans)
        background = background_of(spans.dataset.classes)
        states = replace(states, labels=np.full(len(states), background))
    moments = find_moments(spans, window)
    states = clear_of(moments, states, window)
    if not len(states):
        raise EdgeharError(
            f"There is nothing to tell {listed(spans.dataset.classes[label] for label in events)} from: no "
            f"other signal is as long as the window of {window / spans.dataset.rate_hz:.3g} s. Record "
            "everyday movement with the same sensor, an hour or more, and name it with --background."
        )
    return states, moments


def clear_of(moments: Moments, states: Stretches, window: int) -> Stretches:
    """The parts of `states` that hold a window and none of a moment."""
    states = _lengthened(states.without(moments.around_every_place(2 * window // 3)), window)
    return states[states.lengths >= window]


def doubt_unnamed_moments(stretches: Stretches) -> None:
    if names := classes_like_moments(stretches):
        doubt(
            f"The labels of {listed(names)} each hold one short burst of movement. As a state, such a class "
            "is easily missed in a stream. To have each one reported once, give "
            f"--events {shlex.quote(','.join(names))}."
        )


def _with_background(dataset: Dataset) -> Dataset:
    if background_of(dataset.classes) is not None:
        return dataset
    classes = (*dataset.classes, BACKGROUND)
    return replace(dataset, recordings=tuple(with_classes(r, classes) for r in dataset.recordings))


def _lengthened(states: Stretches, window: int) -> Stretches:
    """A whole recording that is shorter than the window is given the same room as a moment in one."""
    whole = np.array([len(recording.samples) for recording in states.dataset.recordings])[states.recordings]
    lacking = np.where(states.lengths == whole, np.maximum(window - states.lengths, 0), 0)
    return replace(states, starts=states.starts - lacking // 2, lengths=states.lengths + lacking)


def _check_examples(spans: Stretches, events: list[int]) -> None:
    counts = {spans.dataset.classes[label]: int(np.sum(spans.labels == label)) for label in events}
    name = min(counts, key=counts.__getitem__)
    if counts[name] < FEWEST_MOMENTS:
        raise EdgeharError(
            f"{name} is labelled {counts[name]} times, and an event takes at least {FEWEST_MOMENTS}. Record "
            "more, or label each one by itself if one label covers several."
        )
    if counts[name] < FEW_MOMENTS:
        doubt(
            f"{name} is labelled only {counts[name]} times, so expect it to be missed, and its score to say "
            "little. Fifty or more, from several people, make a start."
        )


def kept_episodes(own: Stretches, others: Stretches, moments: Moments, window: int) -> tuple[Episode, ...]:
    """What a run keeps of one part's signal. Where it is too much, that without moments goes first."""
    signal = signal_around(own, others)
    found, channels = list(episodes(signal, moments, window)), len(signal.dataset.channels)
    room, kept = MOST_KEPT // channels, []
    order = np.random.default_rng(0).permutation(len(found))
    for episode in sorted((found[number] for number in order), key=lambda episode: not len(episode.marks)):
        if room < window:
            break
        if len(episode.samples) > room:
            marks = episode.marks[episode.marks[:, 1:].max(axis=1) + window < room]
            episode = replace(episode, samples=episode.samples[:room], marks=marks, recorded=room)
        kept.append(episode)
        room -= len(episode.samples)
    return tuple(kept)
