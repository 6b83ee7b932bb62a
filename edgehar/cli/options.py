"""The flags that several commands share, declared once."""

import functools
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer

import edgehar_firmware
from edgehar.cli.flags import Command, Flag, with_group

BundlePath = Annotated[
    Path,
    typer.Argument(
        metavar="BUNDLE", help="What `edgehar export` wrote: the folder, a zip of it, or its model.edgehar."
    ),
]
Hop = Annotated[
    int | None,
    typer.Option(
        metavar="SAMPLES",
        help="From one decision to the next, at the model's rate.",
        rich_help_panel="Running the model",
    ),
]
Engine = Annotated[
    str, typer.Option(help="auto, native, tflite, onnx or numpy.", rich_help_panel="Running the model")
]
PlotFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw it: .png, .svg or .pdf.")]
ReportFile = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.html", help="Also write a report with diagnostics.")
]

_MOST = "The most {} that the model and its runtime may take on a Cortex-M4, as in 64K."
_BUDGET = {
    "flash": Flag(str, "SIZE", _MOST.format("flash"), "--max-flash"),
    "ram": Flag(str, "SIZE", _MOST.format("RAM"), "--max-ram"),
}
_WORKERS = {
    "count": Flag(int, "N", "Run this many jobs at once on this computer. 1 needs no Dask.", "--workers"),
    "scheduler": Flag(
        str, "ADDRESS", "Run the jobs on the workers of this Dask scheduler, such as tcp://10.0.0.5:8786."
    ),
}
_JOINING = {
    "background": Flag(list[str], "PATH", "Recordings of everyday movement, whatever their labels."),
    "rename": Flag(str, "OLD=NEW,...", "Rename or merge classes. OLD is a glob, and the first match wins."),
}
_READING = {  # by field of `ReadOptions`
    "rate_hz": Flag(float, "HZ", "Samples a second, for files without a clock.", "--rate"),
    "time_unit": Flag(str, "UNIT", "The clock's unit: s, ms, us, ns, or ticks as in 32768Hz."),
    "acc_unit": Flag(str, "UNIT", "m/s^2, g, mg, or a count's worth as in '1/4096 g'."),
    "gyro_unit": Flag(str, "UNIT", "rad/s, deg/s, or a count's worth as in '1/131 deg/s'."),
    "signs": Flag(str, "android|ios", "Lying face up, Android reads z = +9.8 m/s^2 and iOS reads -1 g."),
    "axes": Flag(str, "X,Y,Z", "Where x, y and z are found, for a sensor mounted differently: y,-x,z."),
    "columns": Flag(str, "NAMES", "Every column in order (time,-,acc_x,...), or some (acc_x=AX1,label=7)."),
    "max_gap": Flag(float, "SECONDS", "A longer gap splits the recording. The default is 0.5."),
    "date_order": Flag(str, "dmy|mdy|ymd", "How to read a date such as 03/04/2024."),
    "encoding": Flag(str, "NAME", "A legacy code page other than cp1252."),
    "layout": Flag(
        str, "LEVELS", "What the folders stand for: person/activity, activity/person, */person, ..."
    ),
    "labels": Flag(str, "FILE", "A table with the columns start, end and label."),
    "labels_zone": Flag(str, "ZONE", "The time zone of that table's times: Europe/Berlin, +01:00, UTC."),
}
DATA_SET_ONLY = ("layout", "labels", "labels_zone")


def with_reading(command: Command | None = None, *, without: Collection[str] = ()) -> Any:
    """Give a command the reading flags. It receives them as `reading`, a `ReadOptions`.

    `without` names the fields whose flags the command does not want, or declares itself.
    """
    if command is None:
        return functools.partial(with_reading, without=without)
    flags = {name: flag for name, flag in _READING.items() if name not in without}
    return with_group(command, "reading", {"Reading files": flags}, _reading)


def _reading(given: dict[str, Any], _: dict[str, Any]) -> object:
    from edgehar.data import ReadOptions

    return ReadOptions(**given)


def with_data(about: str, default: str | None = None) -> Callable[[Command], Command]:
    """Give a command `--data`, `--background` and `--rename`. It receives them as `data`."""
    own = {"data": Flag(list[str], "DATA", f"{about} Repeat it to bring sets together.")}

    def gather(given: dict[str, Any], _: dict[str, Any]) -> object:
        from edgehar.data.sources import Sources

        data, background = tuple(given.get("data", ())), tuple(given.get("background", ()))
        if len(data) > 1 or background or "rename" in given:
            return Sources(data, background, given.get("rename", ""))
        return data[0] if data else default

    return lambda command: with_group(command, "data", {None: own, "Choosing data": _JOINING}, gather)


def with_budget(command: Command) -> Command:
    """Give a command `--max-flash` and `--max-ram`. It receives them as `budget`."""
    return with_group(
        command, "budget", {"Budget": _BUDGET}, lambda given, _: edgehar_firmware.Budget(**given)
    )


def with_workers(command: Command) -> Command:
    """Give a command `--workers` and `--scheduler`. It receives them as `workers`."""
    return with_group(command, "workers", {"Workers": _WORKERS}, _workers)


def _workers(given: dict[str, Any], _: dict[str, Any]) -> object:
    from edgehar.jobs import Workers

    return Workers(**given)


def names_in(text: str) -> list[str]:
    """The names between commas, each once."""
    return list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))
