"""`edgehar firmware`, `edgehar check-board` and `edgehar update-board`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgehar.cli.options import DATA_SET_ONLY, BundlePath, with_budget, with_reading
from edgehar.cli.output import AsJson, print_json, progress_bars, say
from edgehar_firmware.boards import BOARDS

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar_firmware import Budget
    from edgehar_firmware.comparison import Comparison
    from edgehar_firmware.firmware import Firmware

RecordingPath = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The samples to try. By default, the bundle's own replay.")
]
Port = Annotated[
    str, typer.Option("--port", metavar="PORT", help="As in /dev/ttyACM0, COM3 or /dev/ttyUSB0@9600.")
]


@with_reading(without=DATA_SET_ONLY)
@with_budget
def firmware(
    bundle: BundlePath,
    reading: "ReadOptions",
    budget: "Budget",
    board: Annotated[str, typer.Option("--board", metavar="BOARD", help=f"One of: {', '.join(BOARDS)}.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default BUNDLE-BOARD.")] = None,
    run: Annotated[
        bool, typer.Option("--run", help="Also build it, run it, and compare it with the desktop.")
    ] = False,
    recording: RecordingPath = None,
    name: Annotated[
        str, typer.Option(help="The model is edgehar_NAME in C. Two in one firmware need two names.")
    ] = "model",
    updates: Annotated[
        bool, typer.Option("--updates", help="Keep room in RAM for a model that update-board sends.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write a project for a board. It takes raw samples and gives the desktop's labels."""
    from edgehar.pipeline.exporting import named_after
    from edgehar_firmware import write_firmware

    out = out or named_after(bundle, board)
    made = write_firmware(
        bundle,
        board,
        out,
        name=name,
        updates=updates,
        budget=budget,
        run=run,
        recording=recording,
        reading=reading,
    )
    if as_json:
        print_json(made.summary())
    else:
        _print_firmware(made)
    raise typer.Exit(1 if made.mismatches else 0)


@with_reading(without=DATA_SET_ONLY)
def check_board(
    bundle: BundlePath,
    reading: "ReadOptions",
    port: Port,
    recording: RecordingPath = None,
    as_json: AsJson = False,
) -> None:
    """Send recorded samples to a flashed board, and compare each of its decisions with the desktop's."""
    import edgehar_firmware

    with progress_bars() as progress:
        result = edgehar_firmware.check_board(
            bundle, port, recording=recording, reading=reading, progress=progress
        )
    if as_json:
        print_json(result.summary())
    else:
        say(_verdict(result))
        if result.mismatches >= result.decisions:
            say("The board may hold another export of this model. Write the project again, and flash it.")
            say("A board that takes updates loses them at a restart: send the model with update-board.")
    raise typer.Exit(1 if result.mismatches else 0)


def update_board(bundle: BundlePath, port: Port, as_json: AsJson = False) -> None:
    """Send a new model to a running board, which checks it and swaps. Nothing is flashed."""
    import edgehar_firmware

    with progress_bars() as progress:
        result = edgehar_firmware.update_board(bundle, port, progress=progress)
    if as_json:
        print_json(result.summary())
    else:
        say(f"The board took the model ({result.file_bytes:,} bytes), and now runs it.")
        say("A restart brings back the flashed model, unless your firmware stores this one.")


def _verdict(result: "Comparison | Firmware") -> str:
    if not result.mismatches:
        return f"All {result.decisions:,} decisions are the desktop's."
    return (
        f"{result.mismatches:,} of {result.decisions:,} decisions DIFFER from the desktop's. "
        f"The first: {result.first_mismatch}."
    )


def _print_firmware(made: "Firmware") -> None:
    from edgehar_firmware.budget import size_text

    how = "measured" if made.measured else "estimated"
    say(f"Wrote the {made.board} project {made.project}. Its README.md says how to build it.")
    if made.ran_on:
        say(f"Ran on {made.ran_on}. {_verdict(made)}")
    say(f"Flash         {size_text(made.flash_bytes)}, {how}")
    parts = f"{made.state_bytes:,} of state and {made.stack_bytes:,} of stack"
    say(f"RAM           {size_text(made.ram_bytes)}, {how}: {parts}")
    if made.instructions_per_second is not None:
        say(
            f"Instructions  {made.instructions_per_second:,} for each second of signal; "
            f"{made.longest_push_instructions:,} in the longest push"
        )
    for line in made.notes:
        say(line)
