"""Lines that are still arriving: the first are judged as a file would be, and the rest follow suit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data.files import File
from edgehar.data.reading import headings
from edgehar.data.reading.columns.units import FASTEST_TURN
from edgehar.data.reading.formats.delimited import TextSheet
from edgehar.data.reading.formats.text_rows import BlockParser
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.recording_file import Reading, RecordingFile
from edgehar.data.reading.recording.table import Table
from edgehar.data.reading.recording.track import LARGEST, partly_sound
from edgehar.runtime.channels import sensor_of

_GRAVITY_SECONDS = 10


@dataclass(frozen=True, eq=False)
class Parsed:
    """All lines but blank ones, comments and headings."""

    lines: NDArray[np.int64]  # positions among the lines given
    samples: NDArray[np.float32]  # [line, channel] in SI units
    stamps: NDArray[np.float64] | None  # seconds
    good: NDArray[np.bool_]


class _FirstLines(TextSheet):
    """These are decoded already, and each has to stay one line, whatever noise it holds."""

    def __init__(self, name: str, lines: Sequence[str]) -> None:
        self._lines = _joined(lines)
        super().__init__(File.holding(self._lines, name))

    def contents(self) -> Iterator[bytes]:
        yield self._lines


def bare_columns(name: str, head: Sequence[str]) -> int:
    """How many columns there are, if they are all numbers without titles; else 0."""
    header = _FirstLines(name, head).header()
    kinds = list(filter(None, header.kinds))
    return len(kinds) if not header.titles and header.kinds[0] and set(kinds) == {"number"} else 0


class LineReader:
    """`skip` lines of `head` lie above the data. `has_clock` says that a column claims to be one."""

    def __init__(
        self, name: str, head: Sequence[str], channels: tuple[str, ...] | None, options: ReadOptions
    ) -> None:
        sheet = _FirstLines(name, head)
        table = Table(sheet, options)
        recording = RecordingFile(name, [(table, "")])
        self.name, self.channels = name, channels or recording.channels
        self._reading = Reading(recording, self.channels)
        track, *others = self._reading.tracks
        if others or self._reading.signals[0].subset:
            raise EdgeharError(
                f"The sensors of {name} are on rows or clocks of their own. Save it as a file first."
            )
        self.skip, self.clock = sheet.layout.skip, track.clock
        self.has_clock = "time" in table.header.kinds or any(
            headings.parse(t).role == "time" for t in table.titles
        )
        self._parser = BlockParser(replace(sheet.layout, skip=0), *track.columns())
        self._keep_nan = options.keep_nan
        self._is_short = len(head) < _GRAVITY_SECONDS * (self.clock.rate_hz or 0)
        self._guessed_radians = [terms[0].signal.is_guessed_radians for terms in self._reading.terms]

    def doubts(self) -> list[str]:
        """Raises what the user has to settle."""
        self._reading.refuse_problems()
        # Lively movement can hide gravity for a second or two. The Recognizer watches for that over longer.
        return self._reading.doubts(of_gravity=not self._is_short)

    def units(self) -> list[str]:
        named = zip(self.channels, self._reading.terms, strict=True)
        units = {sensor_of(channel): terms[0].signal.unit.name for channel, terms in named}
        return [f"{sensor} in {unit}" if unit else sensor for sensor, unit in units.items()]

    def parse(self, lines: Sequence[str]) -> Parsed:
        rows = next(self._parser.read([_joined(lines) or b"\n"]))
        samples = np.zeros((len(rows.lines), len(self.channels)), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            for out, terms in zip(samples.T, self._reading.terms, strict=True):
                for term in terms:
                    values = term.signal.written(rows, term.axis)
                    out += (values * (term.signal.unit.factor * term.sign)).astype(np.float32)
        good = partly_sound(samples.T) if self._keep_nan else (abs(samples) < LARGEST).all(axis=1)
        good &= ~rows.broken
        stamps = self.clock.stamps.read(rows) * self.clock.tick if self.clock.stamps else None
        return Parsed(
            rows.lines - 1, samples, stamps, good if stamps is None else good & (abs(stamps) < LARGEST)
        )

    def too_fast(self, samples: NDArray[np.float32]) -> int:
        """How many samples turn too fast for a gyroscope whose unit was guessed to be rad/s."""
        return int((abs(samples[:, self._guessed_radians]) > FASTEST_TURN).any(axis=1).sum())


def _joined(lines: Sequence[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")
