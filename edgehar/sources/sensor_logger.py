"""Sensor Logger's messages, and joining their sensors, each on its own ticks, into one stream."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.data.reading.recording.track import LARGEST
from edgehar.data.reading.time.rate import pace_of, round_rate
from edgehar.runtime.input.clock import FAULTS, Batch, Fault, longest_bridge
from edgehar.runtime.input.interpolation import LiveGrid, grid_rate, is_exact
from edgehar.runtime.input.stamped_rate import StampedRate
from edgehar.sources.base import MOTION, Block, Settings
from edgehar.sources.counter import Counter, rate_change

# The app's `accelerometer` leaves gravity out. Only Android has `totalacceleration`, the sum of the two.
TOTAL, MOVEMENT, GRAVITY, ROTATION = SENSORS = "totalacceleration", "accelerometer", "gravity", "gyroscope"
FIRST_SECONDS = 1.5  # of readings, from which the rate and the sensors in use are found
FASTEST_HZ = 2000  # beyond any phone
KEPT_READINGS = 50_000  # of one sensor, while another is silent

Track = NDArray[np.float64]  # [reading, 4]: seconds, x, y and z
_NO_READINGS: Track = np.empty((0, 4))
_SAME_TIME = 0.25  # of a step
_LONGEST_STEP = 0.25  # seconds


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

    def __init__(self, counter: Counter, settings: Settings, notify: Callable[[str], None]) -> None:
        self._counter, self._settings, self._notify = counter, settings, notify
        self._tracks = dict.fromkeys(SENSORS, _NO_READINGS)  # readings that wait for the grids
        self._used: list[str] = []
        self._grids: dict[str, LiveGrid] = {}
        self._placed = dict(self._tracks)  # as tracks, with places on the grid for times
        self._rate_hz = self._origin = 0.0
        self._stamped_rate = StampedRate(1.0)
        self.trouble = ""  # what keeps the session from beginning

    def take(self, tracks: dict[str, Track], ends: bool = False) -> Iterator[Block]:
        """The samples that every sensor has reached."""
        for sensor, track in tracks.items():
            self._tracks[sensor] = np.concatenate([self._tracks[sensor], track])[-KEPT_READINGS:]
        is_enough = ends or any(len(t) and _seconds_in(t) >= FIRST_SECONDS for t in self._tracks.values())
        if not self._used and not (is_enough and self._choose()):
            return
        if not self._grids and not self._begin():
            return
        yield from self._joined(ends)
        # Each sensor's grid mends its own stamps. Where they did so differently, they no longer match.
        if np.ptp([grid.unwinder.offset for grid in self._grids.values()]) > _SAME_TIME / self._rate_hz:
            yield from self._joined(ends=True)
            self._grids = {}

    def silent_sensors(self) -> list[str]:
        """Those for which the others have been waiting for a while."""
        backlogs = {sensor: len(self._placed[sensor]) for sensor in self._grids}
        is_long = max(backlogs.values(), default=0) > FIRST_SECONDS * self._rate_hz
        return [sensor.title() for sensor, backlog in backlogs.items() if is_long and not backlog]

    def _begin(self) -> bool:
        if not len(first := self._tracks[self._used[0]]):
            return False
        self._origin, self._placed = first[0, 0], dict.fromkeys(self._used, _NO_READINGS)
        self._grids = {sensor: LiveGrid(self._rate_hz, self._tell, self._rate_hz) for sensor in self._used}
        self._counter.interrupt()
        return True

    def _joined(self, ends: bool) -> Iterator[Block]:
        if rate_hz := self._stamped_rate.other_rate(self._tracks[self._used[0]][:, 0]):
            self._notify(rate_change(self._rate_hz, rate_hz))
        placed = {sensor: self._place(sensor, ends) for sensor in self._grids}
        self._tracks = dict.fromkeys(SENSORS, _NO_READINGS)
        places = reduce(np.intersect1d, [track[:, 0] for track in placed.values()])
        reached = places.max(initial=-np.inf)
        self._placed = {sensor: t[t[:, 0] > reached][-KEPT_READINGS:] for sensor, t in placed.items()}
        if not len(places):
            return

        values = {sensor: t[np.searchsorted(t[:, 0], places), 1:] for sensor, t in placed.items()}
        rotation = [values.pop(ROTATION)] if ROTATION in values else []
        sign = -1 if self._settings.reading.signs == "ios" else 1
        samples = np.hstack([sign * np.sum(list(values.values()), axis=0), *rotation]).astype(np.float32)
        yield self._counter.stamped(
            samples, places / self._rate_hz, MOTION[: samples.shape[1]], self._rate_hz
        )

    def _tell(self, fault: Fault, rows: Batch) -> None:
        if fault in FAULTS and len(rows):
            self._notify(FAULTS[fault])

    def _place(self, sensor: str, ends: bool) -> Track:
        track, parts = _in_order(self._tracks[sensor], self._rate_hz), [self._placed[sensor]]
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
            return self._wait(
                f"The phone must also send {' and '.join(missing)}. Turn that on in Sensor Logger."
            )
        if TOTAL not in there and self._settings.reading.signs is None:
            self._notify(
                "On an iPhone, turn on Standardise Units & Frames in Sensor Logger, or give --signs ios."
            )
        stamps = np.unique(self._tracks[used[0]][:, 0])
        if not (pace := pace_of(stamps)) or (rate_hz := round_rate(1 / pace.step, pace.error)) > FASTEST_HZ:
            return self._wait(
                "The times of the phone's readings hardly advance. They must be in nanoseconds."
            )
        self._rate_hz = grid_rate(rate_hz, model_hz or rate_hz, is_exact(rate_hz, stamps))
        self._used, self._stamped_rate, self.trouble = used, StampedRate(self._rate_hz), ""
        return True

    def _wait(self, trouble: str) -> bool:
        self.trouble = trouble
        self._notify(trouble)
        return False


def _seconds_in(track: Track) -> float:
    """A jump of the clock adds little, so that a few readings around one do not pass for enough."""
    return float(np.diff(track[:, 0]).clip(0, _LONGEST_STEP).sum())


def _in_order(track: Track, rate_hz: float) -> Track:
    """Sorted between the jumps of the clock, which have to stay where they came."""
    jumps = abs(np.diff(track[:, 0], prepend=track[:1, 0])) > longest_bridge(rate_hz)
    return track[np.lexsort((track[:, 0], np.cumsum(jumps)))]
