"""`edgehar train`."""

import shlex
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgehar.cli.budget_options import MaxFlash, MaxRam, fitted
from edgehar.cli.output import AsJson, note, print_json, progress_bars, say
from edgehar.cli.reading_options import with_reading
from edgehar.cli.training_options import with_training
from edgehar.models.spec import MODELS

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar.train import TrainOptions


@with_reading
@with_training
def train(
    training: "TrainOptions",
    reading: "ReadOptions",
    model: Annotated[str, typer.Option(metavar="KIND", help=f"One of: {', '.join(MODELS)}.")] = "phaser",
    data: Annotated[str, typer.Option(help="demo, a public data set, or a folder of recordings.")] = "demo",
    out: Annotated[Path | None, typer.Option(metavar="RUN", help="By default runs/KIND-N.")] = None,
    max_flash: MaxFlash = None,
    max_ram: MaxRam = None,
    as_json: AsJson = False,
) -> None:
    """Train a model and save it as a run. After an interruption, the same command resumes."""
    import edgehar.train
    from edgehar.data import load_dataset
    from edgehar.data.splits import listed_people
    from edgehar.train.run import next_run, require_training
    from edgehar_firmware import Budget

    options = replace(training, kind=model)
    budget = Budget(max_flash, max_ram)
    require_training()
    try:
        with progress_bars() as progress, ExitStack() as stack:
            out = out or stack.enter_context(next_run(model))
            dataset = load_dataset(data, reading, channels=options.channels, progress=progress)
            run = edgehar.train.train(dataset, fitted(dataset, options, budget), out, progress=progress)
    except KeyboardInterrupt:
        note("Stopped. The same command resumes from the last checkpoint.")
        raise typer.Exit(130) from None
    validation, test = run.accuracy(run.validation), run.accuracy(run.test)
    if as_json:
        print_json(
            {
                "run": str(out),
                "model": run.kind,
                "data": run.data,
                "classes": run.classes,
                "channels": run.channels,
                "rate_hz": run.rate_hz,
                "window": run.window,
                "split": asdict(run.split),
                "new_wearers": run.split.new_wearers,
                "validation_accuracy": validation,
                "test_accuracy": test,
            }
        )
        return
    say(
        f"Trained {run.kind} on {run.data}: {len(run.classes)} classes, {len(run.channels)} channels, "
        f"windows of {run.window / run.rate_hz:.3g} s at {run.rate_hz:g} Hz."
    )
    say(f"Training people: {listed_people(run.split.training)}")
    say(f"Validation accuracy {validation:.3f} on {listed_people(run.split.validation)}")
    whom = "never seen in training" if run.split.new_wearers else "also seen in training"
    say(f"Test accuracy {test:.3f} on {listed_people(run.split.test)} ({whom})")
    if options.augment:
        from edgehar.train.methods.di2sdiff.picture import (
            picture_path,  # imports torch and the whole generator
        )

        if (picture := picture_path(out)).exists():
            say(f"Real and generated windows, side by side: {picture}")
    say(f"Saved the run in {out}. Next: edgehar export --model {shlex.quote(out.as_posix())} --int8")
