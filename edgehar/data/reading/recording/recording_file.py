"""A recording on disk: what was understood of it, and its samples in chunks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data.names import listed
from edgehar.data.reading import headings
from edgehar.data.reading.columns.units import Trust
from edgehar.data.reading.recording.channels import Term, channels_of
from edgehar.data.reading.recording.signal import Signal
from edgehar.data.reading.recording.table import Table
from edgehar.data.reading.recording.titled_sheet import TitledSheet
from edgehar.data.reading.recording.track import Track
from edgehar.data.reading.time import alignment
from edgehar.data.reading.time.clock import Clock
from edgehar.runtime.channels import placement_of, quantity_of, sensor_of

_CLIPPED = 0.001  # the share of samples from which clipping is worth a warning
_UNSHARED = 0.05  # the share of time without all sensors that is worth a warning
_TOO_SLOW = 0.55  # of the wanted rate
_MISSING_SECONDS, _MISSING_SHARE = 60, 0.05  # in gaps, from which a timeline's reader has to be told
_MOST_SET_BACK = 86400  # seconds; a clock that goes back further has lost its date


@dataclass(frozen=True, eq=False)
class Chunk:
    """Evenly spaced samples in m/s² and rad/s, with Android's signs. Without `keep_nan` all are finite."""

    samples: NDArray[np.float32]  # [time, channel]
    time: float  # of the first sample, in seconds since the recording's first row
    fresh: bool  # the first chunk, or the first after a gap
    set_back: float = 0.0  # seconds by which the file's calendar is behind `time`, as after summer time


class RecordingFile:
    """One file, or several that hold the sensors of one recording. `open_recording` makes it."""

    def __init__(self, name: str, tables: Sequence[tuple[Table, str]]) -> None:
        self.name = name
        self._terms, default = channels_of(tables)
        self.channels: tuple[str, ...] = tuple(default)
        self.other_channels: tuple[str, ...] = tuple(name for name in self._terms if name not in default)
        # Time counts from the first row of the placement that began first.
        firsts = {placement_of(name): self._terms[name][0].signal.clock for name in reversed(default)}
        clocks = list(firsts.values())[::-1]
        self._zero = clocks[int(np.argmin(alignment.shifts_of(clocks)))]

    @property
    def rate_hz(self) -> float:
        """The rate of the fastest of `channels`."""
        return Reading(self, self.channels).own_rate()

    @property
    def start(self) -> datetime | None:
        """The moment of time 0. It has no time zone where the file gives only a wall clock's reading."""
        return self._zero.start

    def chunks(
        self, *, channels: Sequence[str] | None = None, rate_hz: float | None = None
    ) -> Iterator[Chunk]:
        """Read through the recording in flat memory. Doubts about it are raised as `InputWarning`."""
        return Reading(self, channels or self.channels).warning_chunks(rate_hz)


def _first_signal(recording: RecordingFile) -> Signal:
    return recording._terms[recording.channels[0]][0].signal


def expected_seconds(recording: RecordingFile) -> float:
    """A rough length, from the file's size."""
    signal = _first_signal(recording)
    return signal.table.header.expected_rows / (signal.clock.rate_hz or 1)


def people_in(recording: RecordingFile) -> tuple[str, ...]:
    return _first_signal(recording).table.people()


