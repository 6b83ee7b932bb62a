"""Unbroken signal with its moments marked: what thresholds are chosen on, and what events are scored on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.data.moments import Moments
from edgehar.data.windows import Indices, Stretches, whole_recordings

LABEL, FIRST, LAST, MIDDLE = range(4)  # the columns of `Episode.marks`


@dataclass(frozen=True, eq=False)
class Episode:
    samples: NDArray[np.float32]  # [time, channel]
    marks: Indices  # [moment, 4]: its class, the first and the last sample of its label, and its middle
    recorded: int  # how many of the samples are real; the others hold the first or the last of those
    recording: int = 0  # its position in the data set, where that is at hand
    start: int = 0  # the sample of that recording at which it starts


def signal_around(own: Stretches, others: Stretches | None = None) -> Stretches:
    """The recordings that `own` lies in, labelled or not, but for the stretches of `others`."""
    whole = whole_recordings(own.dataset)[np.unique(own.recordings)]
    return whole if others is None else whole.without(others.without(own))


def episodes(signal: Stretches, moments: Moments, window: int) -> Iterator[Episode]:
    """One for each stretch of `signal` that is a whole recording, holds a window, or holds a moment.

    A device is running before a moment and after it. So where a recording is cut close around one, or is
    shorter than the window, its first and last samples are held for as long as it takes.
    """
    spans, middles = moments.spans, moments.middles
    marks = np.stack([spans.labels, spans.starts, spans.starts + spans.lengths - 1, middles], axis=1)
    for number, (recording, start, length, _) in enumerate(zip(*signal.columns, strict=True)):
        own = marks[(spans.recordings == recording) & (middles >= start) & (middles < start + length)]
        is_whole = length == len(signal.dataset.recordings[recording].samples)
        if not length or (length < window and not is_whole and not len(own)):
            continue
        wanted = own[:, MIDDLE] if length >= window or len(own) else np.array([start + length // 2])
        before = int(np.max(start - wanted + window * 3 // 4, initial=0))
        after = int(np.max(wanted + window * 3 // 4 + 1 - start - length, initial=0))
        samples = signal.samples(number)
        if before or after:
            samples = np.pad(samples, ((before, after), (0, 0)), "edge")
        own[:, FIRST:] -= start - before
        yield Episode(samples, own, int(length), int(recording), int(start - before))


def episode_arrays(kept: tuple[Episode, ...]) -> dict[str, NDArray[np.generic]]:
    """As a run stores them: end to end, and without their origin."""
    sizes = [(len(episode.samples), len(episode.marks), episode.recorded) for episode in kept]
    return {
        "episodes.samples": np.concatenate([episode.samples for episode in kept]),
        "episodes.marks": np.concatenate([episode.marks for episode in kept]),
        "episodes.sizes": np.array(sizes, np.int64),
    }


def stored_episodes(
    samples: NDArray[np.float32], marks: Indices, sizes: Indices, channels: int
) -> tuple[Episode, ...]:
    lengths, counts, recorded = sizes.T
    if samples.shape != (lengths.sum(), channels) or marks.shape != (counts.sum(), 4) or sizes.min() < 0:
        raise ValueError("its validation signal does not fit the model")
    parts = np.split(samples, np.cumsum(lengths)[:-1]), np.split(marks, np.cumsum(counts)[:-1])
    return tuple(map(Episode, *parts, recorded.tolist()))
