"""The data sets, and how one wearer's recordings part into examples to fit to and windows to score."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy.cases import HAPT_ACTIVITIES
from edgehar.data.windows import Stretches

SECONDS = 10  # of each activity
CARELESS_SECONDS = 3
_APART_SECONDS = 30  # from the start of a take to the scored signal, where both lie in one recording

Takes = dict[str, list[NDArray[np.float32]]]


@dataclass(frozen=True)
class Set:
    title: str
    source: str  # `demo`, or a folder under --data
    options: dict[str, Any]  # what the task is; never how to fit
    one_recording: bool = False  # of each activity, so that no other is left to score


def _acceleration(*classes: str) -> dict[str, Any]:
    return {"channels": ("acc_*",), "classes": classes}


_USC_SIX = [
    "walking_forward",
    "walking_upstairs",
    "walking_downstairs",
    "running_forward",
    "sitting",
    "standing",
]

# The fit's settings were chosen on the people of these sets who are training people here.
FAMILIAR = {
    "ulift": Set("uLift, wrist", "ulift", {}),
    "spsw-pocket": Set("SPSW, pocket", "spsw_pocket", {**_acceleration(), "window": 1.0}),
    "hapt": Set("HAPT, waist, with gyroscope", "hapt", {"classes": HAPT_ACTIVITIES}),
    "hapt-acc": Set("HAPT, waist", "hapt", _acceleration(*HAPT_ACTIVITIES)),
    "usc-had": Set("USC-HAD, hip, twelve activities", "usc_had", _acceleration()),
    "usc-had-six": Set("USC-HAD, hip, six activities", "usc_had", _acceleration(*_USC_SIX)),
    "wisdm-pocket": Set(
        "WISDM 2019, pocket, later in the same recordings",
        "wisdm19_phone",
        _acceleration("walking", "jogging", "stairs", "sitting", "standing"),
        one_recording=True,
    ),
}
# These had no part in that choice.
UNFAMILIAR = {
    "demo": Set("demo, the other arm, with gyroscope", "demo", {}),
    "weda": Set(
        "WEDA-FALL, wrist",
        "weda_fall",
        _acceleration("walk", "jog", "stairs", "sit_and_rise", "crouch", "jump", "clap", "door"),
    ),
    "fallalld": Set(
        "FallAllD, waist", "fallalld_waist", _acceleration("walk", "jog", "stairs_up", "stairs_down")
    ),
}
SETS = FAMILIAR | UNFAMILIAR


def first_takes(own: Stretches, window: int, one_recording: bool) -> tuple[Takes, Stretches]:
    """The first seconds of each activity in its first recording, and the windows of its other recordings."""
    rate, windows = own.dataset.rate_hz, own.windows(window)
    takes: Takes = {}
    used = np.zeros(len(windows), bool)
    for label in np.unique(own.labels):
        rows = np.flatnonzero(own.labels == label)
        recording, wanted = own.recordings[rows[0]], round(SECONDS * rate)
        for row in rows[own.recordings[rows] == recording]:
            if wanted >= window:
                take = own.samples(row)[:wanted]
                takes.setdefault(own.dataset.classes[label], []).append(take)
                wanted -= len(take)
        near = windows.starts < own.starts[rows[0]] + _APART_SECONDS * rate if one_recording else True
        used |= (windows.labels == label) & (windows.recordings == recording) & near
    return takes, windows[~used]


def carelessly(takes: Takes, rate_hz: float, random: np.random.Generator) -> Takes:
    """Each activity starts with seconds of another one. A take too short to outlast them stays as it is."""
    count, spoilt = round(CARELESS_SECONDS * rate_hz), {}
    for name, (first, *others) in takes.items():
        wrong = takes[random.choice([other for other in takes if other != name])][0][-count:]
        if len(first) > count + rate_hz:
            first = np.vstack([wrong, first[len(wrong) :]])
        spoilt[name] = [first, *others]
    return spoilt
