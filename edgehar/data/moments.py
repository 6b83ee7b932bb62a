"""Where a moment lies, whether its label is one time, a short span, or a whole file that holds it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edgehar.data.dataset import Dataset
from edgehar.data.recording import Recording
from edgehar.data.windows import Indices, Stretches
from edgehar.runtime.channels import quantity_of

MARK_SECONDS = 0.3  # a label up to this long marks a time, and says nothing of how long the moment lasts
_BURST_SECONDS = 1.0  # movement is summed over about this long
_LOOSE = 2.0  # windows; a longer label only says that the moment is in there somewhere
_RIVAL = 0.3  # of the strongest burst in such a label: a weaker one is not taken for the moment
_MOST_RIVALS = 4

# For telling the classes that look like moments.
_FEWEST_EXAMINED, _EXAMINED, _MOSTLY = 8, 24, 0.7  # labels of a class, and the share that must agree
_LONGEST_TRIAL, _LONGEST_BURST = 40, 3  # seconds
_LEAST_TRAVEL = 50  # m/s²: all that the acceleration changes within the burst


@dataclass(frozen=True, eq=False)
class Moments:
    """Each label of a moment, and the places where that moment may lie."""

    spans: Stretches  # as they were labelled
    places: tuple[Indices, ...]  # [moment][place]: samples of its recording, the likeliest first

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, which: NDArray[np.bool_]) -> "Moments":
        return Moments(self.spans[which], tuple(self.places[number] for number in np.flatnonzero(which)))

    @property
    def middles(self) -> Indices:
        """[moment]: the likeliest place."""
        return np.array([places[0] for places in self.places], np.int64)

    def around(self, length: int, middles: Indices | None = None) -> Stretches:
        """A stretch of that length about each moment. It may outrun the recording."""
        starts = (self.middles if middles is None else middles) - length // 2
        return replace(self.spans, starts=starts, lengths=np.full(len(self), length))

    def around_every_place(self, length: int) -> Stretches:
        each = self.spans[np.repeat(np.arange(len(self)), [len(places) for places in self.places])]
        starts = np.concatenate([np.empty(0, np.int64), *self.places]) - length // 2
        return replace(each, starts=starts, lengths=np.full(len(each), length))

    def among(self, stretches: Stretches) -> "Moments":
        """Those whose likeliest place lies in one of these stretches."""
        numbers = np.arange(len(self))
        outside = replace(self.around(1), labels=numbers).without(stretches)
        return self[~np.isin(numbers, outside.labels)]


def find_moments(spans: Stretches, window: int) -> Moments:
    """One moment for each of the labelled stretches."""
    places = []
    for number, start, length, _ in zip(*spans.columns, strict=True):
        recording = spans.dataset.recordings[number]
        places.append(start + _places(movement(recording, start, length), recording.rate_hz, window))
    return Moments(spans, tuple(places))


def _places(moved: NDArray[np.float64], rate_hz: float, window: int) -> Indices:
    if len(moved) <= MARK_SECONDS * rate_hz or not moved.any():
        return np.array([len(moved) // 2])
    if len(moved) <= _LOOSE * window:
        return np.array([round(np.average(np.arange(len(moved)), weights=moved))])
    bursts = _summed(moved, round(2 * _BURST_SECONDS * rate_hz))
    weakest, places = _RIVAL * bursts.max(), list[int]()
    while len(places) < _MOST_RIVALS and bursts.max() >= weakest:
        places.append(int(bursts.argmax()))
        bursts[max(0, places[-1] - window // 2) : places[-1] + window // 2 + 1] = 0
    return np.array(places)


def _summed(moved: NDArray[np.float64], length: int) -> NDArray[np.float64]:
    """Under a bell of that length."""
    bell = np.hanning(length + 3)
    return np.convolve(moved, bell)[len(bell) // 2 :][: len(moved)].astype(np.float64)


def movement(recording: Recording, start: int, length: int) -> NDArray[np.float64]:
    """[time]: the squared change from the sample before, of the acceleration where there is any."""
    felt = [number for number, name in enumerate(recording.channels) if quantity_of(name) == "acc"]
    samples = np.asarray(recording.samples[start : start + length], np.float64)[:, felt or slice(None)]
    return np.asarray(np.nansum(np.diff(samples, axis=0, prepend=samples[:1]) ** 2, axis=1))


def classes_like_moments(stretches: Stretches) -> list[str]:
    """The classes whose labels are mostly single times, or hold one burst of movement and little else."""
    dataset, found = stretches.dataset, []
    examined = [
        stretches[stretches.labels == label].thinned(_EXAMINED) for label in np.unique(stretches.labels)
    ]
    for own in examined:
        moved = [
            movement(dataset.recordings[number], start, min(length, round(_LONGEST_TRIAL * dataset.rate_hz)))
            for number, start, length, _ in zip(*own.columns, strict=True)
        ]
        is_brief = own.lengths < _LONGEST_TRIAL * dataset.rate_hz
        alike = is_brief & [_is_one_burst(one, dataset) for one in moved]
        if len(own) >= _FEWEST_EXAMINED and alike.mean() >= _MOSTLY:
            found.append(dataset.classes[own.labels[0]])
    return found


def _is_one_burst(moved: NDArray[np.float64], dataset: Dataset) -> bool:
    if len(moved) <= 2:
        return True
    length = math.ceil(min(_LONGEST_BURST * dataset.rate_hz, 0.4 * len(moved)))
    first = np.convolve(moved, np.ones(length), "valid").argmax()
    burst = moved[first : first + length]
    # Someone who sits still and shifts once makes a burst too, but a faint one.
    has_acceleration = any(quantity_of(name) == "acc" for name in dataset.channels)
    return bool(
        has_acceleration and burst.sum() >= _MOSTLY * moved.sum() and np.sqrt(burst).sum() >= _LEAST_TRAVEL
    )
