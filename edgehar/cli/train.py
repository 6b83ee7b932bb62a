"""`edgehar train`."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgehar.cli.event_figures import print_events
from edgehar.cli.options import with_budget, with_data, with_reading
from edgehar.cli.output import AsJson, note, print_json, progress_bars, say, say_untested
from edgehar.cli.training_options import with_training
from edgehar.models.spec import MODELS

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar.pipeline.inputs import Data
    from edgehar.pipeline.training import Trained
    from edgehar.train import TrainOptions
    from edgehar_firmware import Budget


@with_reading
@with_training
@with_budget
@with_data("demo (the default), a public data set, or a folder of recordings.", default="demo")
def train(
    training: "TrainOptions",
    reading: "ReadOptions",
    data: "Data",
    budget: "Budget",
    model: Annotated[str, typer.Option(metavar="KIND", help=f"One of: {', '.join(MODELS)}.")] = "phaser",
    out: Annotated[Path | None, typer.Option(metavar="RUN", help="By default runs/KIND-N.")] = None,
    as_json: AsJson = False,
) -> None:
    """Train a model and save it as a run. After an interruption, the same command resumes."""
    from edgehar.data.splits import listed_people
    from edgehar.pipeline import train_model

    options = replace(training, kind=model)
    try:
        with progress_bars() as progress:
            trained = train_model(
                data, options, out=out, reading=reading, budget=budget, progress=progress, notify=note
            )
    except KeyboardInterrupt:
        note("Stopped. The same command resumes from the last checkpoint.")
        raise typer.Exit(130) from None
    if as_json:
        print_json(trained.summary())
        return
    run, out = trained.run, trained.folder
    say(
        f"Trained {run.kind} on {run.data}: {len(run.classes)} classes, {len(run.channels)} channels, "
        f"windows of {run.window / run.rate_hz:.3g} s at {run.rate_hz:g} Hz, mounting {run.mounting}."
    )
    say(f"Training people: {listed_people(run.split.training)}")
    whom = "never seen in training" if run.new_wearers else "also seen in training"
    if not trained.events or len(run.classes) > len(trained.events) + 1:
        _print_accuracy(trained, whom)
    if trained.events:
        print_events(trained.events, f"in float, on {listed_people(run.split.test)} ({whom})")
    say_untested(run.untested_classes)
    if options.augment:
        from edgehar.train.methods.di2sdiff.picture import picture_path  # imports the whole generator

        if (picture := picture_path(out)).exists():
            say(f"Real and generated windows, side by side: {picture}")
    say(f"Saved the run in {out}. Next: edgehar export --model {shlex.quote(out.as_posix())} --int8")


def _print_accuracy(trained: "Trained", whom: str) -> None:
    from edgehar.data.splits import absent_classes, listed_people

    run = trained.run
    remarks = ["also seen in training"] * bool({*run.split.validation} & {*run.split.training})
    if absent := absent_classes(run.classes, run.validation.labels):
        remarks.append(f"without {', '.join(absent)}")
    say(
        f"Validation accuracy {trained.validation_accuracy:.3f} on {listed_people(run.split.validation)}"
        + (f" ({'; '.join(remarks)})" if remarks else "")
    )
    say(f"Test accuracy {trained.test_accuracy:.3f} on {listed_people(run.split.test)} ({whom})")
