"""Indoor movement from signal strength, UCI 348 (Bacciu, Barsocchi, Chessa, Gallicchio and Micheli, 2014).

It names no people, so its three sites stand in for them.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.data.files import File
from edgehar.data.public.layout import Found, Layout, companion, numbers
from edgehar.data.recording import Recording

CLASSES = ("same_room", "room_change")
CHANNELS = ("rss_1", "rss_2", "rss_3", "rss_4")


@lru_cache(maxsize=2)
def _by_sequence(table: File) -> dict[int, int]:
    return {int(sequence): int(value) for sequence, value in numbers(table, 2, ",")}


def _read(found: Found, others: Sequence[File]) -> Recording:
    file, match = found
    target, site = (
        _by_sequence(companion(others, f"MovementAAL_{table}.csv", file)).get(int(match[1]))
        for table in ("target", "DatasetGroup")
    )
    if target is None or site is None:
        raise EdgeharError(f"{file.shown} is missing from the tables of targets and groups.")
    samples = numbers(file, 4, ",").astype(np.float32)
    labels = np.full(len(samples), target > 0, np.int16)
    return Recording(samples, CHANNELS, 8, f"site{site}", labels, CLASSES, name=str(file.path))


LAYOUT = Layout(r"MovementAAL_RSS_(\d+)\.csv", _read)
