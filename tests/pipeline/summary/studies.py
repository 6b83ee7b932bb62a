"""Small recordings of made-up wearers, as CSV at 20 Hz."""

import csv
from datetime import datetime

import numpy as np

from edgehar.data.reading.dates import seconds_of

RATE = 20
NOON = datetime(2025, 3, 4, 12)


def lying(seconds, posture=(0, 0, 1), seed=0):
    """[time, axis] in g."""
    noise = np.random.default_rng(seed).normal(0, 0.003, (round(seconds * RATE), 3))
    return np.array(posture) / np.linalg.norm(posture) + noise


def bouncing(seconds, size=0.5, seed=0):
    """Its ENMO is `size` over pi, the mean of a sine's upper half."""
    samples = lying(seconds, seed=seed)
    samples[:, 2] += size * np.sin(2 * np.pi * 1.87 * np.arange(len(samples)) / RATE)
    return samples


def walking(seconds):
    """1.8 steps a second, with a sway at every stride."""
    phase = 2 * np.pi * 1.8 * np.arange(round(seconds * RATE))[:, None] / RATE
    return lying(seconds) + [0, 0, 0.25] * np.sin(phase) + [0, 0.12, 0] * np.sin(phase / 2)


def write(path, *parts, start=NOON):
    """A part is samples, or the seconds by which the clock jumps."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lines, time = ["time,acc_x (g),acc_y (g),acc_z (g)"], seconds_of(start.replace(tzinfo=None))
    for part in parts:
        if np.ndim(part):
            stamps = np.rint((time + np.arange(len(part)) / RATE) * 1000).astype("datetime64[ms]")
            rows = zip(np.datetime_as_string(stamps), part.tolist(), strict=True)
            lines += [f"{stamp}{start:%z},{x:.4f},{y:.4f},{z:.4f}" for stamp, (x, y, z) in rows]
        time += len(part) / RATE if np.ndim(part) else part
    path.write_text("\n".join(lines) + "\n")
    return path


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
