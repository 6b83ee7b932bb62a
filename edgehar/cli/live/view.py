"""The live view: current activity, confidence, signal and timeline."""

import os
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len, set_cell_size
from rich.console import Console, ConsoleOptions
from rich.text import Text

from edgehar.cli.live.lines import UNKNOWN, answer, one_line
from edgehar.cli.live.plot import COLOURS, plot
from edgehar.runtime.channels import sensor_of, unit_of
from edgehar.runtime.decision.prediction import Prediction

SIGNAL_SECONDS = 6
TIMELINE_SECONDS = 60
QUIET_SECONDS = 3  # without samples, after which the last answer is no longer shown as current
_BAR = 10
_LEAST_REACH = {"m/s^2": 12.0, "rad/s": 2.0}  # so that the noise of a still sensor does not fill the plot
_LANE_COLOURS = "cyan", "magenta", "yellow", "green", "bright_blue", "bright_red"


class Moment(NamedTuple):
    clock: float  # seconds of signal shown so far
    label: str
    truth: str | None


class View:
    """Updated by the stream's thread and drawn by Rich's. It keeps only what is on the screen."""

    def __init__(self, title: str, classes: Sequence[str], channels: Sequence[str]) -> None:
        self._title, self._classes, self._channels = one_line(title), tuple(classes), tuple(channels)
        self._lock = threading.Lock()
        self._signal = np.full((2, len(channels)), np.nan, np.float32)
        self._moments: deque[Moment] = deque()
        self._latest: Prediction | None = None
        self._event: Moment | None = None  # the newest that was reported
        self._clock = self._since = 0.0
        self._heard: float | None = None

    def update(
        self,
        samples: NDArray[np.float32],
        rate_hz: float,
        predictions: Sequence[Prediction],
        truth: str | None = None,
    ) -> None:
        with self._lock:
            kept = max(2, round(SIGNAL_SECONDS * rate_hz))
            blank = np.full((max(0, kept - len(self._signal)), len(self._channels)), np.nan, np.float32)
            self._signal = np.concatenate([blank, self._signal, samples[-kept:]])[-kept:]
            self._clock += len(samples) / rate_hz
            self._heard = time.monotonic()
            for prediction in predictions:
                moment = Moment(
                    self._clock - predictions[-1].time + prediction.time, answer(prediction), truth
                )
                if not self._moments or self._moments[-1].label != moment.label:
                    self._since = moment.clock
                self._moments.append(moment)
                self._latest = prediction
                if prediction.event:
                    self._event = moment._replace(label=prediction.event)
            while len(self._moments) > 1 and self._moments[1].clock < self._clock - TIMELINE_SECONDS:
                self._moments.popleft()

    def finish(self) -> None:
        """The stream has ended, so its silence is no fault."""
        self._heard = None

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        # The fonts of Linux's own console have no braille.
        ascii_only = options.ascii_only or os.environ.get("TERM") == "linux"
        width, height = max(options.max_width, 40), console.size.height - 2
        with self._lock:
            sensors = list(dict.fromkeys(map(sensor_of, self._channels)))[: 2 if height >= 20 else 1]
            lanes = self._lanes(max(2, height - 6 - 3 * len(sensors)))
            margin = min(max(12, *(cell_len(one_line(name)) + 1 for name in lanes + sensors)), width // 3)
            rows = min(6, max(2, (height - 5 - len(lanes)) // len(sensors)))
            lines = [Text(self._title, "dim"), self._headline(ascii_only), Text()]
            for sensor in sensors:
                lines += self._sensor(sensor, margin, width - margin, rows, ascii_only)
            lines += [Text(), *self._timeline(lanes, margin, width, ascii_only)]
        for line in lines:
            if options.ascii_only:
                line.plain = line.plain.encode("ascii", "replace").decode()
            line.truncate(options.max_width, overflow="crop")
            yield line

    def _headline(self, ascii_only: bool) -> Text:
        if self._heard is not None and (quiet := time.monotonic() - self._heard) > QUIET_SECONDS:
            return Text(f" no signal for {quiet:.0f} s ", "bold reverse red")
        if self._latest is None:
            return Text("Filling the first window..." if self._clock else "Waiting for samples...")
        _, label, truth = self._moments[-1]
        line = Text.assemble((f" {one_line(label)} ", f"bold reverse {self._colour(label)}"), "  ")
        if self._event and (age := self._clock - self._event.clock) < TIMELINE_SECONDS:
            line.append(f" {one_line(self._event.label)} ", "bold reverse red")
            line.append(f" {age:.0f} s ago   ")
        if self._latest.count:
            line.append(f"count {self._latest.count:,}   ", "bold")
        if self._latest.known:
            line.append(f"confidence {self._latest.confidence:4.0%}   ")
        line.append(f"for {self._clock - self._since:.0f} s")
        if truth is not None:
            marks = ("(right)", "(wrong)") if ascii_only else "✓✗"
            line.append(f"   true: {one_line(truth)} ")
            line.append(*((marks[0], "green") if truth == label else (marks[1], "red")))
        return line

    def _sensor(self, sensor: str, margin: int, width: int, rows: int, ascii_only: bool) -> list[Text]:
        columns = [at for at, name in enumerate(self._channels) if sensor_of(name) == sensor][: len(COLOURS)]
        signal, unit = self._signal[:, columns], unit_of(self._channels[columns[0]])
        peak = float(np.abs(signal[np.isfinite(signal)]).max(initial=0))
        reach = max(peak, _LEAST_REACH.get(unit, 1e-9))
        name = Text(f"{one_line(sensor)} ")
        for column, colour in zip(columns, COLOURS, strict=False):
            name.append(one_line(self._channels[column].removeprefix(sensor).lstrip("_")), colour)
        sides = [name, Text(f"{'+-' if ascii_only else '±'}{reach:.2g} {unit}", "dim")]
        sides += [Text() for _ in range(rows - len(sides))]
        for side in sides:
            side.truncate(margin, overflow="crop", pad=True)
        drawn = plot(signal, reach, width, rows, ascii_only)
        return [Text.assemble(side, line) for side, line in zip(sides, drawn, strict=True)]

    def _lanes(self, most: int) -> list[str]:
        """The classes in their own order; where they do not all fit, those seen last."""
        recent = [name for moment in reversed(self._moments) for name in (moment.label, moment.truth)]
        names = dict.fromkeys([*self._classes, UNKNOWN])
        shown = [name for name in dict.fromkeys([*recent, *names]) if name in names][:most]
        return [name for name in names if name in shown]

    def _timeline(self, lanes: list[str], margin: int, width: int, ascii_only: bool) -> list[Text]:
        filled, empty, chosen, missed, idle = "#-#o." if ascii_only else "━─■□·"
        columns = width - margin - _BAR - 7
        clocks = self._clock - np.linspace(TIMELINE_SECONDS, 0, columns)
        moments = [Moment(-np.inf, "", None), *self._moments]
        found = np.searchsorted([moment.clock for moment in moments], clocks, side="right") - 1
        past = [moments[at] for at in found]
        scores = {} if self._latest is None else dict(zip(self._classes, self._latest.scores, strict=True))
        lines = []
        for name in lanes:
            colour, score = self._colour(name), float(scores.get(name, 0))
            bar = round(score * _BAR)
            line = Text(set_cell_size(one_line(name), margin - 1) + " ")
            if name in self._classes:
                line.append(filled * bar, colour).append(empty * (_BAR - bar), "bright_black")
                line.append(f" {score:4.0%}  ")
            else:
                line.append(" " * (_BAR + 7))
            marks = (chosen if m.label == name else missed if m.truth == name else idle for m in past)
            lane = Text("".join(marks), colour)
            lane.highlight_regex(f"[{idle}]+", "bright_black")
            lines.append(line.append(lane))
        key = f"{missed} true, but not chosen" if any(m.truth not in (None, m.label) for m in past) else ""
        scale = f"{TIMELINE_SECONDS} s ago".ljust(columns - 3) + "now"
        return [*lines, Text(set_cell_size(key, width - columns) + scale, "dim")]

    def _colour(self, label: str) -> str:
        if label not in self._classes:
            return "white"
        return _LANE_COLOURS[self._classes.index(label) % len(_LANE_COLOURS)]
