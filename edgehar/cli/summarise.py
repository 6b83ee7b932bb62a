"""`edgehar summarise`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgehar.base.errors import EdgeharError
from edgehar.cli.flags import Command, Flag, with_group
from edgehar.cli.options import with_reading
from edgehar.cli.output import AsJson, note, print_table, progress_bars, say, show

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar.pipeline import Definitions

_MOST_SHOWN = 30  # people, or one person's days
_WORKER_BYTES = 400 << 20
_DEFINITIONS = {  # by field of `Definitions`
    "valid_hours": Flag(float, "HOURS", "The wear that makes a day valid. The default is 16."),
    "cut_points_mg": Flag(
        str,
        "MG,MG,MG",
        "Where light, moderate and vigorous begin: 40,100,400 by default.",
        "--cut-points",
    ),
    "unworn_minutes": Flag(float, "N", "Stillness that means not worn: 60 by default, and 0 for never."),
    "still_mg": Flag(float, "MG", "The standard deviation below which an axis is still. The default is 13."),
    "epoch_seconds": Flag(int, "N", "5, 10, 15, 20, 30 or, by default, 60."),
    "autocalibrate": Flag(
        bool, "", "Correct each sensor by gravity, as is the default.", "--autocalibrate/--no-autocalibrate"
    ),
}


def _with_definitions(command: Command) -> Command:
    return with_group(command, "definitions", {"Definitions": _DEFINITIONS}, _definitions)


def _definitions(given: dict[str, Any], _: dict[str, Any]) -> object:
    from edgehar.pipeline import Definitions

    if (cuts := given.get("cut_points_mg")) is not None:
        try:
            given["cut_points_mg"] = tuple(map(float, cuts.split(",")))
        except ValueError:
            raise EdgeharError(f"--cut-points takes numbers such as 40,100,400, not {cuts!r}.") from None
    return Definitions(**given)


@with_reading(without=("labels", "labels_zone"))
@_with_definitions
def summarise(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A study's folder or zip, or one recording.")],
    reading: "ReadOptions",
    definitions: "Definitions",
    out: Annotated[
        Path,
        typer.Option(metavar="FILE.csv", help="The days. Other tables and the quality page go beside it."),
    ] = Path("days.csv"),
    model: Annotated[
        str, typer.Option(metavar="BUNDLE", help="Names the activities and counts the steps.")
    ] = "everyday",
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Where days begin: Europe/Berlin or +02:00.")
    ] = None,
    epochs: Annotated[bool, typer.Option("--epochs", help="Also write a row for each minute.")] = False,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Recordings at once; by default one for each core.", rich_help_panel="Workers"
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Use this Dask scheduler's workers, which must see DATA at the same path.",
            rich_help_panel="Workers",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Turn a study's recordings into a table of person-days: wear, intensity, steps and activities."""
    from edgehar import pipeline
    from edgehar.jobs.workers import Workers, one_for_each_core

    is_chosen = workers is not None or scheduler is not None
    try:
        with progress_bars() as progress:
            result = pipeline.summarise(
                data,
                out,
                model=model,
                definitions=definitions,
                zone=timezone,
                epochs=epochs,
                reading=reading,
                workers=Workers(workers, scheduler) if is_chosen else one_for_each_core(_WORKER_BYTES),
                progress=progress,
            )
    except KeyboardInterrupt:
        note("Stopped. The same command goes on with the recordings that are not yet done.")
        raise
    show(result.summary(), as_json, _print)
    if result.resumed:
        note(f"An earlier run had measured {result.resumed} of the recordings.")
    note(f"Wrote {', '.join(map(str, result.written.values()))}")


def _print(summary: dict[str, Any]) -> None:
    people, days = summary["people"], [day for day in summary["days"] if day["date"]]
    if len(people) == 1:
        titles = [people[0]["person"], "Valid"]
        rows = [[day["date"], "yes" if day["valid"] else "no", *_figures(day)] for day in days]
    else:
        titles = ["Person", "Valid days"]
        rows = [[one["person"], f"{one['valid_days']} of {one['days']}", *_figures(one)] for one in people]
    print_table([*titles, "Worn h", "ENMO mg", "MVPA min", "Steps"], rows[:_MOST_SHOWN])
    if len(rows) > _MOST_SHOWN:
        say(f"There are {len(rows) - _MOST_SHOWN:,} more.")
    if len(people) > 1:
        say("The figures are means over each person's valid days.")


def _figures(row: dict[str, Any]) -> list[str]:
    hours = row["worn_minutes"] and row["worn_minutes"] / 60
    figures = (hours, ".1f"), (row["enmo_mg"], ".1f"), (row["mvpa_minutes"], ".0f"), (row["steps"], ",.0f")
    return ["-" if value is None else format(value, form) for value, form in figures]
