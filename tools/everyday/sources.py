"""The public sets that `everyday` learns from, relabelled with its classes. NOTICE credits each of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from edgehar.base.doubts import collected_doubts
from edgehar.data import Dataset, Recording, load_dataset
from edgehar.data.recording import UNLABELLED
from edgehar.models.invariant import CHANNELS
from edgehar.runtime.input.units import GRAVITY

RATE_HZ = 20.0  # the slowest set's, so that no class can be told by its rate
CLASSES = "still", "walking", "running", "stairs", "background"
STILL, WALKING, RUNNING, STAIRS, BACKGROUND = range(len(CLASSES))

# Labels often cover a whole trial, pauses and all. These bounds on movement, in m/s², trim them.
LEAST_MOVEMENT = {WALKING: 0.5, STAIRS: 0.5, RUNNING: 5.0, BACKGROUND: 1.0}
MOST_ON_STAIRS = 9.0  # beyond it they are running
MOST_WHEN_STILL, MOST_AT_A_STILL_WRIST = 0.8, 1.5
AT_REST = 0.3  # a pause in other movement, which counts as still


def _named(label: int, names: str) -> dict[str, int]:
    return dict.fromkeys(names.split(), label)


# A set's other classes are background. Those that mix walking with something else are left out.
_WISDM = {"walking": WALKING, "jogging": RUNNING, "stairs": STAIRS, "kicking": UNLABELLED} | _named(
    STILL, "sitting standing typing writing"
)
_WISDM_POCKET = (
    _WISDM
    | _named(STILL, "brushing_teeth clapping drinking eating_soup eating_chips eating_pasta eating_sandwich")
    | _named(UNLABELLED, "playing_catch dribbling")
)
_FALLALLD = (
    {"walk": WALKING, "jog": RUNNING, "stairs_up": STAIRS, "stairs_down": STAIRS}
    | _named(STILL, "stand_in_vehicle sit_in_vehicle")
    | _named(UNLABELLED, "lift stumble fall")
)
_DSADS_LEG = (
    {"treadmill_running": RUNNING, "ascending_stairs": STAIRS, "descending_stairs": STAIRS}
    | _named(WALKING, "walking_in_parking_lot treadmill_walking_flat")
    | _named(STILL, "sitting standing lying_on_back lying_on_right_side standing_in_elevator")
    | _named(UNLABELLED, "moving_in_elevator treadmill_walking_inclined stepper cross_trainer")
)
_DSADS = _DSADS_LEG | _named(UNLABELLED, "cycling_horizontal cycling_vertical")  # only the legs move
_SPSW = _named(WALKING, "walk turn") | _named(UNLABELLED, "sit stand_up sit_down")

# The HAR Lab recordings have no labels, so these are model-labelled from the study's protocol: a pavement
# walk, stairs between two taps on the sensor, and a treadmill walk that ends in a jog. All are in seconds.
# The waist and the wrist were recorded together, but their people are numbered differently: (waist, wrist).
_HARLAB_STAIRS = {
    ("p01", "p01"): (172, 230),
    ("p02", "p02"): (156, 215),
    ("p03", "p03"): (203, 251),
    ("p04", "p04"): (167, 222),
    ("p05", "p05"): (190, 253),
    ("p06", "p07"): (179, 229),
    ("p07", "p08"): (187, 252),
    ("p08", "p09"): (166, 222),
    ("p09", "p10"): (172, 249),
    ("p10", "p11"): (190, 259),
    ("p11", "p12"): (169, 211),
}
_HARLAB_DID_NOT_JOG = ("p09", "p10"), ("p10", "p11")
_HARLAB_PAVEMENT = 25, 95
_HARLAB_JOG_LIES_IN = 450, 700
_HARLAB_JOG_LASTS = 55
_HARLAB_ABOUT_THE_JOG = {RUNNING: (-22, 22), WALKING: (-135, -40)}  # from its middle


@dataclass(frozen=True)
class Source:
    folder: str
    share: float  # of each class's training windows, beside the other sources' shares
    labels: Mapping[str, int] | int | None  # by the set's own classes, one for all, or by HAR Lab's protocol
    wrist: bool = False
    placement: str | None = None  # where the set has several


# The waist and the chest have few hours of signal, so by the hour they get far more than their share.
SOURCES = (
    Source("wisdm19_watch", 2, _WISDM, wrist=True),
    Source("wisdm19_phone", 1.5, _WISDM_POCKET),
    Source("fallalld_wrist", 0.7, _FALLALLD, wrist=True),
    Source("fallalld_waist", 2, _FALLALLD),
    Source("oxford_steps", 0.7, WALKING),
    Source("spsw_wrist", 0.35, _SPSW, wrist=True),
    Source("spsw_pocket", 0.35, _SPSW),
    Source("harlab_wrist", 0.4, None, wrist=True),
    Source("harlab_waist", 1, None),
    Source("dsads", 2, _DSADS, placement="torso"),
    Source("dsads", 0.35, _DSADS, wrist=True, placement="right_arm"),
    Source("dsads", 0.35, _DSADS, wrist=True, placement="left_arm"),
    Source("dsads", 0.25, _DSADS_LEG, placement="right_leg"),
    Source("dsads", 0.25, _DSADS_LEG, placement="left_leg"),
)


@lru_cache(maxsize=1)
def _read(folder: Path) -> Dataset:
    with collected_doubts(held=True):  # these sets' clipping and repeated trials are known
        return load_dataset(folder, channels=["acc_*"])


def recordings_of(source: Source, data: Path) -> Iterator[Recording]:
    """At the model's rate and with its classes. A person is `dsads 8`, and so no namesake of a user's `8`."""
    dataset = _read(data / source.folder).select(target=source.placement)
    if isinstance(source.labels, Mapping) and (missing := set(source.labels) - set(dataset.classes)):
        raise SystemExit(f"{data / source.folder} lacks these classes: {', '.join(sorted(missing))}.")
    for recording in dataset.recordings:
        if not recording.samples.any(axis=1).all():  # DSADS fills some segments with zeros
            continue
        recording = recording.at_rate(RATE_HZ)
        if source.labels is None:
            labels = _by_protocol(recording, source.wrist)
        elif isinstance(source.labels, int):
            labels = np.full(len(recording.samples), source.labels)
        else:
            numbers = [source.labels.get(name, BACKGROUND) for name in recording.classes]
            labels = np.array([*numbers, UNLABELLED])[_own_labels(recording)]
        yield replace(
            recording,
            channels=CHANNELS,
            classes=CLASSES,
            labels=_trimmed(labels, recording.samples, source.wrist),
            person=f"{source.folder} {recording.person}",
        )


def _own_labels(recording: Recording) -> NDArray[np.integer]:
    return np.full(len(recording.samples), UNLABELLED) if recording.labels is None else recording.labels


def _by_protocol(recording: Recording, wrist: bool) -> NDArray[np.integer]:
    def span(start: float, end: float) -> slice:
        return slice(round(start * RATE_HZ), round(end * RATE_HZ))

    labels = np.full(len(recording.samples), UNLABELLED)
    if recording.seconds < _HARLAB_JOG_LIES_IN[0]:  # the tail of a recording that was interrupted
        return labels
    labels[span(*_HARLAB_PAVEMENT)] = WALKING
    for people, seconds in _HARLAB_STAIRS.items():
        if people[wrist] == recording.person:
            labels[span(*seconds)] = STAIRS
    if any(people[wrist] == recording.person for people in _HARLAB_DID_NOT_JOG):
        return labels
    effort = np.abs(np.linalg.norm(recording.samples, axis=1) - GRAVITY)
    effort = uniform_filter1d(effort, round(_HARLAB_JOG_LASTS * RATE_HZ), mode="constant")
    jog = _HARLAB_JOG_LIES_IN[0] + effort[span(*_HARLAB_JOG_LIES_IN)].argmax() / RATE_HZ
    for label, (start, end) in _HARLAB_ABOUT_THE_JOG.items():
        labels[span(jog + start, jog + end)] = label
    return labels


def _trimmed(labels: NDArray[np.integer], samples: NDArray[np.float32], wrist: bool) -> NDArray[np.integer]:
    """Labels are kept only where the signal bears them out."""
    brief, lasting = _movement(samples, 2), _movement(samples, 5)
    kept = np.full_like(labels, UNLABELLED)
    for label, least in LEAST_MOVEMENT.items():
        kept[(labels == label) & ((lasting if label == BACKGROUND else brief) > least)] = label
    kept[(labels == STAIRS) & (lasting > MOST_ON_STAIRS)] = UNLABELLED
    kept[(labels == STILL) & (lasting < (MOST_AT_A_STILL_WRIST if wrist else MOST_WHEN_STILL))] = STILL
    kept[(labels == BACKGROUND) & (lasting < AT_REST)] = STILL
    return kept


def _movement(samples: NDArray[np.float32], seconds: float) -> NDArray[np.float64]:
    """[time]: the standard deviation of the acceleration vector over the seconds around each sample."""
    wide, length = samples.astype(np.float64), round(seconds * RATE_HZ)
    variances = uniform_filter1d(wide**2, length, axis=0) - uniform_filter1d(wide, length, axis=0) ** 2
    return np.sqrt(variances.sum(axis=1).clip(min=0))