class Reading:
    """One pass through some channels of a recording. It gives the samples, and then the warnings."""

    def __init__(self, recording: RecordingFile, channels: Sequence[str], with_tags: bool = False) -> None:
        self.name, self.channels = recording.name, tuple(channels)
        self.terms = [recording._terms[name] for name in _own_channel_names(recording, channels)]
        self.signals = list(dict.fromkeys(term.signal for terms in self.terms for term in terms))
        by_clock: dict[tuple[Clock, object], dict[tuple[Signal, str], None]] = {}
        for term in (term for terms in self.terms for term in terms):
            by_clock.setdefault((term.signal.clock, term.signal.subset), {})[term.signal, term.axis] = None
        zero = recording._zero
        shifts = alignment.shifts_of([zero, *(clock for clock, _ in by_clock)])[1:]
        self.tracks = [
            Track(list(s), shift, with_tags) for s, shift in zip(by_clock.values(), shifts, strict=True)
        ]
        self.start, self.zero = recording.start, zero.first
        self.tags = {role: tags for track in reversed(self.tracks) for role, tags in track.tags.items()}
        self.seconds = 0.0

    def problems(self) -> list[str]:
        """What the user has to settle before the samples can be used."""
        found = [self._at(s.table, s.clock.problem) for s in self.signals if s.clock.problem]
        found += [self._at(s.table, s.unit.doubt) for s in self.signals if s.unit.trust == Trust.UNKNOWN]
        return list(dict.fromkeys(found))

    def own_rate(self) -> float:
        for track in self.tracks:
            if not track.clock.rate_hz:
                raise EdgeharError(f"{track.log.shown}: {track.clock.problem}")
        return max(track.clock.rate_hz or 0 for track in self.tracks)

    @property
    def gravity(self) -> bool | None:
        """Whether the acceleration includes gravity; None without acceleration, or where that is unclear."""
        found = {
            terms[-1].signal.gravity
            for terms, c in zip(self.terms, self.channels, strict=True)
            if quantity_of(c) == "acc"
        }
        return False if False in found else None if found != {True} else True

    def _at(self, table: TitledSheet, message: str) -> str:
        """Name the file where the recording has several."""
        return message if table.sheet.shown == self.name else f"{table.sheet.path.name}: {message}"

    def doubts(self, of_gravity: bool = True) -> list[str]:
        """Warnings that are known before the pass."""
        found = []
        for signal in self.signals:
            messages = [*signal.table.doubts, *signal.clock.doubts, signal.doubt]
            messages += [signal.unit.doubt] if signal.unit.trust == Trust.ASSUMED else []
            if signal.table.signs == "either" and signal.quantity in ("acc", "linear"):
                messages.append(
                    f"{signal.table.app.name} writes Android's signs or iOS's, and its Metadata.csv is not "
                    "here to say which. Android's were taken; choose with --signs."
                )
            found += [self._at(signal.table, message) for message in messages if message]
        found += self.misplaced(self.channels)
        if swapped := self._swapped():
            found.append(swapped)
        elif of_gravity and self.gravity is False:
            found.append(
                "The acceleration has no gravity in it, so it suits only a model trained on the same kind. "
                "Record the total acceleration if you can."
            )
        return list(dict.fromkeys(found))

    def _swapped(self) -> str:
        """Gravity is missing from the acceleration, and stands in the columns of the rotation."""
        triples = [signal for signal in self.signals if len(signal.columns) == 3]
        unsure = (s for s in triples if not s.gravity or s.unit.trust == Trust.ASSUMED)
        acc = next((s for s in unsure if s.quantity == "acc" and s.level and not s.level.is_gravity), None)
        if not acc:
            return ""
        beside = (s for s in triples if headings.placement_in(s.words) == headings.placement_in(acc.words))
        gyro = next((s for s in beside if s.quantity == "gyro" and s.level and s.level.is_gravity), None)
        if not gyro:
            return ""
        remedy = "exchange the two files' names or titles"
        if acc.table is gyro.table and not acc.subset:
            pairs = [("acc", gyro), ("gyro", acc)]
            names = (f"{name}_{axis}={signal.columns[axis] + 1}" for name, signal in pairs for axis in "xyz")
            remedy = f"give --columns {','.join(names)}"
        return (
            f"The two sensors seem to be swapped: gravity shows in {', '.join(gyro.titles)} and not in "
            f"{', '.join(acc.titles)}. They were read as they are named; otherwise, {remedy}."
        )

    def misplaced(self, channels: Sequence[str]) -> list[str]:
        """A file with plain titles serves for any placement, but its name may say that it is another."""
        [wanted, *others] = {placement_of(name) for name in channels}
        signal = self.signals[0]
        named, asked = map(headings.body_place_in, (signal.table.sheet.path.name, wanted))
        if others or headings.placement_in(signal.words) or not (named and asked):
            return []
        if named <= asked or asked <= named:
            return []
        return [f"Its name says {' '.join(sorted(named))}, but it is read as the sensor at {wanted}."]

    def faults(self) -> tuple[dict[str, float], list[str]]:
        """After the pass: the clipped share of each channel that has one, and the dead channels."""
        clipped, dead = {}, []
        for name, terms in zip(self.channels, self.terms, strict=True):
            source = terms[0].signal, terms[0].axis
            track = next(track for track in self.tracks if source in track.sources)
            if share := track.faults.clipped_share(track.sources.index(source), quantity_of(name)):
                clipped[name] = share
            if track.faults.is_dead(track.sources.index(source)):
                dead.append(name)
        return clipped, dead

    def findings(self) -> list[str]:
        """Warnings that are known after the pass."""
        found = [self._at(track.table, message) for track in self.tracks for message in track.warnings()]
        clipped, dead = self.faults()
        if max(clipped.values(), default=0) >= _CLIPPED:
            shares = listed(f"{name} ({share:.1%})" for name, share in clipped.items())
            found.append(
                f"Samples are clipped at the end of the sensor's range: {shares}. Record with a wider range."
            )
        if dead:
            found.append(f"These channels never change: {listed(dead)}.")
        longest, shortest = max(t.seconds for t in self.tracks), min(self.tracks, key=lambda t: t.seconds)
        if self.seconds and longest - self.seconds > max(_UNSHARED * longest, min(2, longest / 2)):
            named = zip(self.channels, self.terms, strict=True)
            least = (sensor_of(name) for name, terms in named if terms[0].signal.clock is shortest.clock)
            places = 0 if longest > 4 else 1
            found.append(
                f"Only {self.seconds:.{places}f} s of {longest:.{places}f} s have samples of every sensor, "
                f"and the rest was left out. The least is of {listed(dict.fromkeys(least))}; --channels can "
                "do without it."
            )
        return list(dict.fromkeys(found))

    def slowness(self, rate_hz: float) -> list[str]:
        slowest = min(track.clock.rate_hz or rate_hz for track in self.tracks)
        # A second sensor at half the rate of the first is usual.
        has_faster = len(self.tracks) > 1 and rate_hz <= self.own_rate()
        if slowest >= _TOO_SLOW * rate_hz * (0.5 if has_faster else 1):
            return []
        return [
            f"It was sampled at {slowest:g} Hz, far below {rate_hz:g} Hz, so faster movement is missing "
            "from it."
        ]

    def moment(self, seconds: float) -> datetime | None:
        try:
            return self.start and self.start + timedelta(seconds=seconds)
        except OverflowError:
            return None

    def warning_chunks(self, rate_hz: float | None) -> Iterator[Chunk]:
        self.refuse_problems()
        rate = rate_hz or self.own_rate()
        for message in self.doubts() + self.slowness(rate):
            doubt(f"{self.name}: {message}")
        yield from self.chunks(rate)
        for message in self.findings() + self._missing_time():
            doubt(f"{self.name}: {message}")

    def _missing_time(self) -> list[str]:
        """`inspect` lists the gaps, and a study's ledger has them. Whoever reads in chunks is warned."""
        log = max((track.log for track in self.tracks), key=lambda log: log.gap_seconds)
        if log.gap_seconds < max(_MISSING_SECONDS, _MISSING_SHARE * self.seconds):
            return []
        total, longest, start = (timedelta(seconds=round(s)) for s in (log.gap_seconds, *log.longest_gap))
        return [
            f"It has {total} without samples, which no total counts. The longest gap lasts {longest}, and "
            f"begins {start} after the first row."
        ]

    def _set_back(self, time: float) -> float:
        changes = self.tracks[0].log.set_back
        seconds = next((seconds for since, seconds in reversed(changes) if since <= time + 0.25), 0.0)
        return seconds if seconds < _MOST_SET_BACK else 0.0

    def refuse_problems(self) -> None:
        if problems := self.problems():
            raise EdgeharError(f"{self.name}: {' '.join(problems)}")

    def chunks(self, rate_hz: float, despite_units: bool = False) -> Iterator[Chunk]:
        if not despite_units:
            self.refuse_problems()
        streams = [track.pieces(rate_hz, len(self.tracks) > 1) for track in self.tracks]
        for piece in streams[0] if len(streams) == 1 else alignment.joined(streams, rate_hz):
            self._check_restarts()
            samples = np.empty((piece.values.shape[1], len(self.terms)), np.float32)
            self._mix(piece.values, samples.T)
            self.seconds += len(samples) / rate_hz
            yield Chunk(samples, piece.time, piece.fresh, self._set_back(piece.time))
        if not self.seconds and len(streams) > 1:
            files = listed(dict.fromkeys(track.table.sheet.path.name for track in self.tracks))
            raise EdgeharError(
                f"{self.name}: its sensors ({files}) do not overlap in time, so they are not one recording."
            )
        if not self.seconds:
            raise EdgeharError(f"{self.name} has no complete row. {' '.join(self.findings())}")

    def rows(self) -> Iterator[NDArray[np.float32]]:
        """[channel, row] as written, which is far quicker than `chunks` where times do not matter.

        Sensors with clocks of their own have no rows in common, so they are put on a grid all the same.
        """
        if len(self.tracks) > 1:
            yield from (chunk.samples.T for chunk in self.chunks(self.own_rate()))
            return
        for batch in self.tracks[0].batches():
            values = np.empty((len(self.terms), len(batch)), np.float32)
            self._mix(batch.values, values)
            yield values

    def _mix(self, values: NDArray[np.float32], channels: NDArray[np.float32]) -> None:
        """Fill [channel, time] from the tracks' [source, time]."""
        sources = [source for track in self.tracks for source in track.sources]
        for out, (first, *rest) in zip(channels, self.terms, strict=True):
            np.multiply(values[sources.index((first.signal, first.axis))], np.float32(first.sign), out=out)
            for term in rest:
                out += values[sources.index((term.signal, term.axis))] * np.float32(term.sign)

    def _check_restarts(self) -> None:
        for track in self.tracks:
            if track.log.restarts.count and len({track.table for track in self.tracks}) > 1:
                raise EdgeharError(
                    f"{track.log.shown}: the clock jumps back at {track.log.restarts}, so the file cannot be "
                    "aligned with the other sensors' files. Split the files there."
                )


