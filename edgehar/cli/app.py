"""The `edgehar` command. Command modules import their libraries when they run, which keeps `--help` quick."""

import sys
import warnings
from typing import Annotated

import typer

from edgehar import __version__
from edgehar.base.errors import EdgeharError, system_message
from edgehar.cli.bench import bench
from edgehar.cli.calibrate import calibrate
from edgehar.cli.compare import compare
from edgehar.cli.demo import demo
from edgehar.cli.evaluate import evaluate
from edgehar.cli.export import export
from edgehar.cli.firmware import check_board, firmware
from edgehar.cli.inspect import inspect
from edgehar.cli.output import note
from edgehar.cli.predict import predict
from edgehar.cli.rank import rank
from edgehar.cli.record import record
from edgehar.cli.stream import stream
from edgehar.cli.streams import guarded_streams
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
    """From wearable-sensor recordings to an activity recogniser running on a device."""


app.command()(demo)
app.command()(inspect)
app.command()(train)
app.command()(evaluate)
app.command()(compare)
app.command()(rank)
app.command()(export)
app.command()(predict)
app.command()(stream)
app.command()(record)
app.command()(calibrate)
app.command()(firmware)
app.command()(check_board)
app.command()(bench)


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
