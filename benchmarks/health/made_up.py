"""Axivity files of made-up days, with a known calibration error, known non-wear and known ENMO."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.formats.devices.axivity import SECTOR
from tests.device_files import cwa_header, cwa_sectors

RATE_HZ = 98.5  # of a sensor that is set to 100 Hz; a day is then a whole number of sectors
START = datetime(2025, 3, 3)
GAIN, OFFSET = np.array([1.02, 0.97, 1.01]), np.array([0.03, -0.02, 0.04])  # true = gain * recorded + offset
UNWORN = (13 * 60 + 7, 15 * 60 + 22), (19 * 60, 20 * 60 + 10)  # minutes of the day: 135 and 70 of them
_NOISE = 0.004  # g


@dataclass(frozen=True)
class Truth:
    worn_minutes: float
    enmo_mg: float
    mvpa_minutes: float


def one_day(seed: int) -> tuple[NDArray[np.int16], Truth]:
    """Counts of 1/256 g. The wearer sleeps, sits, potters, walks and runs, in ever new postures."""
    random = np.random.default_rng(seed)
    seconds = np.arange(round(60 * RATE_HZ))[:, None] / RATE_HZ
    counts, enmos, posture, kind = [], [], np.array([0.0, 0.0, 1.0]), "rest"
    for minute in range(1440):
        is_worn = not any(first <= minute < last for first, last in UNWORN)
        is_edge = any(minute in (first - 1, last) for first, last in UNWORN)
        is_night = minute < 420 or minute >= 1380
        if is_worn and minute % (20 if is_night else 5) == 0:
            posture = random.normal(size=3)
            posture /= np.linalg.norm(posture)
            kind = str(random.choice(["rest", "potter", "walk", "run"], p=[0.55, 0.33, 0.1, 0.02]))
        true = posture + random.normal(0, _NOISE, (len(seconds), 3))
        if is_edge or (is_worn and not is_night and kind == "potter"):
            true += 0.12 * np.sin(2 * np.pi * random.uniform(0.3, 1.2, 3) * seconds)
        elif is_worn and not is_night and kind != "rest":
            size, pace = (0.45, 1.8) if kind == "walk" else (1.1, 2.7)
            swing = np.cross(posture, [1, 0, 0]) * np.sin(np.pi * pace * seconds) / 2
            true += size * (posture * np.sin(2 * np.pi * pace * seconds) + swing)
        elif is_worn and minute % 10 == 0:  # a stir
            true[:200] += random.normal(0, 0.1, (200, 3))
        counts.append(np.rint((true - OFFSET) / GAIN * 256).astype(np.int16))
        if is_worn:
            enmo = 1000 * np.maximum(np.linalg.norm(true, axis=1) - 1, 0)
            enmos += [part.mean() for part in np.array_split(enmo, 12)]
    truth = Truth(len(enmos) / 12, float(np.mean(enmos)), float(np.sum(np.array(enmos) >= 100)) / 12)
    return np.concatenate(counts), truth


def write_days(path: Path, days: int, seed: int = 0) -> Truth:
    """One day, over and over."""
    counts, truth = one_day(seed)
    first = np.frombuffer(b"".join(cwa_sectors(counts, true_hz=RATE_HZ, start=START)), SECTOR)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(cwa_header())
        for number in range(days):
            sectors, day = first.copy(), START + timedelta(days=number)
            date = (day.year - 2000) << 26 | day.month << 22 | day.day << 17
            sectors["stamp"] = sectors["stamp"] & 0x1FFFF | date
            sectors["sequence"] += number * len(first)
            sectors["checksum"] -= sectors.view("<u2").reshape(len(first), -1).sum(axis=1, dtype=np.uint16)
            file.write(sectors.tobytes())
    return truth
