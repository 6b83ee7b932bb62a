"""Telling the user of the channels that an ensemble goes on without. `vote.py` says when one is dead."""

from collections.abc import Sequence
from itertools import compress

from edgehar.runtime.engines.base import Stream

_NAMED = 9  # channels in one message


class DeadChannels:
    """One warning for each death, in place of the vaguer ones about NaN and stuck values."""

    def __init__(self, stream: Stream, channels: Sequence[str], wait: int) -> None:
        """`wait` is the input samples after a first NaN by which its channel is dead, if it is to be."""
        self._stream, self._channels, self._wait = stream, channels, wait
        self._named: set[str] = set()
        self._doubts: dict[str, str] = {}

    def see(self, samples: int, missing: bool) -> None:
        """Take note of a push, and of whether any value so far was not finite."""
        self._wait -= samples * missing
        if new := [name for name in compress(self._channels, self._stream.died) if name not in self._named]:
            self._named.update(new)
            names = ", ".join(new[:_NAMED]) + f" and {len(new) - _NAMED} more" * (len(new) > _NAMED)
            self._doubts[f"dead {new[0]}"] = (
                f"A channel is dead (NaN, or stuck at one value): {names}. The model goes on with the "
                "others, and takes it back after a whole window of good samples. Check the sensor."
            )

    def revised(self, doubts: dict[str, str]) -> dict[str, str]:
        explained = ("missing", "stuck") if self._named else ("missing",) if self._wait > 0 else ()
        return {cause: text for cause, text in doubts.items() if cause not in explained} | self._doubts
