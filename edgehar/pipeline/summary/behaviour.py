"""Activities, steps and events: what the model says of a recording."""

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import collected_doubts
from edgehar.pipeline.summary.columns import FIRST_CLASS, WORN, Sums
from edgehar.pipeline.summary.epochs import EpochTable
from edgehar.pipeline.timeline.faults import ADVICE
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.counting.bouts import CountedBouts
from edgehar.runtime.recognizer import Recognizer


class Behaviour:
    """The model hears the samples as they were recorded, as it would on a device, and not as corrected."""

    def __init__(self, table: EpochTable, rate_hz: float, model: Bundle, layout: Sums) -> None:
        self._table, self._rate_hz, self._layout = table, rate_hz, layout
        self._background = model.live.background
        with collected_doubts(held=True):  # the reader tells of a slow rate
            self._recognizer = Recognizer(model, rate_hz=rate_hz)
        self._bouts = CountedBouts(model.live.counting, model.rate_hz) if model.live.counting else None
        self._origin: float | None = None  # the time at the recogniser's time 0
        self._reached = 0.0

    def add(self, time: float, samples: NDArray[np.float32], is_fresh: bool) -> None:
        if self._origin is None:
            self._origin = time
        elif is_fresh:
            self._recognizer.gap(max(0.0, time - self._reached))
        self._reached = time + len(samples) / self._rate_hz
        with collected_doubts(held=True):
            made = self._recognizer.push_many(samples)
        is_named = made.known | (made.index == self._background)
        columns = np.where(is_named, FIRST_CLASS + made.index, self._layout.unknown)
        middles = self._origin + made.time - self._recognizer.hop / self._recognizer.rate_hz / 2
        self._table.add(middles, columns, 1.0)
        for label, column in self._layout.events.items():
            self._table.add(middles[made.event == label], column, 1.0)
        if self._bouts:
            self._bouts.add(made.time, made.index, made.count)

    def doubts(self) -> list[str]:
        """What the model found odd. The reader has a better word on a sensor that repeats itself."""
        found = self._recognizer.doubts
        return [f"{found[cause]} {ADVICE.get(cause, '')}".strip() for cause in found if cause != "stuck"]

    def finish(self, times: NDArray[np.int64], sums: NDArray[np.float32], epoch_seconds: int) -> None:
        """Share each epoch's worn time among its decisions, and each bout's count among its epochs."""
        votes = sums[:, self._layout.activities]
        votes[~votes.any(axis=1), -1] = 1
        votes *= (sums[:, WORN] / votes.sum(axis=1))[:, None]
        counts = {column: np.zeros(len(times)) for column in self._layout.counts.values()}
        since = times - (self._origin or 0.0)
        for bout in self._bouts.finish() if self._bouts else ():
            if bout.label in self._layout.counts:
                last = max(1, int(np.searchsorted(since, bout.end)))
                first = min(last - 1, int(np.searchsorted(since, bout.start - epoch_seconds, "right")))
                starts = since[first:last]
                shares = np.minimum(starts + epoch_seconds, bout.end) - np.maximum(starts, bout.start)
                shares = np.maximum(shares, 1e-6)
                counts[self._layout.counts[bout.label]][first:last] += bout.count * shares / shares.sum()
        for column, shared in counts.items():
            sums[:, column] = np.diff(np.rint(np.cumsum(shared)), prepend=0)  # whole, with the same total
