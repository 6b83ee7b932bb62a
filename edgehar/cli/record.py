"""`edgehar record`."""

import math
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgehar.cli.options import DATA_SET_ONLY, with_reading
from edgehar.cli.output import AsJson, note, print_json, printable, say
from edgehar.cli.source_options import SourceName, Token, UnitNames, stopped_by_signals, with_units

if TYPE_CHECKING:
    from edgehar.data import ReadOptions


@with_reading(without=DATA_SET_ONLY)
def record(
    source: SourceName,
    person: Annotated[str, typer.Option(help="Who wears the sensor.")],
    activity: Annotated[str, typer.Option(help="What they do. `background` is for everyday movement.")],
    out: Annotated[Path, typer.Option(help="The data set's folder. Earlier recordings in it are kept.")],
    reading: "ReadOptions",
    seconds: Annotated[float | None, typer.Option(help="Stop after so long, not on Ctrl-C.")] = None,
    countdown: Annotated[float, typer.Option(help="Seconds to get ready in, which are not saved.")] = 3,
    speed: Annotated[float, typer.Option(help="For a file: 1 replays in real time, 0 flat out.")] = 0,
    units: UnitNames = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Save a labelled recording as OUT/PERSON/ACTIVITY/DATE_TIME.csv, which `train` reads."""
    from edgehar import sources

    status = Status(activity, seconds)
    opened = sources.open_source(
        source, reading=with_units(reading, units), speed=speed, token=token, notify=status.tell
    )
    try:
        with stopped_by_signals(opened):
            saved = sources.record(
                opened, out, person, activity, seconds=seconds, countdown=countdown, on_time=status.show
            )
    finally:
        status.clear()
    if as_json:
        print_json(asdict(saved))
    else:
        say(f"Saved {saved.seconds:.1f} s at {saved.rate_hz:g} Hz in {', '.join(map(str, saved.files))}")


class Status:
    """The countdown, and on a terminal a line that counts the seconds saved."""

    def __init__(self, activity: str, seconds: float | None) -> None:
        self._activity, self._goal = printable(activity), f" of {seconds:g}" if seconds else ""
        self._shown: int | None = None
        self._width = 0

    def show(self, seconds: float) -> None:
        whole, earlier = math.floor(round(seconds, 3)), self._shown
        self._shown = whole
        if whole == earlier:
            return
        if whole < 0:
            self.tell(f"Get ready for {self._activity}: {-whole}")
            return
        if earlier is None or earlier < 0:
            self.tell(f"Recording {self._activity}. Ctrl-C stops and keeps it.")
        if sys.stderr.isatty():
            line = f"\r{whole}{self._goal} s saved "
            self._width = len(line)
            print(line, end="", file=sys.stderr, flush=True)

    def tell(self, message: str) -> None:
        self.clear()
        note(message)

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * (self._width + 2) + "\r", end="", file=sys.stderr, flush=True)
            self._width = 0
