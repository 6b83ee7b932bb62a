"""`edgehar predict`."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgehar.cli.options import DATA_SET_ONLY, BundlePath, Engine, Hop, PlotFile, with_reading
from edgehar.cli.output import AsJson, duration, note, print_table, say
from edgehar.cli.streams import stop_if_unread

if TYPE_CHECKING:
    from edgehar.data import ReadOptions, RecordingFile
    from edgehar.pipeline import Predicted
    from edgehar.pipeline.timeline.activities import Timeline
    from edgehar.pipeline.timeline.text import Bout

MOST_SHOWN = 60  # bouts, and events


@with_reading(without=DATA_SET_ONLY)
def predict(
    bundle: BundlePath,
    files: Annotated[list[Path], typer.Argument(help="Recordings: files, or folders or zips of them.")],
    reading: "ReadOptions",
    out: Annotated[
        Path | None, typer.Option("--out", "--csv", metavar="FILE", help="Write every decision as CSV.")
    ] = None,
    plot: PlotFile = None,
    every: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            min=0,
            help="The screen shows each such period's main activity; 0 shows every change.",
        ),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Where days begin: Europe/Berlin or +02:00.")
    ] = None,
    unworn_minutes: Annotated[
        float, typer.Option(metavar="N", help="Stillness that means not worn; 0 for never.")
    ] = 60,
    hop: Hop = None,
    engine: Engine = "auto",
    as_json: AsJson = False,
) -> None:
    """Name the activities in recordings, and total them by day."""
    from edgehar.base.zones import zone_named
    from edgehar.data.reading.recording.recording_file import expected_seconds
    from edgehar.pipeline import predict_files
    from edgehar.pipeline.timeline.text import Bouts

    zone = zone_named(timezone) if timezone else None

    def print_timeline(recording: "RecordingFile", pieces: Iterator["Timeline"]) -> None:
        period = _period(expected_seconds(recording)) if every is None else every
        bouts = Bouts(period)
        for count, piece in enumerate(pieces):
            if not count:
                say(recording.name + f" (the main activity of every {duration(period)})" * bool(period))
                if piece.start and piece.start.utcoffset() == timedelta(0) and not zone:
                    note("Times and days are in UTC. For local ones, give --timezone.")
            _show_bouts(bouts.add(piece), piece, zone)
            if not (out or plot):
                stop_if_unread()
        _show_bouts(bouts.finish(), piece, zone)

    try:
        result = predict_files(
            bundle,
            files,
            reading=reading,
            out=out,
            plot=plot,
            json_to=sys.stdout if as_json else None,
            zone=zone,
            unworn_minutes=unworn_minutes,
            hop=hop,
            engine=engine,
            watch=None if as_json else print_timeline,
        )
    except KeyboardInterrupt:
        if out and Path(f"{out}.partial").exists():
            note(f"Stopped. The decisions so far are in {out}.partial.")
        raise
    if not as_json:
        for person, days in (result.people or {"": result.days}).items():
            _show_days(f"Totals of {person}" if person else "Totals", days, result.names)
        _show_findings(result)
    for path in filter(None, (out, plot)):
        note(f"Wrote {path}")


def _period(seconds: float) -> float:
    """Long enough that a recording of this length fits a few screens."""
    return 0 if seconds < 1200 else 60 if seconds < 4 * 3600 else 600


def _show_bouts(bouts: Iterable["Bout"], piece: "Timeline", zone: tzinfo | None) -> None:
    from edgehar.pipeline.timeline.text import clock_text

    for bout in bouts:
        confidence = f"{bout.confidence:.2f}" if bout.activity < len(piece.names) - 2 else ""
        name = piece.names[bout.activity].ljust(max(map(len, piece.names)))
        begun, length = clock_text(piece.start, bout.start, zone), duration(bout.end - bout.start)
        say(f"  {begun:>8}  {length:>9}  {name}  {confidence}".rstrip())
    sys.stdout.flush()


def _show_findings(result: "Predicted") -> None:
    from edgehar.pipeline.timeline.text import clock_text

    def moment(file: int, seconds: float) -> str:
        name, start = result.files[file]
        return f"{name}  " * (len(result.files) > 1) + clock_text(start, seconds, None)

    bouts = [
        [moment(b["file"], b["start"]), duration(b["end"] - b["start"]), b["label"], f"{b['count']:,}"]
        for b in result.bouts
    ]
    events = [[moment(e["file"], e["time"]), e["label"], f"{e['confidence']:.2f}"] for e in result.events]
    tables = (["Start", "Length", "Bout", "Count"], bouts), (["Time", "Event", "Confidence"], events)
    for titles, rows in tables:
        if rows:
            say("")
            print_table(titles, rows[:MOST_SHOWN])
        if len(rows) > MOST_SHOWN:
            say(f"There are {len(rows) - MOST_SHOWN:,} more, which --json lists.")
    if result.steps is not None:
        say(f"\nSteps: {result.steps:,}")


def _show_days(title: str, days: dict[str, dict[str, float]], names: Sequence[str]) -> None:
    seen = [name for name in dict.fromkeys(names) if any(name in seconds for seconds in days.values())]
    for first in range(0, len(days), 4):
        some = list(days)[first : first + 4]
        say("")
        print_table(
            [title, *some],
            [[name, *(duration(days[d][name]) if name in days[d] else "-" for d in some)] for name in seen],
        )
