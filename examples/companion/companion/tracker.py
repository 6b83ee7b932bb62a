"""From the sensors to the present activity and the day's totals, on a thread of its own."""

import hashlib
import threading
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from companion.sensors import Sensors
from companion.totals import Totals
from companion.walkthrough import Walkthrough
from edgehar import EdgeharError, Prediction, Recognizer
from edgehar_calib import fit_to_wearer

LATE_SECONDS = 0.6  # behind the schedule, after which the missed samples are a gap
FROZEN_SECONDS = 3.0  # of equal samples; plyer repeats the last reading of a sensor that has stopped
STOPPED = "The phone's sensors have stopped. Nothing is counted until they are back."
NO_FIT = "This model watches for events, so it cannot be fitted to you."


@dataclass(frozen=True)
class Step:
    """Where the walk-through stands."""

    phase: str  # as `Walkthrough.phase`; while it is `done`, the model is being fitted
    activity: str | None
    number: int
    count: int
    seconds_left: float


@dataclass(frozen=True)
class State:
    latest: Prediction | None
    totals: dict[str, float]
    step: Step | None
    notice: str
    counts: dict[str, int]  # the day's events, and the repetitions and steps of its finished bouts


class Tracker:
    """The screen calls `state` and the commands; the sensor thread calls `feed`."""

    def __init__(self, bundle: bytes | Path, sensors: Sensors, folder: Path) -> None:
        self._bundle, self._sensors = bundle, sensors
        self._totals = Totals(folder / "totals")
        self._lock = threading.Lock()
        self._running = threading.Event()
        self._thread: threading.Thread | None = None
        self._latest: Prediction | None = None
        self._walkthrough: Walkthrough | None = None
        self._bout: tuple[date, int] | None = None  # the day and the count of the set or walk in hand
        self._bout_labels: Counter[str] = Counter()
        self._last: list[float] = []
        self._changed = 0.0  # when a sample last differed from the one before
        self.notice = ""

        # A fit belongs to the model that it was made from, so an update of the app starts afresh.
        identity = bundle if isinstance(bundle, bytes) else (bundle / "manifest.json").read_bytes()
        self._fitted = folder / f"fitted-{hashlib.sha256(identity).hexdigest()[:12]}"
        self._recognizer = Recognizer(bundle)
        if self._fitted.exists():
            try:
                self._recognizer = Recognizer(self._fitted)
            except EdgeharError:
                self.notice = "Your fit could not be read. Please fit the app to you again."

    def start(self) -> None:
        if self._thread is None:
            self._sensors.start()
            self._running.set()
            self._thread = threading.Thread(target=self._poll, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        if self._thread is not None:
            self._running.clear()
            self._thread.join()
            self._thread = None
            self._sensors.stop()
        with self._lock:
            self._interrupt()
            self._totals.save()

    def state(self, day: date) -> State:
        with self._lock:
            step = None
            if walk := self._walkthrough:
                step = Step(walk.phase, walk.activity, walk.step + 1, len(walk.activities), walk.seconds_left)
            return State(self._latest, self._totals.of(day), step, self.notice, self._totals.counts(day))

    def feed(self, sample: Sequence[float], second: float, day: date) -> None:
        with self._lock:
            recognizer, walk = self._recognizer, self._walkthrough
            if self._has_stopped(sample, second):
                return
            if walk is None:
                for self._latest in recognizer.push([sample], [second]):
                    if self._latest.activity is not None:
                        self._totals.add(day, self._latest.activity, recognizer.hop / recognizer.rate_hz)
                    self._count(self._latest, day)
                return
            walk.add(sample)
            self._sensors.ask_for(walk.activity)
            if walk.phase != "done":
                return
        self._fit(walk)

    def _has_stopped(self, sample: Sequence[float], second: float) -> bool:
        """An accelerometer at rest may read the same for long, but a gyroscope flickers."""
        if list(sample) != self._last or not any("gyro" in name for name in self._recognizer.channels):
            self._last, self._changed = list(sample), second
            self.notice = "" if self.notice == STOPPED else self.notice
        elif second - self._changed > FROZEN_SECONDS:
            self.notice = STOPPED
            self._interrupt()
        return self.notice == STOPPED

    def begin_walkthrough(self) -> None:
        with self._lock:
            if self._recognizer.thresholds:  # and nobody should be asked to act out a fall
                self.notice = NO_FIT
                return
            activities = [name for name in self._recognizer.classes if name != "background"]
            self._walkthrough = Walkthrough(activities, self._recognizer.rate_hz)

    def begin_take(self) -> None:
        with self._lock:
            if self._walkthrough:
                self._walkthrough.begin()

    def skip_take(self) -> None:
        with self._lock:
            if self._walkthrough:
                self._walkthrough.skip()

    def end_walkthrough(self) -> None:
        with self._lock:
            self._walkthrough = None
            self._sensors.ask_for(None)
            self._interrupt()

    def _count(self, prediction: Prediction, day: date) -> None:
        if prediction.event:
            self._totals.add_count(day, prediction.event, 1)
            self.notice = f"Noticed at {time.strftime('%H:%M')}: {prediction.event}"
        if prediction.count:
            self._bout = day, prediction.count
            self._bout_labels[prediction.label] += 1
        else:
            self._end_bout()

    def _end_bout(self) -> None:
        """It goes to the label that most of its decisions gave."""
        if self._bout:
            day, count = self._bout
            self._totals.add_count(day, self._bout_labels.most_common(1)[0][0], count)
        self._bout = None
        self._bout_labels.clear()

    def _interrupt(self) -> None:
        self._end_bout()
        self._latest = None
        self._recognizer.gap(0)  # the timestamps will show how long it was
        if self._walkthrough:
            self._walkthrough.interrupt()

    def _fit(self, walk: Walkthrough) -> None:
        """Always from the model as it was shipped, so that fits do not pile up."""
        try:
            if not walk.takes:
                raise EdgeharError("Every activity was skipped, so nothing has changed.")
            fit = fit_to_wearer(self._bundle, walk.takes)
            if fit.changed:
                fit.save(self._fitted)
                self._recognizer = Recognizer(fit.bundle)
            self.notice = f"Fitted to you. {fit.reason}" if fit.changed else fit.reason
        except (EdgeharError, OSError) as error:
            self.notice = str(error)
        self.end_walkthrough()

    def _poll(self) -> None:
        due = time.monotonic()
        while self._running.is_set():
            due += 1 / self._recognizer.rate_hz
            time.sleep(max(0.0, due - time.monotonic()))
            if time.monotonic() - due > LATE_SECONDS:
                due = time.monotonic()
                with self._lock:
                    if self._walkthrough:
                        self._walkthrough.interrupt()
            if sample := self._sensors.read():
                self.feed(sample, due, date.today())
