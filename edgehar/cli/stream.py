"""`edgehar stream`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgehar.cli.options import DATA_SET_ONLY, BundlePath, Engine, Hop, with_reading
from edgehar.cli.output import note
from edgehar.cli.source_options import SourceName, Token, UnitNames, stopped_by_signals, with_units

if TYPE_CHECKING:
    from edgehar.data import ReadOptions


@with_reading(without=DATA_SET_ONLY)
def stream(
    bundle: BundlePath,
    source: SourceName,
    reading: "ReadOptions",
    speed: Annotated[
        float | None,
        typer.Option(
            help="1 replays in real time, 0 flat out. A file is paced for the live view, and else flat out."
        ),
    ] = None,
    hop: Hop = None,
    engine: Engine = "auto",
    smooth: Annotated[bool, typer.Option(help="Steady the label, or give each window's own answer.")] = True,
    units: UnitNames = None,
    token: Token = None,
    plain: Annotated[bool, typer.Option("--plain", help="Print lines, also on a terminal.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each decision.")] = False,
) -> None:
    """Name the activity in a live or replayed signal."""
    from edgehar.base.errors import EdgeharError
    from edgehar.cli.live.display import has_screen, open_display
    from edgehar.runtime.bundle import Bundle
    from edgehar.sources import open_source, recognise

    model = Bundle.load(bundle)
    if speed is None:
        is_file = Path(source).is_file() or Path(source).is_dir()
        speed = float(is_file and has_screen() and not (plain or as_json))
    opened = open_source(
        source,
        model.channels,
        preferred_hz=model.rate_hz,
        reading=with_units(reading, units),
        speed=speed,
        token=token,
        notify=note,
    )
    title, decided = f"{bundle.resolve().name} on {opened.name}. Ctrl-C stops.", False
    with (
        stopped_by_signals(opened),
        closing(recognise(model, opened, engine, hop=hop, smooth=smooth)) as decisions,
        open_display(title, model.classes, model.channels, as_json=as_json, plain=plain) as display,
    ):
        for block, predictions in decisions:
            display.update(block.samples, block.rate_hz, predictions)
            decided = decided or bool(predictions)
    if not decided and not opened.stopped:
        seconds = model.network.window / model.rate_hz
        raise EdgeharError(
            f"No decision: {opened.name} ended without the {seconds:g} s in a row that one needs."
        )
