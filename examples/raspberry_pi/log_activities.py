"""Append each finished activity to a CSV file: its start, its end and its name. The systemd unit runs this.

A model that counts also fills activities-counts.csv, and one that has events activities-events.csv.

python log_activities.py BUNDLE activities.csv --source mpu6050
"""

import argparse
import csv
import os
import signal
import time
from collections import Counter
from datetime import datetime
from pathlib import Path

from edgehar import EdgeharError, Prediction, Recognizer
from edgehar.data import ReadOptions
from edgehar.sources import Source, open_source, recognise


def append_row(log: Path, **cells: object) -> None:
    """The file is opened for each row, so that it can be moved away at any time."""
    with log.open("a", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        if not file.tell():
            rows.writerow(cells)
        # A spreadsheet would run a name that begins like a formula.
        rows.writerow("'" * text.startswith(tuple("=+-@")) + text for text in map(str, cells.values()))


def moment(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).astimezone().isoformat(timespec="seconds")


def append(log: Path, activity: str, start: float, end: float) -> None:
    append_row(log, start=moment(start), end=moment(end), activity=activity, seconds=f"{end - start:.1f}")


class Bout:
    """The set or walk in hand. It is named after the label that most of its decisions gave."""

    def __init__(self, log: Path) -> None:
        self._log, self._count, self._reached = log, 0, 0.0
        self._labels: Counter[str] = Counter()

    def follow(self, prediction: Prediction, origin: float) -> None:
        if not prediction.count:
            self.finish()
            return
        self._count, self._reached = prediction.count, origin + prediction.time
        self._labels[prediction.label] += 1

    def finish(self) -> None:
        if self._count:
            activity = self._labels.most_common(1)[0][0]
            append_row(self._log, end=moment(self._reached), activity=activity, count=self._count)
        self._count = 0
        self._labels.clear()


def log_activities(bundle: Path, source: Source, log: Path, hop_seconds: float) -> None:
    """Each decision stands for the `hop_seconds` before it."""
    current, began, reached = None, 0.0, 0.0
    opened = origin = time.time()
    bout, events = Bout(log.with_stem(f"{log.stem}-counts")), log.with_stem(f"{log.stem}-events")
    try:
        for block, predictions in recognise(bundle, source):
            # The sensor's clock drifts, and a Pi sets its own only once it has a network.
            origin = time.time() - block.times[-1] if source.is_live else opened
            for prediction in predictions:
                bout.follow(prediction, origin)
                if prediction.event:
                    append_row(events, time=moment(origin + prediction.time), event=prediction.event)
                if prediction.ended and current:
                    append(log, current, origin + began, origin + reached)
                    current = None
                if prediction.started:
                    current, began = prediction.started, prediction.time - hop_seconds
                    print(current, flush=True)
                reached = prediction.time
    finally:
        bout.finish()
        if current:
            append(log, current, origin + began, origin + reached)


def main() -> None:
    parser = argparse.ArgumentParser(description="Keep a log of the wearer's activities.")
    parser.add_argument("bundle", type=Path)
    parser.add_argument("log", type=Path)
    parser.add_argument("--source", default="mpu6050", help="as for `edgehar stream`")
    parser.add_argument("--axes", help="for a sensor that is mounted differently, as in y,-x,z")
    parser.add_argument("--acc-unit", help="of a serial board, as in g or '1/4096 g'")
    parser.add_argument("--gyro-unit", help="of a serial board, as in deg/s or '1/131 deg/s'")
    parser.add_argument("--columns", help="of a serial board, as in acc_x,acc_y,acc_z,-,gyro_x,gyro_y,gyro_z")
    arguments = parser.parse_args()
    try:
        model = Recognizer(arguments.bundle)
        reading = ReadOptions(
            axes=arguments.axes,
            acc_unit=arguments.acc_unit,
            gyro_unit=arguments.gyro_unit,
            columns=arguments.columns,
        )
        token = os.environ.get("EDGEHAR_TOKEN")
        source = open_source(
            arguments.source, model.channels, preferred_hz=model.rate_hz, reading=reading, token=token
        )
        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, lambda *_: source.stop())
        log_activities(arguments.bundle, source, arguments.log, model.hop / model.rate_hz)
    except (EdgeharError, OSError) as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
