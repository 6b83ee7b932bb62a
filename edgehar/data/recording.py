"""One stretch of evenly spaced samples from one person."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgehar.base.display import SHOWN_ROWS, Columns, Displayed, counted, duration
from edgehar.base.errors import EdgeharError
from edgehar.data.names import listed
from edgehar.data.origin import Origin
from edgehar.data.outline import Outline
from edgehar.data.signal_plot import recording_figure
from edgehar.runtime.input.resampling import resample

UNLABELLED = -1


class KnownCount(NamedTuple):
    """How many repetitions or steps a labelled span holds."""

    start: float  # seconds since the recording's first sample
    end: float
    cycles: int


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Displayed):
    """Samples with no gap in them, in m/s² and rad/s with Android's signs."""

    samples: NDArray[np.float32]  # [time, channel]; may be memory-mapped
    channels: tuple[str, ...]
    rate_hz: float
    person: str = ""
    labels: NDArray[np.int16] | None = None  # [time]: a position in `classes`, or UNLABELLED
    classes: tuple[str, ...] = ()
    _: KW_ONLY
    start: datetime | None = None
    name: str = ""  # where it came from, for messages
    origin: Origin = field(default=Origin())
    counts: tuple[KnownCount, ...] = ()  # each a start and an end in seconds, and the cycles between

    def __post_init__(self) -> None:
        where = self.name or "The recording"
        samples = np.asarray(self.samples, np.float32)
        if samples.ndim != 2 or samples.shape[1] != len(self.channels) or not len(self.channels):
            turned = samples.ndim == 2 and len(samples) == len(self.channels)
            raise EdgeharError(
                f"{where} has samples shaped {list(samples.shape)}, but its channels "
                f"({listed(self.channels)}) call for [time, {len(self.channels)}]."
                + (" Transpose the array." if turned else "")
            )
        for kind, names in ("channel", self.channels), ("class", self.classes):
            if len(set(names)) < len(names):
                raise EdgeharError(f"{where} names a {kind} twice: {listed(names)}.")
        if not (math.isfinite(self.rate_hz) and self.rate_hz > 0):
            raise EdgeharError(f"{where} has a rate of {self.rate_hz} Hz. A rate is a positive number.")
        if self.labels is not None:
            labels = np.asarray(self.labels)
            if labels.shape != (len(samples),) or labels.dtype.kind not in "iu":
                raise EdgeharError(
                    f"{where} needs one whole-number label for each of {len(samples)} samples."
                )
            if len(labels) and not UNLABELLED <= labels.min() <= labels.max() < len(self.classes):
                raise EdgeharError(f"{where} has labels outside its {len(self.classes)} classes.")
            object.__setattr__(self, "labels", labels.astype(np.int16, copy=False))
        counts = tuple(KnownCount(float(start), float(end), int(n)) for start, end, n in self.counts)
        if not all(0 <= count.start < count.end < math.inf and count.cycles >= 0 for count in counts):
            raise EdgeharError(f"{where} has a count that is negative, or does not end after it starts.")
        object.__setattr__(self, "counts", counts)
        object.__setattr__(self, "samples", samples)
        object.__setattr__(self, "channels", tuple(self.channels))
        object.__setattr__(self, "classes", tuple(self.classes))
        object.__setattr__(self, "rate_hz", float(self.rate_hz))
        object.__setattr__(self, "person", str(self.person))

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate_hz

    @property
    def sampled_hz(self) -> float:
        """The lowest rate that it had before its present one, or else that."""
        return self.origin.sampled_hz or self.rate_hz

    @property
    def labels_as_read(self) -> tuple[tuple[float, str], ...]:
        """The second at which each label begins, and its name before any renaming. Empty is no label."""
        if self.origin.labels is not None:
            return self.origin.labels
        return label_changes(self.labels, self.classes, self.rate_hz)

    def relabelled(self, labels: NDArray[np.int16] | None, classes: tuple[str, ...]) -> "Recording":
        """It remembers the labels that it was read with, which say what set off a false alarm."""
        origin = replace(self.origin, labels=self.labels_as_read)
        return replace(self, labels=labels, classes=classes, origin=origin)

    def at_rate(self, rate_hz: float) -> "Recording":
        """Resampled as the device resamples. Each new sample takes the label of the nearest old one.

        A label that is too brief for that, such as the mark of a moment, keeps one sample.
        """
        if rate_hz == self.rate_hz:
            return self
        samples, labels = resample(self.samples, self.rate_hz, rate_hz), self.labels
        if labels is not None:
            nearest = np.rint(np.arange(len(samples)) * (self.rate_hz / rate_hz)).astype(np.int64)
            labels = labels_at(labels, np.minimum(nearest, len(labels) - 1))
        origin = replace(self.origin, sampled_hz=min(self.sampled_hz, self.rate_hz, rate_hz))
        return replace(self, samples=samples, labels=labels, rate_hz=rate_hz, origin=origin)

    def plot(self) -> Any:
        """A matplotlib figure of each sensor's signal, over the labels."""
        if not len(self.samples):
            raise EdgeharError(f"{self.name or 'The recording'} has no samples to plot.")
        outline = Outline(len(self.channels))
        outline.add(0, self.rate_hz, self.samples, self.labels)
        return recording_figure(self.name or self.person, outline, self.channels, self.classes)

    def _facts(self) -> dict[str, object]:
        return {
            "name": self.name,
            "person": self.person,
            "start": self.start,
            "length": f"{duration(self.seconds)} at {self.rate_hz:g} Hz",
            "channels": counted(self.channels),
        }

    def _columns(self, rows: int | None = None) -> Columns:
        samples = self.samples[:rows]
        labels = np.full(len(samples), UNLABELLED) if self.labels is None else self.labels[:rows]
        return {
            "time": np.arange(len(samples)) / self.rate_hz,
            **dict(zip(self.channels, samples.T, strict=True)),
            "label": np.array([*self.classes, None], object)[labels],
        }

    def _preview(self) -> Columns:
        return self._columns(SHOWN_ROWS // 2)


def label_changes(
    labels: NDArray[np.int16] | None, classes: tuple[str, ...], rate_hz: float
) -> tuple[tuple[float, str], ...]:
    if labels is None or not len(labels):
        return ()
    starts = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]]).tolist()
    return tuple((start / rate_hz, (*classes, "")[labels[start]]) for start in starts)


def labels_at(labels: NDArray[np.int16], rows: NDArray[np.int64]) -> NDArray[np.int16]:
    """The labels of `rows`, which never go back. One that lies between two rows moves to the later one."""
    taken = labels[rows]
    if not len(rows):
        return taken
    starts = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
    firsts = np.searchsorted(rows, starts)
    is_skipped = (firsts == np.r_[firsts[1:], len(rows)]) & (labels[starts] != UNLABELLED)
    taken[np.minimum(firsts[is_skipped], len(rows) - 1)] = labels[starts[is_skipped]]
    return taken


def with_classes(
    recording: Recording, classes: tuple[str, ...], renamed: Mapping[str, str] | None = None
) -> Recording:
    """Labels renumbered for `classes`, after any renaming. Those of any other class become unlabelled."""
    names = tuple((renamed or {}).get(name, name) for name in recording.classes)
    if classes == names == recording.classes:
        return recording
    numbers = [classes.index(name) if name in classes else UNLABELLED for name in names]
    labels = (
        None if recording.labels is None else np.array([*numbers, UNLABELLED], np.int16)[recording.labels]
    )
    return recording.relabelled(labels, classes)
