"""HAPT, UCI 341 (Reyes-Ortiz, Oneto, Samà, Parra and Anguita, 2016): a phone at the waist."""

from collections.abc import Sequence

import numpy as np

from edgehar.data.files import File
from edgehar.data.public.layout import IMU, Found, Layout, companion, numbers, one_label
from edgehar.data.recording import UNLABELLED, Recording
from edgehar.runtime.input.units import GRAVITY

CLASSES = (
    *("walking", "walking_upstairs", "walking_downstairs", "sitting", "standing", "laying"),
    *("stand_to_sit", "sit_to_stand", "sit_to_lie", "lie_to_sit", "stand_to_lie", "lie_to_stand"),
)


def _read(found: Found, others: Sequence[File]) -> Recording:
    file, match = found
    acc = numbers(file, 3) * GRAVITY
    gyro = numbers(companion(others, file.path.name.replace("acc", "gyro"), file), 3)
    length = min(len(acc), len(gyro))
    labels = np.full(length, UNLABELLED, np.int16)
    table = companion(others, "labels.txt", file)
    for experiment, _, activity, first, last in numbers(table, 5).astype(int):
        if experiment == int(match[1]):
            labels[first - 1 : last] = one_label(table, activity, CLASSES, 1)
    samples = np.hstack([acc[:length], gyro[:length]], dtype=np.float32)
    return Recording(samples, IMU, 50, str(int(match[2])), labels, CLASSES, name=str(file.path))


LAYOUT = Layout(r"acc_exp(\d\d)_user(\d\d)\.txt", _read)
