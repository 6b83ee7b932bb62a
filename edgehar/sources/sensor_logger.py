"""Sensor Logger's messages, and joining their sensors, each on its own ticks, into one stream."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.recording.track import LARGEST
from edgehar.data.reading.time.rate import pace_of, round_rate
from edgehar.runtime.input.clock import Batch
from edgehar.runtime.input.interpolation import LiveGrid, grid_rate, is_exact
from edgehar.sources.base import MOTION, Block, Settings

# The app's `accelerometer` leaves gravity out. Only Android has `totalacceleration`, the sum of the two.
TOTAL, MOVEMENT, GRAVITY, ROTATION = SENSORS = "totalacceleration", "accelerometer", "gravity", "gyroscope"
FIRST_SECONDS = 1.5  # of readings, from which the rate and the sensors in use are found
FASTEST_HZ = 2000  # beyond any phone
KEPT_READINGS = 50_000  # of one sensor, while another is silent

Track = NDArray[np.float64]  # [reading, 4]: seconds, x, y and z


@dataclass(frozen=True, eq=False)
class Message:
    session: str
    number: int | None
    tracks: dict[str, Track]


def parse_message(document: Any) -> Message:
    """Raises ValueError for JSON of any other shape."""
    rows: dict[str, list[list[float]]] = {}
    try:
        for entry in document["payload"]:
            if entry["name"] in SENSORS:
                values = entry.get("values", entry)
                row = [float(entry["time"]) / 1e9, *(float(values[axis]) for axis in "xyz")]
                if not all(abs(number) < LARGEST for number in row):
                    raise ValueError("a reading is out of range")
                rows.setdefault(entry["name"], []).append(row)
        number = document.get("messageId")
        return Message(
            f"{document.get('deviceId')} {document.get('sessionId')}",
            number if isinstance(number, int) else None,
            {sensor: np.array(track) for sensor, track in rows.items()},
        )
    except (KeyError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError("not a message of Sensor Logger") from error


class Session:
    """One recording of one phone. As in a file, each sensor is interpolated onto one grid of even times."""

    def __init__(self, start: float, settings: Settings, notify: Callable[[str], None]) -> None:
        self._start, self._settings, self._notify = start, settings, notify
        self._tracks = {sensor: np.empty((0, 4)) for sensor in SENSORS}  # readings that wait for the grids
        self._grids: dict[str, LiveGrid] = {}  # of the sensors in use
        self._placed = dict(self._tracks)  # as tracks, with places on the grid for times
        self._rate_hz = self._origin = 0.0
        self._first: float | None = None

    def take(self, tracks: dict[str, Track], ends: bool = False) -> Block | None:
        """The samples that every sensor has reached."""
        for sensor, track in tracks.items():
            joined = np.concatenate([self._tracks[sensor], track])
            self._tracks[sensor] = joined[np.unique(joined[:, 0], return_index=True)[1][-KEPT_READINGS:]]
        is_enough = ends or any(len(t) and np.ptp(t[:, 0]) >= FIRST_SECONDS for t in self._tracks.values())
        if not self._grids and not (is_enough and self._choose()):
            return None
        placed = {sensor: self._place(sensor, ends) for sensor in self._grids}
        self._tracks = {sensor: track[:0] for sensor, track in self._tracks.items()}
        places = reduce(np.intersect1d, [track[:, 0] for track in placed.values()])
        reached = places.max(initial=-1)
        self._placed = {sensor: t[t[:, 0] > reached][-KEPT_READINGS:] for sensor, t in placed.items()}
        if not len(places):
            return None

        values = {sensor: t[np.searchsorted(t[:, 0], places), 1:] for sensor, t in placed.items()}
        rotation = [values.pop(ROTATION)] if ROTATION in values else []
        sign = -1 if self._settings.reading.signs == "ios" else 1
        samples = np.hstack([sign * np.sum(list(values.values()), axis=0), *rotation]).astype(np.float32)
        fresh = self._first is None
        self._first = places[0] if self._first is None else self._first
        times = self._start + (places - self._first) / self._rate_hz
        return Block(samples, times, MOTION[: samples.shape[1]], self._rate_hz, fresh, stamped=True)

    def _place(self, sensor: str, ends: bool) -> Track:
        track, parts = self._tracks[sensor], [self._placed[sensor]]
        batch = Batch(track[:, 0] - self._origin, track[:, 1:].T.astype(np.float32), np.arange(len(track)))
        for piece in self._grids[sensor].push(batch, ends):
            places = round(piece.time * self._rate_hz) + np.arange(piece.values.shape[1])
            parts.append(np.column_stack([places, piece.values.T]))
        return np.concatenate(parts)

    def _choose(self) -> bool:
        there = {sensor for sensor, track in self._tracks.items() if len(track) > 1}
        wanted, model_hz = self._settings.channels, self._settings.preferred_hz
        used = [TOTAL] if TOTAL in there else [MOVEMENT, GRAVITY]
        if any("gyro" in name for name in wanted) if wanted else ROTATION in there:
            used.append(ROTATION)
        if missing := [sensor.title() for sensor in used if sensor not in there]:
            self._notify(f"The phone must also send {' and '.join(missing)}. Turn that on in Sensor Logger.")
            return False
        if TOTAL not in there and self._settings.reading.signs is None:
            self._notify(
                "On an iPhone, turn on Standardise Units & Frames in Sensor Logger, or give --signs ios."
            )
        stamps = self._tracks[used[0]][:, 0]
        if not (pace := pace_of(stamps)) or (rate_hz := round_rate(1 / pace.step, pace.error)) > FASTEST_HZ:
            self._notify("The times of the phone's readings hardly advance. They must be in nanoseconds.")
            return False
        self._rate_hz = grid_rate(rate_hz, model_hz or rate_hz, is_exact(rate_hz, stamps))
        self._origin = stamps[0]
        self._grids = {sensor: LiveGrid(self._rate_hz, lambda *_: None, self._rate_hz) for sensor in used}
        return True
