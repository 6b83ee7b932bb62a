"""EMG data for gestures, UCI 481 (Lobov, Krilova, Kastalskiy, Kazantsev and Makarov, 2018)."""

from collections.abc import Sequence

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.data.files import File
from edgehar.data.public.layout import Found, Layout, numbers
from edgehar.data.recording import UNLABELLED, Recording

# A seventh gesture, which few people performed, is left unlabelled.
CLASSES = ("rest", "fist", "wrist_flexion", "wrist_extension", "radial_deviation", "ulnar_deviation")
CHANNELS = tuple(f"emg_{number}" for number in range(1, 9))


def _read(found: Found, others: Sequence[File]) -> Recording:
    file, match = found
    table = numbers(file, 10, skip=1)
    milliseconds = np.maximum.accumulate(table[:, 0])
    if milliseconds[-1] - milliseconds[0] > 100 * len(table):
        raise EdgeharError(f"{file.shown} should count milliseconds in its first column.")
    # The files skip milliseconds, during which the values stand.
    every = np.arange(milliseconds[0], milliseconds[-1] + 1)
    table = table[np.searchsorted(milliseconds, every, "right") - 1]
    gestures = table[:, 9]
    labels = np.where((gestures >= 1) & (gestures <= len(CLASSES)), gestures - 1, UNLABELLED).astype(np.int16)
    samples = table[:, 1:9].astype(np.float32)
    return Recording(samples, CHANNELS, 1000, str(int(match[1])), labels, CLASSES, name=str(file.path))


LAYOUT = Layout(r"(\d\d)/\d_raw_data_[\d_.-]+\.txt", _read)
