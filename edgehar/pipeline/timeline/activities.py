"""From a recording on disk to a timeline of activities, in flat memory."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.display import SHOWN_ROWS, Columns, Displayed, duration
from edgehar.base.doubts import collected_doubts, doubt
from edgehar.base.errors import EdgeharError
from edgehar.data import ReadOptions
from edgehar.data.signals import Readable, readable
from edgehar.pipeline.timeline.faults import Faults
from edgehar.pipeline.timeline.plot import TimelinePlot
from edgehar.pipeline.timeline.wear import Wear
from edgehar.runtime.bundle.source import Source
from edgehar.runtime.channels import quantity_of
from edgehar.runtime.recognizer import Recognizer

UNKNOWN, NOT_WORN = "(unknown)", "(not worn)"
_LONGEST_HOP = 600  # seconds
_DROPOUT = 60.0  # seconds; over a shorter gap, a sensor that lies as it did has not been moved


class TooShort(EdgeharError):
    """A recording holds no whole window."""


@dataclass(frozen=True, eq=False, repr=False)
class Timeline(Displayed):
    """Decisions in a row. A piece that `predict` yields has no gap. The arrays are [decision]."""

    time: NDArray[np.float64]  # the window's end, in seconds since the recording's first row
    seconds: NDArray[np.float64]  # that the decision speaks for, up to `time`
    label: NDArray[np.intp]  # the likeliest class, as a position in `names`
    confidence: NDArray[np.float32]
    activity: NDArray[np.intp]  # the label, or else the position of "(unknown)" or "(not worn)"
    names: tuple[str, ...]  # the model's classes, and then those two
    start: datetime | None  # of time 0, by the recording's clock as it was set at these decisions
    event: NDArray[np.intp] | None = None  # a position in `names` on the decision that reports it, else -1
    event_confidence: NDArray[np.float32] | None = None  # that class's probability, where there is one
    count: NDArray[np.intp] | None = None  # repetitions or steps so far in the present bout

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice) -> "Timeline":
        arrays = {name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return Timeline(**arrays, names=self.names, start=self.start)

    @staticmethod
    def joined(pieces: Iterable["Timeline"]) -> "Timeline":
        """All that `predict` yields for one recording, as one."""
        parts = [piece for piece in pieces if len(piece)]
        if not parts:
            raise EdgeharError("There are no decisions to join. `predict` yields its pieces only once.")
        for before, after in pairwise(parts):
            if (after.start, after.names) != (before.start, before.names) or after.time[0] < before.time[-1]:
                raise EdgeharError(
                    "These are not one recording's pieces, or its clock was set back. Use them one by one."
                )
        fields = [name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray)]
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in fields}
        return Timeline(**arrays, names=parts[0].names, start=parts[0].start)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each decision, and its `datetime` where the start is known."""
        frame = super().to_frame()
        if self.start:
            frame.insert(0, "datetime", self.start + (frame["time"] * 1e6).round().astype("timedelta64[us]"))
        return frame

    def plot(self) -> Any:
        """A matplotlib figure with a lane for each activity, or a strip for each day."""
        if not len(self):
            raise EdgeharError("This timeline has no decisions to plot.")
        picture = TimelinePlot()
        picture.add("", self)
        return picture.figure()

    def _facts(self) -> dict[str, object]:
        spent = np.bincount(self.activity, self.seconds)
        longest = [f"{self.names[n]} {duration(spent[n])}" for n in np.argsort(-spent) if spent[n]]
        return {
            "decisions": len(self),
            "start": self.start,
            "length": duration(spent.sum()),
            "activities": ", ".join(longest),
        }

    def _columns(self) -> Columns:
        names = np.array([*self.names, None], object)
        columns = {
            "time": self.time,
            "seconds": self.seconds,
            "activity": names[self.activity],
            "label": names[self.label],
            "confidence": self.confidence,
            "event": None if self.event is None else names[self.event],
            "count": self.count,
        }
        return {title: values for title, values in columns.items() if values is not None}

    def _preview(self) -> Columns:
        return self[: SHOWN_ROWS // 2]._columns()


def predict(
    recognizer: Recognizer | Source, recording: Any, *, unworn_minutes: float = 60
) -> Iterator[Timeline]:
    """Yield the timeline piece by piece, as the recording is read.

    `recognizer` may be a bundle's path. `recording` is a path, an opened file, a `Recording` or a DataFrame.
    The reader settles rate, units and axes, so `recognizer` should be made without them. A sensor that lies
    still for `unworn_minutes` counts as not worn; 0 turns that off. Decisions during stillness wait for that.
    """
    recognizer = recognizer if isinstance(recognizer, Recognizer) else Recognizer(recognizer)
    options, faults = ReadOptions(keep_nan=recognizer._bundle.outlives_channels), Faults()
    yield from timeline_of(
        recognizer, readable(recording, options, recognizer.rate_hz), unworn_minutes, faults
    )
    faults.tell()


def timeline_of(
    recognizer: Recognizer, recording: Readable, unworn_minutes: float, faults: Faults
) -> Iterator[Timeline]:
    """What the recogniser finds wrong goes to `faults`."""
    if recognizer.hop > max(recognizer.window, _LONGEST_HOP * recognizer.rate_hz):
        raise EdgeharError(
            f"A hop of {recognizer.hop} samples is over {_LONGEST_HOP // 60} minutes, which is too long for "
            "one window to speak for. Give a shorter --hop; --every shortens what is shown."
        )
    if not 0 <= unworn_minutes < math.inf:
        raise EdgeharError(f"--unworn-minutes takes 0 or more, not {unworn_minutes}.")
    names, rate = (*recognizer.classes, UNKNOWN, NOT_WORN), recognizer.rate_hz
    acc = [n for n, name in enumerate(recognizer.channels) if quantity_of(name) == "acc" and unworn_minutes]
    # A class that has the name of one of the last two is counted with it.
    counted_as = np.array([names.index(n, -2) if n in names[-2:] else at for at, n in enumerate(names)])
    waiting: deque[Timeline] = deque()
    heard = spoken = 0.0  # seconds of signal, and those that a decision speaks for
    wear, decided, start = Wear([], rate, 0), False, recording.start
    origin: float | None = None  # the recording's time at the recogniser's time 0
    count, began, reached = 0, 0.0, 0.0  # samples, lost ones included; the stretch's start; its last decision

    def release(until: float) -> Iterator[Timeline]:
        """`until` counts from the stretch's start, as `wear` does."""
        while waiting:
            piece = waiting[0]
            times = np.round(piece.time - began, 6)
            if not (due := int(np.searchsorted(times, until, "right"))):
                return
            waiting.popleft()
            if due < len(piece):
                waiting.appendleft(piece[due:])
            activity = np.where(wear.worn(times[:due]), piece.activity[:due], len(names) - 1)
            yield replace(piece[:due], activity=activity)

    recognizer.reset()
    for chunk in recording.chunks(channels=recognizer.channels, rate_hz=rate):
        origin = chunk.time if origin is None else origin
        if chunk.fresh:
            lost = max(0, round((chunk.time - origin) * rate) - count)
            recognizer.gap(lost / rate)
            is_dropout, count = count > 0 and lost <= _DROPOUT * rate, count + lost
            reached = origin + count / rate
            start = recording.start and recording.start - timedelta(seconds=chunk.set_back)
            if is_dropout:
                wear.add(np.repeat(chunk.samples[:1], lost, axis=0))
            else:
                yield from release(math.inf)
                wear, began = Wear(acc, rate, 60 * unworn_minutes), reached
        with collected_doubts(held=True):
            made = recognizer.push_many(chunk.samples)
        heard += len(chunk.samples) / rate
        count += len(chunk.samples)
        wear.add(chunk.samples)
        if len(made):
            time = origin + made.time
            seconds = np.diff(time, prepend=reached)
            activity = np.where(made.known, counted_as[made.index], len(names) - 2)
            spoken += float(seconds.sum())
            piece = Timeline(time, seconds, made.index, made.confidence, activity, names, start)
            likelihood = made.scores[np.arange(len(made)), made.event]
            waiting.append(replace(piece, event=made.event, event_confidence=likelihood, count=made.count))
            reached, decided = float(time[-1]), True
        yield from release(wear.settled)
    yield from release(math.inf)
    faults.add(recording, recognizer.doubts)
    if decided and recognizer.hop > recognizer.window and spoken < 0.9 * heard:
        doubt(f"{recording.name}: only {spoken:.0f} s of {heard:.0f} s are totalled. Give a shorter --hop.")
    if not decided:
        raise TooShort(
            f"{recording.name} has no stretch as long as the model's window of "
            f"{recognizer.window / rate:.3g} s. `edgehar inspect` shows its length and its gaps; --max-gap "
            "bridges longer ones."
        )
