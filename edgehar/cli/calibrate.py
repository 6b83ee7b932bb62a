"""`edgehar calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgehar.cli.options import BundlePath, names_in, with_reading
from edgehar.cli.output import AsJson, print_json, progress_bars, say

if TYPE_CHECKING:
    from edgehar.data import ReadOptions


@with_reading
def calibrate(
    reading: "ReadOptions",
    bundle: BundlePath,
    data: Annotated[
        str, typer.Option(help="The wearer's recordings: about 10 s of each activity, or of some.")
    ],
    out: Annotated[Path, typer.Option(metavar="BUNDLE", help="Where the wearer's bundle goes.")],
    person: Annotated[
        str | None, typer.Option(help="The wearer, where the data holds several people.")
    ] = None,
    classes: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Use only these activities.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit a bundle to one wearer. An activity that the model does not know is added.

    BUNDLE is only read.
    """
    from edgehar import pipeline

    chosen = names_in(classes or "")
    with progress_bars() as progress:
        fit = pipeline.calibrate(
            bundle, data, out, person=person, classes=chosen, reading=reading, progress=progress
        )
    if as_json:
        print_json(fit.summary())
    else:
        say(fit.reason)
        say(f"Wrote the bundle {out}" + ("" if fit.changed else ", which holds the original model"))
