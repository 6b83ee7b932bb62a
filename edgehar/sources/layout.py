"""What a stream's columns are. The reader of files judges that from the first lines, as it would a file's."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
from numpy.typing import NDArray

from edgehar.data import ReadOptions, RecordingFile
from edgehar.data.files import File
from edgehar.data.reading import headings
from edgehar.data.reading.body import Parser
from edgehar.data.reading.documents import Document
from edgehar.data.reading.recording_file import Reading
from edgehar.data.reading.shape import shape_of
from edgehar.data.reading.table import Table
from edgehar.data.reading.units import FASTEST_TURN, Trust
from edgehar.runtime.channels import sensor_of
from edgehar.runtime.errors import EdgeharError
from edgehar.sources.base import LARGEST

_GRAVITY_SECONDS = 10
_TOO_FAST_SAMPLES = 10  # more than noise on the line makes


@dataclass(frozen=True, eq=False)
class Parsed:
    """All lines but blank ones, comments and headings."""

    lines: NDArray[np.int64]  # positions among the lines given
    samples: NDArray[np.float32]  # [line, channel] in SI units
    stamps: NDArray[np.float64] | None  # seconds
    good: NDArray[np.bool_]


class Layout:
    def __init__(
        self,
        name: str,
        head: Sequence[str],
        wanted: tuple[str, ...] | None,
        options: ReadOptions,
        expects_si: bool,
    ) -> None:
        """`expects_si` settles a unit that neither the header nor the signal does."""
        self._name, text = name, _joined(head)
        shape = shape_of(text, name)
        self.skip, self._head_lines = shape.skip, len(head)
        if wanted and not shape.titles and not options.columns:
            options = replace(options, columns=_columns(shape.kinds, wanted, expects_si))
        file = File(PurePosixPath("stream"), name, 0, 0, lambda: io.BytesIO(text))
        table = Table(Document(file.path, name, lambda: iter([text]), file), options)
        recording = RecordingFile(name, [(table, "")])
        self.channels = wanted or recording.channels
        self._reading = Reading(recording, self.channels)
        signals = self._reading.signals
        if len(self._reading.tracks) > 1 or signals[0].subset:
            raise EdgeharError(
                f"The sensors of {name} are on rows or clocks of their own. Save it as a file first."
            )
        self.clock = signals[0].clock
        self.has_clock = "time" in shape.kinds or any(headings.parse(t).role == "time" for t in table.titles)
        numbers = {column for signal in signals for column in signal.columns.values()}
        texts: set[int] = set()
        if stamps := self.clock.stamps:
            (texts if stamps.is_text else numbers).update(stamps.columns)
        self._parser = Parser(replace(shape, skip=0), numbers, texts)
        self._decimals = _fixed_decimals(head[shape.skip :])
        self._guessed_radians = [
            position
            for position, (term, *_) in enumerate(self._reading.terms)
            if term.signal.unit.name == "rad/s" and term.signal.unit.trust < Trust.STATED
        ]
        self._too_fast = 0

    def doubts(self) -> list[str]:
        """Raises what the user has to settle."""
        if problems := self._reading.problems():
            raise EdgeharError(f"{self._name}: {' '.join(problems)}")
        # Lively movement can hide gravity for a second or two. The Recognizer watches for that over longer.
        is_short = self._head_lines < _GRAVITY_SECONDS * (self.clock.rate_hz or 0)
        return [doubt for doubt in self._reading.doubts() if not (is_short and "has no gravity" in doubt)]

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
                    values = rows.numbers[term.signal.columns[term.axis]]
                    out += (values * (term.signal.unit.factor * term.sign)).astype(np.float32)
        good = (abs(samples) < LARGEST).all(axis=1) & ~rows.broken
        stamps = self.clock.stamps.read(rows) * self.clock.tick if self.clock.stamps else None
        return Parsed(
            rows.lines - 1, samples, stamps, good if stamps is None else good & (abs(stamps) < LARGEST)
        )

    def has_lost_digits(self, line: str) -> bool:
        """A sketch prints a fixed number of decimals, which shows 9.81 turned into 981."""
        return self._decimals is not None and _decimals(line) != self._decimals

    def check_rotation(self, samples: NDArray[np.float32]) -> None:
        """A gyroscope that began at rest may have been taken for one in rad/s."""
        fast = int((abs(samples[:, self._guessed_radians]) > FASTEST_TURN).any(axis=1).sum())
        self._too_fast = max(0, self._too_fast + fast - (not fast))
        if self._too_fast >= _TOO_FAST_SAMPLES:
            raise EdgeharError(
                f"The rotation from {self._name} began like rad/s, but is now too fast for that. "
                "Start again with --gyro-unit deg/s, or --gyro-unit rad/s to insist."
            )


def _joined(lines: Sequence[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _columns(kinds: Sequence[str], wanted: tuple[str, ...], expects_si: bool) -> str | None:
    """Bare numbers, as many as the model has channels, are those channels."""
    if list(filter(None, kinds)) != ["number"] * len(wanted) or not kinds[0]:
        return None
    # The reader expects SI units of our own names, and doubts them of any other spelling.
    return ",".join(name if expects_si else re.sub(r"^(acc|gyro)_", r"\1 ", name) for name in wanted)


def _decimals(line: str) -> tuple[int, ...]:
    return tuple(map(len, re.findall(r"\.(\d*)", line)))


def _fixed_decimals(lines: Sequence[str]) -> tuple[int, ...] | None:
    """Only a zero at the end of the decimals proves that their number is fixed."""
    rows = [line for line in lines[:500] if re.search(r"\d\.\d", line) and not line.startswith("#")]
    if not any(re.search(r"\.\d+0(?!\d)", line) for line in rows):
        return None
    decimals, count = Counter(map(_decimals, rows)).most_common(1)[0]
    return decimals if count >= 0.9 * len(rows) else None
