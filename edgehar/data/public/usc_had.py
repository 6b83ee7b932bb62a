"""USC-HAD (Zhang and Sawchuk, 2012): a sensor at the right hip.

The activity comes from the file's name, because the fields inside have slips.
"""

import io
from collections.abc import Sequence

import numpy as np

from edgehar.base.errors import EdgeharError, require
from edgehar.data.files import File
from edgehar.data.public.layout import IMU, Found, Layout, one_label
from edgehar.data.recording import Recording
from edgehar.runtime.input.units import GRAVITY

CLASSES = (
    *("walking_forward", "walking_left", "walking_right", "walking_upstairs", "walking_downstairs"),
    *("running_forward", "jumping_up", "sitting", "standing", "sleeping", "elevator_up", "elevator_down"),
)


def _read(found: Found, others: Sequence[File]) -> Recording:
    file, match = found
    matlab, contents = require("scipy.io", "train", "Reading USC-HAD"), io.BytesIO(file.read())
    try:
        readings = matlab.loadmat(contents, variable_names=["sensor_readings"])["sensor_readings"]
        samples = readings * np.repeat([GRAVITY, np.pi / 180], 3)
    except Exception as error:  # SciPy raises many kinds on a damaged file
        raise EdgeharError(f"{file.shown} holds no six-column sensor_readings ({error}).") from None
    labels = one_label(file, int(match[2]), CLASSES, len(samples))
    return Recording(samples, IMU, 100, match[1], labels, CLASSES, name=str(file.path))


LAYOUT = Layout(r"Subject(\d+)/a(\d+)t\d+\.mat", _read)
