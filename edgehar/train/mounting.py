"""How a sensor may be worn: the turns that training allows for, and the rule behind `--mounting auto`."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.data.rotations import each_placement, uniform_rotations
from edgehar.data.windows import Indices, Stretches, Windows
from edgehar.runtime.channels import quantity_of, vectors
from edgehar.runtime.input.units import GRAVITY

# Signs of x, y and z. A sensor lies flat on the body with z pointing out of it, so it may be upside down, and
# on the other side of the body it sees a mirror image in x or in y.
_EITHER_SIDE = np.array([[1, 1, 1], [-1, -1, 1], [-1, 1, 1], [1, -1, 1]])
_ALIKE = np.cos(np.radians(60))  # people who wear a sensor alike are closer than this
_MOST_UNMATCHED = 0.5  # of the people's classes
_MOST_WINDOWS = 16  # that speak for one class of one person
_SIDES = {"left": "right", "right": "left", "l": "r", "r": "l"}

Directions = NDArray[np.float64]  # [window, x/y/z]: unit vectors


def other_side(name: str) -> str:
    return re.sub(r"left|right|(?<![a-z])[lr](?![a-z])", lambda side: _SIDES[side[0]], name.lower())


def mirrored_classes(classes: tuple[str, ...]) -> Indices:
    """[class]: what each looks like in a mirror. `turn_left` becomes `turn_right`, if that is a class."""
    numbers = {name.lower(): number for number, name in enumerate(classes)}
    return np.array([numbers.get(other_side(name), number) for number, name in enumerate(classes)])


def random_mountings(
    mounting: str, channels: Sequence[str], classes: tuple[str, ...], count: int, random: np.random.Generator
) -> NDArray[np.float32]:
    """[count, channel, channel]: ways of wearing each placement's sensors.

    Nothing is mirrored where a mirror would turn one class into another.
    """
    may_mirror = np.array_equal(mirrored_classes(classes), np.arange(len(classes)))

    def draw() -> NDArray[np.float64]:
        if mounting == "fixed":
            return np.tile(np.eye(3), (count, 1, 1))
        flips = np.eye(3) * random.choice(_EITHER_SIDE if may_mirror else _EITHER_SIDE[:2], (count, 1))
        return flips @ uniform_rotations(count, random) if mounting == "any" else flips

    return each_placement(channels, count, draw)


def remounted(windows: Windows, mounting: str, channels: Sequence[str], classes: tuple[str, ...]) -> Windows:
    """Each window worn in one of the ways allowed, so that what is fitted to them expects all those ways."""
    if mounting == "fixed":
        return windows
    matrices = random_mountings(mounting, channels, classes, len(windows), np.random.default_rng(0))
    return replace(windows, samples=windows.samples @ matrices.swapaxes(1, 2))


def choose_mounting(training: Stretches, window: int) -> str:
    """The narrowest mounting under which the training people wear the sensor as some other one of them does.

    Each person stands in for a new wearer, so no validation people are needed. Where the others already show
    that person's way of wearing it, turning would only cost what gravity says about posture.
    """
    channels = training.dataset.channels
    accelerometers = [axes for axes in vectors(channels) if quantity_of(channels[axes[0]]) == "acc"]
    found = [by_person for axes in accelerometers for by_person in _gravity(training, window, axes)]
    for mounting, flips in ("fixed", _EITHER_SIDE[:1]), ("either-side", _EITHER_SIDE):
        unmatched = [is_alone for by_person in found for is_alone in _unmatched(by_person, flips)]
        if sum(unmatched) <= _MOST_UNMATCHED * len(unmatched):
            return mounting
    return "any"


def _gravity(training: Stretches, window: int, axes: Sequence[int]) -> list[list[Directions]]:
    """[class][person]: where gravity points, in the windows that feel it. A class needs two such people."""
    found, wearers = [], training.wearers
    for label in np.unique(training.labels):
        by_person = []
        for person in np.unique(wearers[training.labels == label]):
            own = training[(wearers == person) & (training.labels == label)]
            samples = own.windows(window).thinned(_MOST_WINDOWS).cut().samples
            means = samples[..., axes].mean(axis=1, dtype=np.float64)
            sizes = np.linalg.norm(means, axis=1)
            felt = sizes > GRAVITY / 2
            if felt.any():
                by_person.append(means[felt] / sizes[felt, None])
        if len(by_person) > 1:
            found.append(by_person)
    return found


def _unmatched(by_person: list[Directions], flips: Indices) -> list[bool]:
    """[person]: whether most of their windows are far from all the other people's, however flipped."""
    unmatched = []
    for number, own in enumerate(by_person):
        others = np.concatenate(by_person[:number] + by_person[number + 1 :])
        nearest = (own @ (flips[:, None] * others).reshape(-1, 3).T).max(axis=1)
        unmatched.append(bool(np.median(nearest) < _ALIKE))
    return unmatched
