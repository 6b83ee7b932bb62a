"""One pass over the signals of a table that share a clock."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.errors import EdgeharError
from edgehar.data import limits
from edgehar.data.channel_faults import ChannelFaults
from edgehar.data.reading.columns.units import FASTEST_TURN
from edgehar.data.reading.formats.sheet import Rows
from edgehar.data.reading.log import Log
from edgehar.data.reading.recording.filler import CopiedSamples, FrozenAxis, HeldRows, placeholders
from edgehar.data.reading.recording.level_changes import LevelChanges
from edgehar.data.reading.recording.signal import Signal
from edgehar.data.reading.time import resampling
from edgehar.runtime.input.clock import Batch
from edgehar.runtime.input.interpolation import Piece, grid_rate
from edgehar.runtime.input.resampling import Resampler

LARGEST = 1e12  # beyond it a value is a fault, and sums of such values could overflow

_FILLER = "the acceleration is filler such as zeros, which loggers write while asleep or without a sample"


def partly_sound(values: NDArray[np.float32]) -> NDArray[np.bool_]:
    """[row], for [channel, row]: some channel has a value, and those that have none are NaN."""
    sound = abs(values) < LARGEST
    return np.asarray(sound.any(axis=0) & (sound | np.isnan(values)).all(axis=0))


class TagColumn:
    """A column of labels or people, kept as the times at which it changes."""

    def __init__(self, column: int, shown: str) -> None:
        self.column, self._shown = column, shown
        self._codes: dict[bytes, int] = {}
        self._times: list[NDArray[np.float64]] = []
        self._changes: list[NDArray[np.int64]] = []

    @property
    def names(self) -> list[str]:
        return [name.decode(errors="replace") for name in self._codes]

    def encode(self, cells: NDArray[np.bytes_]) -> NDArray[np.int64]:
        starts = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))[: len(cells)]
        codes = [self._codes.setdefault(cell.strip(), len(self._codes)) for cell in cells[starts].tolist()]
        if len(self._codes) > limits.CLASSES:
            raise EdgeharError(
                f"{self._shown} has over {limits.CLASSES} different labels or people in column "
                f"{self.column + 1}. If it holds neither, give --columns label=none or person=none."
            )
        return np.repeat(np.array(codes, np.int64), np.diff(starts, append=len(cells)))

    def note(self, times: NDArray[np.float64], codes: NDArray[np.float32]) -> None:
        starts = np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))
        self._times.append(times[starts])
        self._changes.append(codes[starts].astype(np.int64))

    def at(self, times: NDArray[np.float64]) -> NDArray[np.int64]:
        """Positions in `names`."""
        if len(self._times) > 1:
            self._times, self._changes = [np.concatenate(self._times)], [np.concatenate(self._changes)]
        return self._changes[0][np.maximum(np.searchsorted(self._times[0], times, "right") - 1, 0)]


class Track:
    def __init__(self, sources: Sequence[tuple[Signal, str]], shift: float, with_tags: bool) -> None:
        """`sources` are signals with an axis each. The first row comes at `shift` seconds."""
        self.sources, self._shift = sources, shift
        self.table, self.clock, self._subset = sources[0][0].table, sources[0][0].clock, sources[0][0].subset
        shown = self.table.sheet.shown
        self.log, self.faults = Log(shown), ChannelFaults(len(sources))
        self.seconds = 0.0  # of samples given so far
        self._triples = {  # the rows of a batch's values that are a whole sensor
            signal: [row for row, (source, _) in enumerate(sources) if source is signal]
            for signal, _ in sources
            if signal.quantity in ("acc", "gyro") and sum(source is signal for source, _ in sources) == 3
        }
        rate = self.clock.rate_hz or 1
        self._held = {signal: HeldRows(rate) for signal in self._triples}
        self._copied = {signal: CopiedSamples(rate) for signal in self._triples}
        self._frozen = {signal: FrozenAxis(rate) for signal in self._triples if signal.quantity == "acc"}
        self._levels = {s: LevelChanges(rate, s.quantity, s.unit.name) for s in self._triples if s.unit.trust}
        columns = {"label": self.table.label_column, "person": self.table.person_column} if with_tags else {}
        self.tags = {role: TagColumn(column, shown) for role, column in columns.items() if column is not None}

    def warnings(self) -> list[str]:
        """After the pass. Where several sensors are held, the first speaks for all."""
        names = {"acc": "acceleration", "gyro": "rotation"}
        held = [text for signal, rows in self._held.items() for text in rows.warnings(names[signal.quantity])]
        held += [text for axis in self._frozen.values() for text in axis.warnings()]
        copied = [text for s, rows in self._copied.items() for text in rows.warnings(names[s.quantity])]
        changes = [text for levels in self._levels.values() for text in levels.warnings()]
        return self.log.warnings() + (held[:1] + copied[:1] + changes if self.clock.rate_hz else [])

    def pieces(self, rate_hz: float, aligned: bool) -> Iterator[Piece]:
        """The signals in SI units at `rate_hz`. Aligned pieces start on multiples of 1 / `rate_hz`."""
        own = grid_rate(self.clock.rate_hz or rate_hz, rate_hz, self.clock.is_exact)
        batches = self._untagged(
            resampling.spread(resampling.unwound(self.batches(), self.clock, self.log), self.clock, self.log)
        )
        resampler = Resampler(own, rate_hz, len(self.sources))
        start, given = 0.0, 0
        for piece in resampling.on_grid(batches, own, self.clock.gap, self.log, rate_hz if aligned else None):
            self.seconds += piece.values.shape[1] / own
            if piece.fresh:
                if len(rest := resampler.flush()):
                    yield Piece(start + given / rate_hz, rest.T, not given)
                start, given = piece.time, 0
            if len(samples := resampler.push(piece.values.T)):
                yield Piece(start + given / rate_hz, samples.T, not given)
                given += len(samples)
        if len(rest := resampler.flush()):
            yield Piece(start + given / rate_hz, rest.T, not given)

    def _untagged(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        count = len(self.sources)
        for batch in batches:
            for tags, codes in zip(self.tags.values(), batch.values[count:], strict=True):
                tags.note(batch.times, codes)
            yield Batch(batch.times, batch.values[:count], batch.lines)

    def columns(self) -> tuple[set[int], set[int]]:
        """Those to parse as numbers, and those to keep as text."""
        numbers = {signal.columns[axis] for signal, axis in self.sources}
        texts = {tags.column for tags in self.tags.values()}
        if stamps := self.clock.stamps:
            (texts if stamps.is_text else numbers).update(stamps.columns)
        if self._subset:
            texts.update(self._subset.columns)
        return numbers, texts - numbers

    def batches(self) -> Iterator[Batch]:
        """The good rows. Labels and people ride along as further channels, until the times are settled."""
        clock, stamps = self.clock, self.clock.stamps
        counted, rate = 0.0, clock.rate_hz or 1.0
        blanks: list[int] = []
        for rows in self.table.sheet.blocks(*self.columns()):
            stop_if_cancelled()
            for reason, seconds in rows.left_out.items():
                self.log.leave_out(reason, seconds)
            values = self._values(rows)
            good = self._sound(values)
            if self.table.options.keep_nan and not good.all():
                good |= partly_sound(values[: len(self.sources)]) & ~rows.broken
            own = self._own(rows, values)
            if stamps:
                times = stamps.read(rows) * clock.tick
                times += self._shift - clock.first
                good &= (times > -LARGEST) & (times < LARGEST)
                good[: np.searchsorted(rows.lines, clock.first_line)] = False
            else:
                steps = own / rate
                if clock.blanks_split:
                    blanks += rows.blanks
                    after = np.searchsorted(rows.lines, blanks)
                    steps[after[after < len(steps)]] += 2 * clock.gap
                    blanks = blanks[-1:] if len(after) and after[-1] == len(steps) else []
                times = np.cumsum(steps) + (counted + self._shift - 1 / rate)
                counted += float(steps.sum())
            bad = own & ~good
            self.log.bad_lines.add(rows.lines[bad])
            self.log.rows += len(bad) - int(np.count_nonzero(bad))
            batch, good = Batch(times, values, rows.lines), good & own
            self._drop_placeholders(values, good)
            if not good.all():
                batch = batch[good]
            for row, tags in enumerate(self.tags.values(), len(self.sources)):
                batch.values[row] = tags.encode(rows.texts[tags.column][good])
            if len(batch):
                self._check(batch)
                yield batch

    def _values(self, rows: Rows) -> NDArray[np.float32]:
        values = np.zeros((len(self.sources) + len(self.tags), len(rows.lines)), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            for out, (signal, axis) in zip(values, self.sources, strict=False):
                np.multiply(signal.written(rows, axis), signal.unit.factor, out=out, casting="unsafe")
        return values

    def _drop_placeholders(self, values: NDArray[np.float32], good: NDArray[np.bool_]) -> None:
        """Left in, they would read as free fall or as a crash."""
        for signal, axes in self._triples.items():
            if signal.cannot_be_zero and len(rows := placeholders([values[axis] for axis in axes])):
                count = int(np.count_nonzero(good[rows]))
                good[rows] = False
                if count and self.clock.rate_hz:
                    self.log.leave_out(_FILLER, count / self.clock.rate_hz)

    @staticmethod
    def _sound(values: NDArray[np.float32]) -> NDArray[np.bool_]:
        if values.size and values.min() > -LARGEST and values.max() < LARGEST:
            return np.ones(values.shape[1], bool)
        return np.asarray((abs(values) < LARGEST).all(axis=0))

    def _own(self, rows: Rows, values: NDArray[np.float32]) -> NDArray[np.bool_]:
        """The rows that ought to hold these signals."""
        if self._subset is None:
            return np.ones(len(rows.lines), bool)
        if not self._subset.marks:
            return np.asarray(~np.isnan(values[: len(self.sources)]).all(axis=0) | rows.broken)
        is_unmarked = rows.texts[self._subset.columns[0]] == b""
        return np.asarray(self._subset.within(rows) | (rows.broken & is_unmarked))

    def _check(self, batch: Batch) -> None:
        triples = {signal: [batch.values[axis] for axis in axes] for signal, axes in self._triples.items()}
        accs = [axes for signal, axes in triples.items() if signal.quantity == "acc"]
        acc = accs[0] if len(accs) == 1 else ()
        for signal, axes in triples.items():
            self._held[signal].add(axes, batch.lines, acc)
            self._copied[signal].add(axes, batch.lines)
        for signal, levels in self._levels.items():
            levels.add(triples[signal], batch.lines, acc)
        for signal, frozen in self._frozen.items():
            frozen.add(triples[signal], batch.lines)
        peaks = self.faults.add(batch.values[: len(self.sources)])
        for (signal, _), peak, values in zip(self.sources, peaks, batch.values, strict=False):
            is_suspect = signal.is_guessed_radians and peak > FASTEST_TURN
            if is_suspect and np.mean(fast := abs(values) > FASTEST_TURN) > 0.01:
                raise EdgeharError(
                    f"{self.log.shown}: the rotation began like rad/s, but from line "
                    f"{batch.lines[fast.argmax()]} it is too fast for that. Give --gyro-unit deg/s, or "
                    "--gyro-unit rad/s to insist."
                )
