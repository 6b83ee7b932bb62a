"""Wearers who sit and walk, and now and then bump or twist. Each moment's true time is known."""

import numpy as np

from edgehar.data import Dataset, Recording
from tests.graphs import CHANNELS
from tests.live import doing

RATE = 25
CLASSES = "bump", "sit", "twist", "walk"
SECONDS = 16  # of each recording
STYLES = "span", "time", "file"


def with_moment(samples, name, second, rng):
    """Adds a burst of about a second, on the acceleration for a bump and on the rotation for a twist."""
    time = np.arange(len(samples)) / RATE - second
    burst = np.exp(-((time / 0.3) ** 2)) * np.sin(2 * np.pi * 4 * time) * rng.uniform(0.8, 1.2)
    sizes = [25, 18, 20, 0, 0, 0] if name == "bump" else [9, 0, 9, 9, 7, 9]
    return samples + (burst[:, None] * sizes).astype(np.float32)


def knocks(style="span", people=4, each=4, moments=("bump",), states=("sit", "walk"), seed=0):
    """The data set, and by each recording's name the second at which its moment lies."""
    rng, recordings, truth = np.random.default_rng(seed), [], {}
    for person in (f"p{number + 1}" for number in range(people)):
        for number, name in enumerate([*states, *moments * each]):
            activity = name if name in states else ("sit", "walk")[number // len(moments) % 2]
            samples = doing(activity, SECONDS * (3 if name in states else 1), rng.integers(1000), RATE)
            labels, file = np.full(len(samples), CLASSES.index(name)), f"{person}/{number}.csv"
            if name in moments:
                truth[file] = second = rng.uniform(5, 11)
                samples, away = (
                    with_moment(samples, name, second, rng),
                    np.arange(len(samples)) - round(second * RATE),
                )
                labels[{"span": np.abs(away) > RATE * 0.6, "time": away != 0, "file": []}[style]] = -1
            recordings.append(Recording(samples, CHANNELS, RATE, person, labels, CLASSES, name=file))
    return Dataset(recordings, "knocks").select(classes=[*moments, *states]), truth
