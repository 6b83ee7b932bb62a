"""Which recordings a timeline covers: one that is too short is left out."""

from collections.abc import Iterator
from itertools import chain

from edgehar.base.doubts import doubt
from edgehar.data.names import listed
from edgehar.pipeline.timeline.activities import Timeline, TooShort


class Coverage:
    def __init__(self) -> None:
        self._short: dict[str, TooShort] = {}
        self._decided = False

    def begun(self, name: str, timeline: Iterator[Timeline]) -> Iterator[Timeline] | None:
        """The same pieces, or None if the recording is too short for any."""
        try:
            first = next(timeline)
        except TooShort as error:
            self._short[name] = error
            return None
        self._decided = True
        return chain([first], timeline)

    def finish(self) -> None:
        if self._short and not self._decided:
            raise next(iter(self._short.values()))
        if self._short:
            doubt(f"Left out: {listed(self._short, 5)}, with no stretch as long as the model's window.")
