"""`edgehar demo`."""

from pathlib import Path
from typing import Annotated

import typer

from edgehar.cli.export import print_export
from edgehar.cli.output import AsJson, note, print_json, progress_bars, say

SPEED = 5  # times real time, on a terminal


def demo(
    out: Annotated[Path, typer.Option(metavar="BUNDLE", help="Where the bundle goes.")] = Path("demo-int8"),
    epochs: Annotated[
        int | None, typer.Option(metavar="N", help="Fewer for a quicker, poorer model.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Train on real smartwatch recordings, export in int8, and stream a person the model has never seen."""
    from edgehar.cli.live.display import has_screen, open_display
    from edgehar.pipeline.demo import replay, run_demo

    note("Training PhASER on smartwatch recordings of 7 shoulder exercises (from the seglearn package).")
    with progress_bars() as progress:
        made = run_demo(out, epochs, progress)
    if as_json:
        print_json(made.summary())
        return
    print_export(made.exported)
    recognizer, title = made.recognizer, f"Person {made.person}, at {SPEED} times real time"
    say(f"\nStreaming person {made.person}, never seen in training, on the {recognizer.engine} engine:")
    with open_display(title, recognizer.classes, recognizer.channels) as display:
        for samples, predictions, truth in replay(recognizer, made.clips, SPEED if has_screen() else 0):
            display.update(samples, recognizer.rate_hz, predictions, truth)
    say(f"{made.correct} of {made.decisions} decisions named the right exercise.")
    say("Next, with your own recordings: edgehar export --model phaser --int8 --data FOLDER")
