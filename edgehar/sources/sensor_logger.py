"""Sensor Logger's messages, and joining their sensors, each on its own ticks, into one stream."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.recording.track import LARGEST
from edgehar.data.reading.time.rate import pace_of, round_rate
from edgehar.sources.base import MOTION, Block

# The app's `accelerometer` leaves gravity out. Only Android has `totalacceleration`, the sum of the two.
TOTAL, MOVEMENT, GRAVITY, ROTATION = SENSORS = "totalacceleration", "accelerometer", "gravity", "gyroscope"
FIRST_SECONDS = 1.5  # of readings, from which the rate and the sensors in use are found
BRIDGE_SECONDS = 0.5  # the longest hole in a sensor's readings that is interpolated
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
    """One recording of one phone. The other sensors are interpolated at the accelerometer's times."""

    def __init__(
        self, start: float, wanted: tuple[str, ...] | None, signs: str | None, notify: Callable[[str], None]
    ) -> None:
        self._start, self._wanted, self._signs, self._notify = start, wanted, signs, notify
        self._tracks = {sensor: np.empty((0, 4)) for sensor in SENSORS}
        self._used: list[str] = []
        self._rate_hz = 0.0
        self._first: float | None = None
        self._given = -math.inf

    def take(self, message: Message) -> Block | None:
        for sensor, track in message.tracks.items():
            if sensor in self._used or not self._used:
                joined = np.concatenate([self._tracks[sensor], track])
                self._tracks[sensor] = joined[np.unique(joined[:, 0], return_index=True)[1][-KEPT_READINGS:]]
        if self._used or any(len(t) and np.ptp(t[:, 0]) >= FIRST_SECONDS for t in self._tracks.values()):
            return self.flush()
        return None

    def flush(self) -> Block | None:
        """The samples that every sensor has reached."""
        if not self._used and not self._choose():
            return None
        lead, *_ = tracks = [self._tracks[sensor] for sensor in self._used]
        reached = min(track[-1, 0] for track in tracks)
        times = lead[(lead[:, 0] > self._given) & (lead[:, 0] <= reached), 0]
        for track in tracks[1:]:
            times = times[_near(times, track[:, 0])]
        values = [
            np.column_stack([np.interp(times, t[:, 0], t[:, axis]) for axis in (1, 2, 3)]) for t in tracks
        ]
        for sensor, track in zip(self._used, tracks, strict=True):
            self._tracks[sensor] = track[max(0, int(np.searchsorted(track[:, 0], reached, "right")) - 1) :]
        self._given = max(self._given, reached)
        if not len(times):
            return None

        by_sensor = dict(zip(self._used, values, strict=True))
        rotation = [by_sensor.pop(ROTATION)] if ROTATION in by_sensor else []
        acceleration = np.sum(list(by_sensor.values()), axis=0) * (-1 if self._signs == "ios" else 1)
        samples = np.hstack([acceleration, *rotation]).astype(np.float32)
        fresh = self._first is None
        self._first = times[0] if self._first is None else self._first
        times = times - self._first + self._start
        return Block(samples, times, MOTION[: samples.shape[1]], self._rate_hz, fresh, stamped=True)

    def _choose(self) -> bool:
        there = {sensor for sensor, track in self._tracks.items() if len(track) > 1}
        used = [TOTAL] if TOTAL in there else [MOVEMENT, GRAVITY]
        if any("gyro" in name for name in self._wanted) if self._wanted else ROTATION in there:
            used.append(ROTATION)
        if missing := [sensor.title() for sensor in used if sensor not in there]:
            self._notify(f"The phone must also send {' and '.join(missing)}. Turn that on in Sensor Logger.")
            return False
        if TOTAL not in there and self._signs is None:
            self._notify(
                "On an iPhone, turn on Standardise Units & Frames in Sensor Logger, or give --signs ios."
            )
        if pace := pace_of(self._tracks[used[0]][:, 0]):
            self._used, self._rate_hz = used, round_rate(1 / pace.step, pace.error)
        return pace is not None


def _near(times: NDArray[np.float64], ticks: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which of `times`, none of them after the last tick, are on a tick or between two close ones."""
    after = np.searchsorted(ticks, times)
    spans = np.diff(ticks, prepend=-np.inf)
    return (ticks[after] == times) | (spans[after] <= BRIDGE_SECONDS)
