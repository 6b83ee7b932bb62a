"""`edgehar app`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from edgehar.cli.options import BundlePath
from edgehar.cli.output import AsJson, print_json, say


def app(
    bundle: BundlePath,
    platform: Annotated[str, typer.Option("--platform", metavar="PLATFORM", help="One of: web.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default BUNDLE-PLATFORM.")] = None,
    title: Annotated[str, typer.Option(metavar="TEXT", help="The app's name on the phone.")] = "Activity",
    as_json: AsJson = False,
) -> None:
    """Write an app that recognises and counts live on a phone, and works offline."""
    from edgehar.pipeline import write_app
    from edgehar.pipeline.exporting import named_after

    made = write_app(bundle, platform, out or named_after(bundle, platform), title=title)
    if as_json:
        print_json(made.summary())
        return
    say(f"Wrote the site {made.folder}: {len(made.files)} files, {made.total_bytes / 1024:.0f} KiB.")
    say("Phones give their sensors only over HTTPS, so copy the folder to any static host that has it.")
    say("To look at it here, open http://localhost:8000 after:")
    say(f"  python -m http.server --bind localhost --directory {shlex.quote(str(made.folder))}")
