"""Which recordings a timeline covers: one that is too short is left out, and two at once are told."""

from collections.abc import Iterator
from datetime import datetime
from itertools import chain

from edgehar.base.doubts import doubt
from edgehar.data.names import listed
from edgehar.data.reading.dates import seconds_of
from edgehar.pipeline.timeline.activities import Timeline, TooShort

_SHARED_SECONDS = 10  # a logger's files may overlap a little where one takes over from the next


class Coverage:
    def __init__(self) -> None:
        self._short: dict[str, TooShort] = {}
        self._spans: list[tuple[float, float, str]] = []  # from and to, in seconds since 1970, and the name
        self._decided = False

    def begun(self, name: str, timeline: Iterator[Timeline]) -> Iterator[Timeline] | None:
        """The same pieces, or None if the recording is too short for any."""
        try:
            first = next(timeline)
        except TooShort as error:
            self._short[name] = error
            return None
        self._decided = True
        return self._noting(name, first.start, chain([first], timeline))

    def _noting(self, name: str, start: datetime | None, timeline: Iterator[Timeline]) -> Iterator[Timeline]:
        for piece in timeline:
            if start:
                zero = seconds_of(start)
                self._spans.append((zero + piece.time[0] - piece.seconds[0], zero + piece.time[-1], name))
            yield piece

    def finish(self) -> None:
        if self._short and not self._decided:
            raise next(iter(self._short.values()))
        if self._short:
            doubt(f"Left out: {listed(self._short, 5)}, with no stretch as long as the model's window.")
        shared, reached, latest = 0.0, float("-inf"), ""
        names: dict[str, None] = {}
        for begun, ended, name in sorted(self._spans):
            if begun < reached and name != latest:
                shared += min(reached, ended) - begun
                names |= dict.fromkeys([latest, name])
            reached, latest = max((reached, latest), (ended, name))
        if shared > _SHARED_SECONDS:
            doubt(
                f"{listed(names, 4)} overlap in time by {shared / 60:.1f} minutes, which the totals by day "
                "count twice. If they are of different wearers or sensors, predict one at a time."
            )
