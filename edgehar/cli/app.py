"""The `edgehar` command. Command modules import their libraries when they run, which keeps `--help` quick."""

import sys
import warnings
from typing import Annotated

import typer

from edgehar import __version__
from edgehar.base.errors import EdgeharError, system_message
from edgehar.cli import apps
from edgehar.cli.bench import bench
from edgehar.cli.calibrate import calibrate
from edgehar.cli.compare import compare
from edgehar.cli.demo import demo
from edgehar.cli.evaluate import evaluate
from edgehar.cli.export import export
from edgehar.cli.firmware import check_board, firmware, update_board
from edgehar.cli.flags import Command
from edgehar.cli.help import PanelledCommand
from edgehar.cli.inspect import inspect
from edgehar.cli.output import note
from edgehar.cli.predict import predict
from edgehar.cli.rank import rank
from edgehar.cli.record import record
from edgehar.cli.stream import stream
from edgehar.cli.streams import guarded_streams
from edgehar.cli.summarise import summarise
from edgehar.cli.train import train

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"edgehar {__version__}")
        raise typer.Exit


@app.callback()
def edgehar(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """From wearable-sensor recordings to an activity recogniser running on a device.

    `edgehar COMMAND --help` has the flags of a command, and an example.
    """


_JOBS: dict[str, list[tuple[Command, str]]] = {  # each job's commands, with an example's arguments
    "Start here": [(demo, "")],
    "Gather data": [
        (record, "--source serial:COM3 --person ann --activity squat --out data"),
        (inspect, "my-data --plot signals.png"),
    ],
    "Make a model": [
        (train, "--data my-data"),
        (evaluate, "--data my-data --int8 --report report.html"),
        (export, "--model phaser --int8 --data my-data"),
        (calibrate, "phaser-int8 --data ann-data --out ann-int8"),
    ],
    "Use a model": [
        (predict, "phaser-int8 week.csv --out timeline.csv"),
        (summarise, "my-study --out days.csv --timezone Europe/London"),
        (stream, "phaser-int8 --source serial:/dev/ttyACM0"),
    ],
    "Put it on a device": [
        (apps.app, "everyday --platform web"),
        (firmware, "phaser-int8 --board cortex-m4 --run"),
        (check_board, "phaser-int8 --port /dev/ttyACM0"),
        (update_board, "phaser-int8 --port /dev/ttyACM0"),
        (bench, "phaser-int8 --hop 8"),
    ],
    "Study models and placements": [
        (compare, "--data my-data --models phaser,fcn --presets tiny,default"),
        (rank, "--data my-data --accuracy --plot rank.png"),
    ],
}
for job, examples in _JOBS.items():
    for command, example in examples:
        name = command.__name__.replace("_", "-")
        epilog = f"Example:\n\nedgehar {name} {example}".rstrip()
        app.command(name, cls=PanelledCommand, rich_help_panel=job, epilog=epilog)(command)


def main() -> None:
    """Run a command. A user's mistake is one message and exit status 2."""
    warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
    try:
        with guarded_streams():
            app()
    except KeyboardInterrupt:  # Typer catches it only once it has built the commands
        sys.exit(130)
    except (EdgeharError, OSError) as error:
        note(f"Error: {system_message(error) if isinstance(error, OSError) else error}")
        sys.exit(2)
