"""Fitting what novelty is measured against: where each class's windows lie, and how far is too far."""

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.bundle.live_settings import Profiles
from edgehar.runtime.decision.novelty import THRESHOLD, WEIGHT_BITS

FALSE_ALARMS = 0.02  # the share of windows of known activities that may be called unknown
_WEARER_ROOM = 0.7  # of the threshold, which a wearer's examples may reach
_LEAST_VARIANCE = 16.0  # in a trait's unit

Traits = NDArray[np.int64]  # [window, trait]
Classes = NDArray[np.integer]  # [window]


def fit_profiles(
    training: Traits, labels: Classes, validation: Traits, answers: Classes, classes: int
) -> Profiles:
    """Shapes from the training windows by their labels; the threshold from validation, by its answers."""
    groups = [training[labels == c] if np.any(labels == c) else training for c in range(classes)]
    centres = np.array([group.mean(axis=0) for group in groups])
    variances = np.array([group.var(axis=0) for group in groups])
    # Half of each class's variance is that of all classes: a few people understate how new ones differ.
    variances = (variances + variances.mean(axis=0)) / 2 + _LEAST_VARIANCE

    def limit(traits: Traits, classes: Classes) -> float:
        distances = ((traits - centres[classes]) ** 2 / variances[classes]).sum(axis=1)
        return float(np.quantile(distances, 1 - FALSE_ALARMS))

    # A validation person who happens to be very typical must not make all others strange.
    farthest = max(limit(validation, answers), limit(training, labels), 1)
    return _as_profiles(centres, np.sqrt(variances * farthest))


def profiles_for_wearer(profiles: Profiles, traits: Traits, labels: Classes, classes: int) -> Profiles:
    """Move each recorded class halfway to the wearer, and widen it until it holds them with room to spare.

    Classes past the profiles' last are new. Seconds of signal say little of spread, so theirs is the usual.
    """
    reaches, known = _reaches(profiles), len(profiles.centres)
    reaches = np.vstack([reaches, np.tile(np.median(reaches, axis=0), (classes - known, 1))])
    centres = np.pad(profiles.centres.astype(np.float64), ((0, classes - known), (0, 0)))
    for label in np.unique(labels):
        own = traits[labels == label]
        centres[label] += (own.mean(axis=0) - centres[label]) * (0.5 if label < known else 1)
        distances = (((own - centres[label]) / reaches[label]) ** 2).sum(axis=1)
        reaches[label] *= max(1, np.quantile(distances, 1 - FALSE_ALARMS) / _WEARER_ROOM) ** 0.5
    return _as_profiles(centres, reaches)


def vigour_distances(profiles: Profiles, traits: Traits) -> NDArray[np.float64]:
    """[window, class]: by the channels' levels alone, whatever the posture. Past 1 a window is unknown."""
    gaps = (traits[:, None] - profiles.centres) / _reaches(profiles)
    return np.square(gaps[..., 1::2]).sum(axis=-1)


def _as_profiles(centres: NDArray[np.float64], reaches: NDArray[np.float64]) -> Profiles:
    """A reach is how far one trait alone has to lie from its centre for a novelty of 1."""
    weights = np.clip(np.rint(THRESHOLD**0.5 * (1 << WEIGHT_BITS) / reaches), 1, 65535)
    return Profiles(np.rint(centres).astype(np.int16), weights.astype(np.uint16))


def _reaches(profiles: Profiles) -> NDArray[np.float64]:
    return THRESHOLD**0.5 * (1 << WEIGHT_BITS) / np.maximum(profiles.weights, 1).astype(np.float64)
