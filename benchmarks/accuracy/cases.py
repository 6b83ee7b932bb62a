"""What is measured: the data sets, and the models on each."""

from dataclasses import dataclass, field
from typing import Any

MOTION = "acc_*", "gyro_*"
HAPT_ACTIVITIES = "walking", "walking_upstairs", "walking_downstairs", "sitting", "standing", "laying"


@dataclass(frozen=True)
class Set:
    title: str
    source: str  # `demo`, or a folder under --data
    options: dict[str, Any] = field(default_factory=dict)  # what the task is; never how to train


SETS = {
    "demo": Set("demo", "demo"),
    "hapt": Set("HAPT, six activities", "hapt", {"classes": HAPT_ACTIVITIES}),
    "dsads-arm": Set("DSADS, right arm", "dsads", {"channels": MOTION, "target": "right_arm"}),
    "dsads-five": Set("DSADS, five placements", "dsads", {"channels": MOTION}),
    "emg": Set("EMG gestures", "emg_gestures", {"window": 0.2}),
    "usc-had": Set("USC-HAD", "usc_had"),
}

COMPARED = "phaser", "fcn", "forest", "minirocket"
PRESETS = "tiny", "large"
ENSEMBLES = "ci", "ci-sensor"
ENSEMBLE_SETS = "demo", "dsads-five"
ABLATED = "hilbert", "phase", "phase-residual", "separate-encoders"
ABLATION_SETS = "demo", "dsads-arm"

NETWORKS: dict[str, dict[str, Any]] = {
    "phaser": {},
    "fcn": {"kind": "fcn"},
    "ci": {"kind": "ci"},
    "ci-sensor": {"kind": "ci", "grouping": "sensor"},
    **{preset: {"preset": preset} for preset in PRESETS},
    **{f"without-{part}": {"without": (part,)} for part in ABLATED},
}

CASES = [
    *((name, model) for model in COMPARED for name in SETS),
    *((name, model) for model in ENSEMBLES for name in ENSEMBLE_SETS),
    *(("demo", preset) for preset in PRESETS),
    *((name, f"without-{part}") for name in ABLATION_SETS for part in ABLATED),
]