def first_value(terms: Sequence[Term]) -> float:
    return sum(term.signal.first[term.axis] * term.signal.unit.factor * term.sign for term in terms) + 0.0


def _own_channel_names(recording: RecordingFile, channels: Sequence[str]) -> list[str]:
    """The recording's names for `channels`. A placement may go unsaid on either side, where there is one."""
    have = [*recording.channels, *recording.other_channels]
    ours, theirs = ({placement_of(name) for name in names} for names in (recording.channels, channels))
    names = list(channels)
    if len(ours) == len(theirs) == 1 and "" in ours | theirs and not set(names) <= set(have):
        names = [".".join(filter(None, [*ours, name.rpartition(".")[2]])) for name in channels]
    missing = [wanted for wanted, name in zip(channels, names, strict=True) if name not in have]
    if missing:
        doubts = " ".join(
            dict.fromkeys(d for terms in recording._terms.values() for d in terms[0].signal.table.doubts)
        )
        advice = (
            "If each sensor has a file of its own, name their folder or zip. To rename columns, give "
            "--columns. Or train a model on the channels that it has, with --channels."
        )
        raise EdgeharError(
            f"{recording.name} lacks "
            f"{listed(dict.fromkeys(map(sensor_of, missing)) if len(missing) > 6 else missing)}. It has "
            f"{listed(have)}. {doubts or advice}"
        )
    return names
