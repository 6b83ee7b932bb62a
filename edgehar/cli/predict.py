"""`edgehar predict`."""

import json
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import timedelta, tzinfo
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from edgehar.cli.inspect import duration
from edgehar.cli.output import AsJson, note, print_table, say
from edgehar.cli.reading_options import DATA_SET_ONLY, with_reading
from edgehar.cli.streams import stop_if_unread

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar.pipeline.timeline.activities import Timeline
    from edgehar.pipeline.timeline.text import Bout


@with_reading(without=DATA_SET_ONLY)
def predict(
    bundle: Annotated[Path, typer.Argument(help="The folder that `edgehar export` wrote.")],
    files: Annotated[list[Path], typer.Argument(help="Recordings: files, or folders or zips of them.")],
    reading: "ReadOptions",
    out: Annotated[
        Path | None, typer.Option("--out", "--csv", metavar="FILE", help="Write every decision as CSV.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the timeline: .png, .svg or .pdf.")
    ] = None,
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
    hop: Annotated[int | None, typer.Option(metavar="SAMPLES", help="From one decision to the next.")] = None,
    engine: Annotated[str, typer.Option(help="auto, native, tflite, onnx or numpy.")] = "auto",
    as_json: AsJson = False,
) -> None:
    """Name the activities in recordings, and total them by day."""
    from edgehar import Recognizer
    from edgehar.data.reading.recording.recording_file import expected_seconds
    from edgehar.data.reading.study.opening import open_recordings
    from edgehar.pipeline.timeline import text as text
    from edgehar.pipeline.timeline.activities import NOT_WORN
    from edgehar.pipeline.timeline.activities import predict as timeline_of
    from edgehar.pipeline.timeline.plot import TimelinePlot
    from edgehar.pipeline.timeline.totals import DailyTotals, local, zone_named
    from edgehar.runtime.bundle import Bundle

    zone = zone_named(timezone) if timezone else None
    picture = TimelinePlot(plot, zone) if plot else None
    model = Bundle.load(bundle)
    recognizer, totals = Recognizer(model, engine, hop=hop), DailyTotals(zone)
    recordings = open_recordings(files, replace(reading, keep_nan=model.outlives_channels))
    with ExitStack() as stack:
        table = stack.enter_context(_growing_csv(out, text.CSV_HEADER, files)) if out else None
        # Held on disk until the end, so that an error leaves no half of a JSON object.
        items = stack.enter_context(tempfile.TemporaryFile("w+")) if as_json else None
        for number, recording in enumerate(recordings):
            period = _period(expected_seconds(recording)) if every is None else every
            bouts = text.Bouts(period)
            for count, piece in enumerate(timeline_of(recognizer, recording, unworn_minutes=unworn_minutes)):
                totals.add(piece)
                if table:
                    table.write(text.csv_rows(recording.name, piece, zone))
                    table.flush()
                if picture:
                    picture.add(recording.name, piece)
                if items:
                    items.write(", " * bool(number or count) + text.json_items(number, piece))
                    continue
                if not count:
                    say(recording.name + f" (the main activity of every {duration(period)})" * bool(period))
                    if piece.start and piece.start.utcoffset() == timedelta(0) and not zone:
                        note("Times and days are in UTC. For local ones, give --timezone.")
                _show_bouts(bouts.add(piece), piece, zone)
                if not (out or plot):
                    stop_if_unread()
            _show_bouts(bouts.finish(), piece, zone)
        days = totals.days()
        if picture:
            picture.save()
        if items:
            about = {
                "files": [
                    {"name": r.name, "start": r.start and local(r.start, 0, zone).isoformat()}
                    for r in recordings
                ],
                "days": [
                    {
                        "day": day,
                        "minutes": {
                            name: round(s / 60, 3) for name, s in seconds.items() if name != NOT_WORN
                        },
                        "not_worn_minutes": round(seconds.get(NOT_WORN, 0) / 60, 3),
                    }
                    for day, seconds in days.items()
                ],
            }
            sys.stdout.write(json.dumps(about)[:-1] + ', "predictions": [')
            items.seek(0)
            shutil.copyfileobj(items, sys.stdout)
            print("]}")
        else:
            _show_days(days, piece.names)
    for path in filter(None, (out, plot)):
        note(f"Wrote {path}")


def _period(seconds: float) -> float:
    """Long enough that a recording of this length fits a few screens."""
    return 0 if seconds < 1200 else 60 if seconds < 4 * 3600 else 600


@contextmanager
def _growing_csv(path: Path, header: str, sources: Sequence[Path]) -> Iterator[IO[str]]:
    """Rows go to NAME.partial, which can be watched and outlives Ctrl-C, and becomes NAME when complete."""
    from edgehar.base.atomic import growing_file
    from edgehar.base.ownership import FileKind, left_alone

    if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
        raise left_alone(path, "it is being read")
    try:
        with growing_file(path, FileKind("a timeline", header.encode(), len(header)).check) as table:
            table.write(header)
            yield table
    except KeyboardInterrupt:
        note(f"Stopped. The decisions so far are in {path}.partial.")
        raise typer.Exit(130) from None


def _show_bouts(bouts: Iterable["Bout"], piece: "Timeline", zone: tzinfo | None) -> None:
    from edgehar.pipeline.timeline.text import clock_text

    for bout in bouts:
        confidence = f"{bout.confidence:.2f}" if bout.activity < len(piece.names) - 2 else ""
        name = piece.names[bout.activity].ljust(max(map(len, piece.names)))
        begun, length = clock_text(piece.start, bout.start, zone), duration(bout.end - bout.start)
        say(f"  {begun:>8}  {length:>9}  {name}  {confidence}".rstrip())
    sys.stdout.flush()


def _show_days(days: dict[str, dict[str, float]], names: Sequence[str]) -> None:
    seen = [name for name in names if any(name in seconds for seconds in days.values())]
    for first in range(0, len(days), 4):
        some = list(days)[first : first + 4]
        say("")
        print_table(
            ["Totals", *some],
            [[name, *(duration(days[d][name]) if name in days[d] else "-" for d in some)] for name in seen],
        )
