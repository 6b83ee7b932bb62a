"""Unbroken signal with its moments marked: what thresholds are chosen on, and what events are scored on."""

import json
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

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
    name: str = ""  # of its recording
    person: str = ""
    start: float = 0.0  # seconds into the recording
    labels: Sequence[tuple[float, str]] = ()  # the recording's, as `Recording.labels_as_read` gives them

    def label_at(self, seconds: float) -> str:
        """What the wearer was doing at that time of the recording."""
        row = max(bisect_right(self.labels, seconds, key=lambda change: change[0]) - 1, 0)
        return (self.labels[row][1] if self.labels else "") or "unlabelled"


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
        whole = signal.dataset.recordings[recording]
        if not length or (length < min(window, len(whole.samples)) and not len(own)):
            continue
        wanted = own[:, MIDDLE] if length >= window or len(own) else np.array([start + length // 2])
        before = int(np.max(start - wanted + window * 3 // 4, initial=0))
        after = int(np.max(wanted + window * 3 // 4 + 1 - start - length, initial=0))
        samples = signal.samples(number)
        if before or after:
            samples = np.pad(samples, ((before, after), (0, 0)), "edge")
        own[:, FIRST:] -= start - before
        seconds = float(start - before) / whole.rate_hz
        yield Episode(samples, own, int(length), whole.name, whole.person, seconds, whole.labels_as_read)


def episode_arrays(part: str, kept: Sequence[Episode]) -> dict[str, NDArray[Any]]:
    """As a run stores them: end to end, with the rest as JSON."""
    if not kept:
        return {}
    about = [
        [len(one.samples), len(one.marks), one.recorded, one.name, one.person, one.start, one.labels]
        for one in kept
    ]
    return {
        f"{part}.episodes.samples": np.concatenate([episode.samples for episode in kept]),
        f"{part}.episodes.marks": np.concatenate([episode.marks for episode in kept]),
        f"{part}.episodes.about": np.frombuffer(json.dumps(about).encode(), np.uint8),
    }


def stored_episodes(part: str, arrays: Mapping[str, NDArray[Any]], channels: int) -> tuple[Episode, ...]:
    if f"{part}.episodes.about" not in arrays:
        return ()
    samples, marks, about = (arrays[f"{part}.episodes.{name}"] for name in ("samples", "marks", "about"))
    lengths, counts, *others = zip(*json.loads(about.tobytes()), strict=True)
    if samples.shape != (sum(lengths), channels) or marks.shape != (sum(counts), 4):
        raise ValueError(f"its {part} signal does not fit the model")
    parts = np.split(samples, np.cumsum(lengths)[:-1]), np.split(marks, np.cumsum(counts)[:-1])
    return tuple(map(Episode, *parts, *others))
