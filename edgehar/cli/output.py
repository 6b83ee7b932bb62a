"""What commands share: `--json`, progress bars, and users' text made safe for a terminal."""

import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgehar.base.progress import Progress

if TYPE_CHECKING:
    from rich.console import Console

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON; progress goes to standard error.")]


def printable(text: object) -> str:
    """Spell out control characters, so that a label or a path cannot steer the terminal."""
    return "".join(
        letter if letter.isprintable() or letter == "\n" else letter.encode("unicode_escape").decode()
        for letter in str(text)
    )


def console(stderr: bool = False) -> "Console":
    """A console that reads no markup in what it prints."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str) -> None:
    """Print a line of a command's result."""
    print(printable(text))


def say_untested(classes: Sequence[str]) -> None:
    """The line that goes with every accuracy which leaves out some of the model's classes."""
    if classes:
        say(f"Never tested, and so in no figure here: {', '.join(classes)}.")


def note(text: str) -> None:
    """Print a line that is no part of the result."""
    print(printable(text), file=sys.stderr)


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False, default=os.fspath))


def show(summary: dict[str, Any], as_json: bool, print_text: Callable[[dict[str, Any]], None]) -> None:
    """Print a result, as JSON or for a person to read."""
    (print_json if as_json else print_text)(summary)


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def print_table(header: list[str], rows: list[list[str]]) -> None:
    """The first column is set to the left, and the others to the right."""
    from rich.box import SIMPLE_HEAD
    from rich.table import Table

    table = Table(box=SIMPLE_HEAD, show_edge=False)
    for position, title in enumerate(header):
        table.add_column(printable(title), justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    console().print(table)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """One bar for each stage, on standard error."""
    from rich import progress as rich

    columns = (
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeElapsedColumn(),
    )
    bars = rich.Progress(*columns, console=console(stderr=True), redirect_stdout=False, refresh_per_second=4)
    tasks: dict[str, rich.TaskID] = {}

    def report(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            bars.start()
            tasks[stage] = bars.add_task(printable(stage))
        bars.update(tasks[stage], completed=done, total=total)

    try:
        yield report
    finally:
        if tasks:
            bars.stop()
