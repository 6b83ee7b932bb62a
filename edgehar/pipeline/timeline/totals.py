"""Time in each activity, by calendar day."""

from collections import defaultdict
from datetime import datetime, time, timedelta, tzinfo

import numpy as np

from edgehar.base.zones import local
from edgehar.data.names import naturally
from edgehar.pipeline.timeline.activities import Timeline

_DAY = 86400


class DailyTotals:
    """A recording without a date has its days counted from its start."""

    def __init__(self, zone: tzinfo | None = None) -> None:
        self._zone = zone
        self._seconds: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))

    def add(self, piece: Timeline) -> None:
        begun = piece.time - piece.seconds
        at = max(float(begun[0]), 0.0)
        while at < piece.time[-1]:
            day, midnight = self._day(piece.start, at)
            within = np.clip(piece.time, at, midnight) - np.clip(begun, at, midnight)
            for name, seconds in zip(piece.names, np.bincount(piece.activity, within).tolist(), strict=False):
                if seconds:
                    self._seconds[day][name] += seconds
            at = midnight

    def _day(self, start: datetime | None, at: float) -> tuple[str, float]:
        """The day's name, and when it ends."""
        if start is None:
            return f"day {int(at // _DAY) + 1}", (at // _DAY + 1) * _DAY
        now = local(start, at + 1e-5, self._zone)
        midnight = datetime.combine(now.date() + timedelta(days=1), time(), now.tzinfo)
        ends = (
            midnight.timestamp() - start.timestamp() if start.tzinfo else (midnight - start).total_seconds()
        )
        return now.date().isoformat(), ends

    def days(self) -> dict[str, dict[str, float]]:
        """Seconds, by day and activity."""
        return {day: dict(self._seconds[day]) for day in naturally(self._seconds)}
