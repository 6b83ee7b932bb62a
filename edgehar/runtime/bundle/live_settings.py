"""What a bundle knows about live use: how to smooth, what each class looks like, and what input to expect."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.counting.settings import Counting

BACKGROUND = "background"  # the name of the class that is never reported as an activity
NAT = 1024  # steps of evidence in one unit of a logit
KEEP_ONE = 1 << 15
MOST_NATS = 16


@dataclass(frozen=True)
class Smoothing:
    """A running average of each class's shortfall from the best logit, with a bonus for the label shown."""

    seconds: float  # the average's time constant
    clip: float  # the largest shortfall that one window can count for, in logits
    hold: float  # the lead that another class needs to take over, in logits
    sharpness: float = 1.0  # multiplies the averages before softmax, so that confidence stays honest

    def __post_init__(self) -> None:
        if not (0 < self.seconds < 1e9 and 0 <= self.hold < self.clip and 1 / NAT <= self.clip <= MOST_NATS):
            raise ValueError("the smoothing's settings are out of range")
        if not 0.01 <= self.sharpness <= 100:
            raise ValueError("the smoothing's sharpness is out of range")

    def integers(self, step_seconds: float) -> tuple[int, int, int]:
        """The share of the average that outlasts one step, in Q15; then the clip and the hold, in `NAT`."""
        keep = min(KEEP_ONE - 1, round(KEEP_ONE * math.exp(-step_seconds / self.seconds)))
        return keep, round(self.clip * NAT), round(self.hold * NAT)


@dataclass(frozen=True, eq=False)
class Profiles:
    """Where each class's windows lie, by the traits of `novelty.traits`. Both are [class, trait]."""

    centres: NDArray[np.int16]
    weights: NDArray[np.uint16]  # the inverse of the spread, scaled so that the threshold is the same for all


@dataclass(frozen=True)
class Usual:
    """The training data, as far as the input watch compares with it. The first four are [channel]."""

    peaks: tuple[float, ...]  # the largest magnitude, knocks aside
    quietest: tuple[float, ...]  # the least root mean square of a window
    plateaus: tuple[float, ...]  # the largest share of a moving window that sat on its extreme
    rests: tuple[bool, ...]  # whether a window was ever constant
    repeats: float  # the largest share of a window's samples that equalled the sample before
    ups: Mapping[str, tuple[tuple[float, ...], ...]]  # for each accelerometer that felt gravity: unit vectors


@dataclass(frozen=True)
class Trigger:
    """When a class that is a moment is reported."""

    LOWEST: ClassVar = 1e-7

    label: int
    threshold: float  # its probability against the closest rival; 1 is never reached
    refractory: int  # samples from one report until the next may come

    def __post_init__(self) -> None:
        are_whole = type(self.label) is type(self.refractory) is int
        if not (are_whole and self.LOWEST <= self.threshold <= 1 and 0 <= self.refractory < 1 << 32):
            raise ValueError("an event's settings are out of range")


@dataclass(frozen=True, eq=False)
class Live:
    """Each part may be absent. Then labels are unsmoothed, novelty is 0, the input goes unwatched, nothing
    is counted, or no class is an event."""

    smoothing: Smoothing | None = None
    profiles: Profiles | None = None
    usual: Usual | None = None
    background: int | None = None  # a class
    counting: Counting | None = None
    events: tuple[Trigger, ...] = ()  # in the order of the classes

    def stored(self) -> dict[str, Any]:
        """As the manifest holds it."""
        profiles = self.profiles and {name: array.tolist() for name, array in vars(self.profiles).items()}
        return {
            "smoothing": self.smoothing and asdict(self.smoothing),
            "profiles": profiles,
            "usual": self.usual and asdict(self.usual),
            "background": self.background,
            **({"counting": self.counting.stored()} if self.counting else {}),
            **({"events": list(map(asdict, self.events))} if self.events else {}),
        }

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any], classes: int, channels: int) -> "Live":
        """Anything malformed raises a ValueError, a KeyError or a TypeError."""
        smoothing, profiles, usual, background, counting = map(
            dict(stored).get, ("smoothing", "profiles", "usual", "background", "counting")
        )
        if background is not None and (type(background) is not int or not 0 <= background < classes):
            raise ValueError("the background is none of the classes")
        return cls(
            None if smoothing is None else Smoothing(**smoothing),
            None if profiles is None else _profiles(profiles, (classes, 2 * channels)),
            None if usual is None else _usual(usual, channels),
            background,
            None if counting is None else Counting.from_stored(counting, classes, channels),
            _triggers(stored.get("events", ()), classes),
        )


def background_of(classes: tuple[str, ...]) -> int | None:
    return next((index for index, name in enumerate(classes) if name.casefold() == BACKGROUND), None)


def _numbers(stored: Any, shape: tuple[int, ...], lowest: float, highest: float) -> NDArray[np.float64]:
    values = np.array(stored, np.float64)
    if values.shape != shape or not ((lowest <= values) & (values <= highest)).all():
        raise ValueError("the settings for live use do not fit the model")
    return values


def _profiles(stored: Mapping[str, Any], shape: tuple[int, int]) -> Profiles:
    return Profiles(
        _numbers(stored["centres"], shape, -32768, 32767).astype(np.int16),
        _numbers(stored["weights"], shape, 0, 65535).astype(np.uint16),
    )


def _triggers(stored: Any, classes: int) -> tuple[Trigger, ...]:
    triggers = tuple(Trigger(**trigger) for trigger in stored)
    labels = [trigger.label for trigger in triggers]
    if labels != sorted({*labels} & {*range(classes)}) or len(labels) == classes:
        raise ValueError("the events do not fit the classes")
    return triggers


def _usual(stored: Mapping[str, Any], channels: int) -> Usual:
    peaks, quietest, plateaus, rests = (
        tuple(_numbers(stored[name], (channels,), 0, 1e39).tolist())
        for name in ("peaks", "quietest", "plateaus", "rests")
    )
    ups = {
        sensor: tuple(map(tuple, _numbers(seen, (len(seen), 3), -1, 1).tolist()))
        for sensor, seen in dict(stored["ups"]).items()
    }
    return Usual(peaks, quietest, plateaus, tuple(map(bool, rests)), float(stored["repeats"]), ups)
