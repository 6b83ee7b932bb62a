"""A made-up wearer whose rotation and gravity agree, and files to put them in."""

import warnings

import numpy as np

from edgehar.data import ReadOptions, describe, open_recording

G = 9.80665
IMU = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
HEADER = ",".join(("time", *IMU))


def motion(times, hz=0.4, size=0.9):
    """[time, channel] in SI: a sensor that swings about one tilted axis, and shakes a little."""
    times = np.asarray(times, float)
    axis, down = np.array([0.6, 0.64, 0.48]), np.array([0.0, -0.6, 0.8]) * G
    angle = size * np.sin(2 * np.pi * hz * times + 0.3)[:, None]
    speed = size * 2 * np.pi * hz * np.cos(2 * np.pi * hz * times + 0.3)[:, None]
    acc = down * np.cos(angle) - np.cross(axis, down) * np.sin(angle)
    return np.hstack(
        [acc + 0.4 * size * np.sin(2 * np.pi * times[:, None] * [2.1, 2.9, 1.7] + 1), speed * axis]
    )


def lines_of(stamps, values, separator=",", places=5):
    """Stamps that are text are written as they are; None leaves the column out."""
    rows = [[f"{value:.{places}f}" for value in row] for row in np.asarray(values).tolist()]
    if stamps is not None:
        rows = [
            [s if isinstance(s, str) else repr(round(s, 6)), *row]
            for s, row in zip(np.asarray(stamps).tolist(), rows, strict=True)
        ]
    return [separator.join(row) for row in rows]


def write(path, *parts):
    """Each part is a line or a list of lines."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    path.write_bytes("".join(line + "\n" for line in lines).encode())
    return path


def clean(path, seconds=8, rate=50, **movement):
    times = np.arange(round(seconds * rate)) / rate
    return write(path, HEADER, lines_of(times, motion(times, **movement)))


def stretches(path, channels=None, at=None, **options):
    """Each stretch between gaps as (time, samples)."""
    found = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for chunk in open_recording(path, ReadOptions(**options)).chunks(channels=channels, rate_hz=at):
            if chunk.fresh:
                found.append((chunk.time, []))
            found[-1][1].append(chunk.samples)
    return [(time, np.concatenate(parts)) for time, parts in found]


def read(path, channels=None, at=None, **options):
    [(_, samples)] = stretches(path, channels, at, **options)
    return samples


def report(path, **options):
    return describe(path, ReadOptions(**options))


def warned(path, **options):
    return " ".join(report(path, **options)["warnings"])
