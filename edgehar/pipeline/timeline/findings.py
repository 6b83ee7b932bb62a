"""The counted bouts and the events of timelines."""

from typing import Any

import numpy as np

from edgehar.pipeline.timeline.activities import Timeline
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.counting.bouts import CountedBouts


class Findings:
    """Follows one file after another. Times are in seconds since a file's first row."""

    def __init__(self, model: Bundle) -> None:
        self._model, self._counting = model, model.live.counting
        self._joiner: CountedBouts | None = None
        self.bouts: list[dict[str, Any]] = []
        self.events: list[dict[str, Any]] = []
        self._steps = 0

    @property
    def steps(self) -> int | None:
        """None where the model counts no way of walking."""
        counting, labels = self._counting, range(len(self._model.classes))
        return self._steps if counting and any(map(counting.counts_steps, labels)) else None

    def add(self, file: int, piece: Timeline) -> None:
        if self._counting and piece.count is not None:
            self._joiner = self._joiner or CountedBouts(self._counting, self._model.rate_hz)
            self._joiner.add(piece.time, piece.label, piece.count)
        if piece.event is not None and piece.event_confidence is not None:
            self.events += [
                {
                    "file": file,
                    "time": round(float(piece.time[row]), 3),
                    "label": piece.names[piece.event[row]],
                    "confidence": round(float(piece.event_confidence[row]), 4),
                }
                for row in np.flatnonzero(piece.event >= 0)
            ]

    def end_file(self, file: int) -> None:
        if not (self._joiner and self._counting):
            return
        for bout in self._joiner.finish():
            times = {"start": round(bout.start, 3), "end": round(bout.end, 3)}
            label = self._model.classes[bout.label]
            self.bouts.append({"file": file, **times, "label": label, "count": bout.count})
            self._steps += bout.count if self._counting.counts_steps(bout.label) else 0
        self._joiner = None
