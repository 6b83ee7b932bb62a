"""`edgehar demo`."""

from contextlib import nullcontext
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
    from edgehar import Recognizer
    from edgehar.cli.live.display import has_screen, open_display
    from edgehar.pipeline.demo import prepare_demo
    from edgehar.sources.pacing import Pacer

    note("Training PhASER on smartwatch recordings of 7 shoulder exercises (from the seglearn package).")
    with progress_bars() as progress:
        made = prepare_demo(out, epochs, progress)
    recognizer = Recognizer(out)
    if not as_json:
        print_export(made.exported)
        say(f"\nStreaming person {made.person}, never seen in training, on the {recognizer.engine} engine:")

    right = []
    pace = Pacer(recognizer.rate_hz, SPEED if has_screen() and not as_json else 0)
    title = f"Person {made.person}, at {SPEED} times real time"
    shown = nullcontext() if as_json else open_display(title, recognizer.classes, recognizer.channels)
    with shown as display:
        for truth, clip in made.clips.items():
            recognizer.reset()
            for part in pace(clip):
                predictions = [prediction for sample in part for prediction in recognizer.push(sample)]
                right += [prediction.activity == truth for prediction in predictions]
                if display:
                    display.update(part, recognizer.rate_hz, predictions, truth)

    if as_json:
        print_json(
            {
                "run": str(made.run),
                "bundle": str(out),
                "float_accuracy": made.exported.float_accuracy,
                "int8_accuracy": made.exported.int8_accuracy,
                "engine": recognizer.engine,
                "person": made.person,
                "decisions": len(right),
                "correct": sum(right),
            }
        )
    else:
        say(f"{sum(right)} of {len(right)} decisions named the right exercise.")
        say("Next, with your own recordings: edgehar export --model phaser --int8 --data FOLDER")
