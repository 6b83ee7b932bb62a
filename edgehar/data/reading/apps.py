"""What particular apps leave unsaid and no signal can show: signs, and the units of a sensor at rest.

Nothing here is needed to find a file's columns or clock. A new app is one entry.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from edgehar.base.errors import EdgeharError


@dataclass(frozen=True)
class App:
    name: str
    pattern: str  # searched for in the metadata and the titles, joined by commas, in lower case
    units: Mapping[str, str] = field(default_factory=dict)  # by quantity
    signs: str = "android"  # or `ios`, or `either` for an app that runs on both and keeps each one's signs
    ignored: tuple[str, ...] = ()  # titles of columns that are not what they seem
    linear_file: str = ""  # the name of a file whose acceleration lacks gravity, though it does not say so


_SI = {"acc": "m/s^2", "linear": "m/s^2", "gravity": "m/s^2", "gyro": "rad/s"}
_CORE_MOTION = {"acc": "g", "linear": "g", "gravity": "g", "gyro": "rad/s"}

RECORDING_FORMAT = 1
RECORDING_MARK = "# edgehar recording format "  # with the number, the first line of what `record` writes

APPS = (
    App("edgehar record", RECORDING_MARK, _SI),
    # Its `activity` is the phone's own guess, not the wearer's label.
    App(
        "SensorLog",
        r"accelerometeraccelerationx|motionuseraccelerationx",
        _CORE_MOTION,
        "ios",
        ("activity(txt)",),
    ),
    App("Sensor Logger on a watch", r"seconds_elapsed.*rotationratex.*gravityx", {"gyro": "rad/s"}, "either"),
    App("Core Motion", r"user_?acc(eleration)?\W?_?x", _CORE_MOTION, "ios"),
    App(
        "Sensor Logger",
        r"seconds_elapsed,[xyz],[xyz],[xyz]",
        {"gravity": "m/s^2", "gyro": "rad/s", "linear": "m/s^2"},
        "either",
        linear_file="Accelerometer",
    ),
    App("Physics Toolbox", r"\bgfx\b|\btime,ax,ay,az,(wx|at|atotal)\b", {**_SI, "acc": "g"}),
    App("Xsens", r"sampletimefine.*freeacc", {"acc": "m/s^2", "linear": "m/s^2"}),
    App("HyperIMU", r"^@ hyperimu", _SI),
    App("Empatica E4", r"^empatica e4", {"acc": "1/64 g"}),
    App("ActiGraph", r"created by actigraph", {"acc": "g", "gyro": "deg/s"}),
)
UNKNOWN = App("", "")


def check_format(metadata: str, name: str) -> None:
    found = re.search(rf"{RECORDING_MARK}(\d{{1,9}})", metadata)
    if found and int(found[1]) > RECORDING_FORMAT:
        raise EdgeharError(
            f"{name} is a recording of format {found[1]}, and this edgehar reads up to {RECORDING_FORMAT}. "
            "A newer edgehar wrote it; upgrade to read it."
        )


def app_of(metadata: str, titles: Sequence[str]) -> App:
    text = ",".join(filter(None, [metadata[:2000].replace("\n", ","), *titles[:200]])).lower()
    return next((app for app in APPS if re.search(app.pattern, text)), UNKNOWN)
