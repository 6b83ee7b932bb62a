"""`edgehar export`."""

from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgehar.base.errors import EdgeharError
from edgehar.cli.budget_options import MaxFlash, MaxRam, fitted
from edgehar.cli.output import AsJson, note, print_json, print_table, progress_bars, say
from edgehar.cli.reading_options import with_reading
from edgehar.cli.training_options import with_training
from edgehar.models.spec import MODELS

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar.pipeline import Exported
    from edgehar.train import TrainOptions


@with_reading
@with_training
def export(
    training: "TrainOptions",
    reading: "ReadOptions",
    model: Annotated[
        str, typer.Option(metavar="KIND|RUN|BUNDLE", help=f"A kind ({', '.join(MODELS)}), a run or a bundle.")
    ] = "phaser",
    int8: Annotated[
        bool,
        typer.Option("--int8", help="Quantise; a model that cannot stream is distilled first. Else float."),
    ] = False,
    data: Annotated[str | None, typer.Option(help="Train the kind on this data first.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="BUNDLE", help="By default MODEL-int8 or MODEL-float.")
    ] = None,
    max_flash: MaxFlash = None,
    max_ram: MaxRam = None,
    as_json: AsJson = False,
) -> None:
    """Write a bundle for devices, and run each of its files in its real runtime.

    A kind alone means its newest run under ./runs. Where there is none, it is trained on the demo set.
    """
    from edgehar import pipeline
    from edgehar.data import load_dataset
    from edgehar.runtime.bundle import BUNDLE_FOLDER
    from edgehar.train import TrainOptions, newest_run, train
    from edgehar.train.options import streams
    from edgehar.train.run import next_run, require_training
    from edgehar_export.formats import require_whole_window
    from edgehar_export.write import check_destination
    from edgehar_firmware import Budget

    budget = Budget(max_flash, max_ram)
    trains = data is not None or training != TrainOptions()
    if model in MODELS:
        trains = trains or (bool(budget) and streams(TrainOptions(kind=model)))
        source = None if trains else newest_run(model)
    elif Path(model).exists():
        source = Path(model)
    else:
        raise EdgeharError(
            f"There is no model {model!r}. Give a kind ({', '.join(MODELS)}), a run or a bundle."
        )
    if out is None:
        out = source if source and BUNDLE_FOLDER.holds(source) else _default_out(model, int8)
    check_destination(out)

    if source is None:
        require_training()
        if not (int8 or streams(replace(training, kind=model))):
            require_whole_window()
        if data is None:
            why = "No --data was given" if trains else f"There is no {model} run under ./runs"
            note(f"{why}, so this trains on the demo set: 7 shoulder exercises. Use --data for your own.")
    elif model in MODELS:
        note(f"Exporting {source}, the newest {model} run.")
    elif trains:
        note(f"Warning: {source} is already trained, so --data and the training flags have no effect.")

    with progress_bars() as progress, ExitStack() as stack:
        if source is None:
            source = stack.enter_context(next_run(model))
            dataset = load_dataset(data or "demo", reading, channels=training.channels, progress=progress)
            train(
                dataset,
                fitted(dataset, replace(training, kind=model), budget, int8),
                source,
                progress=progress,
            )
            budget = Budget()  # the run has it now
        exported = pipeline.export(source, out, int8=int8, budget=budget, progress=progress)
    if exported.teacher:
        note(
            f"The {exported.teacher['kind']} model cannot stream, so --int8 distilled it into a PhASER "
            "student. The bundle holds the student."
        )
    elif not exported.streams:
        note(
            "This model cannot stream, so the bundle runs whole windows, on ONNX Runtime alone. For firmware "
            "and the other engines, --int8 distils its run into a student that streams."
        )
    if as_json:
        print_json({**asdict(exported), "bundle": str(exported.bundle), "source": str(source)})
    else:
        print_export(exported)


def _default_out(model: str, int8: bool) -> Path:
    """A dot in a run's name is no ending: `width0.25` and `width0.5` must not share a bundle."""
    return Path(f"{Path(model).resolve().name.removesuffix('.zip')}-{'int8' if int8 else 'float'}")


def print_export(exported: "Exported") -> None:
    def row(check: dict) -> list[str]:
        return [
            check["file"],
            check["runtime"],
            f"{exported.file_bytes[check['file']] / 1024:.0f}",
            "bit-exact" if check["bit_exact"] else f"{check['agreement']:.1%}",
            "" if check["accuracy"] is None else f"{check['accuracy']:.3f}",
        ]

    print_table(["File", "Run on", "KiB", "Agreement", "Accuracy"], [row(dict(c)) for c in exported.checks])
    if exported.float_accuracy is not None:
        whom = (
            "people it has never seen"
            if exported.new_wearers
            else "people it may have seen, NOT on new wearers"
        )
        figures = f"float {exported.float_accuracy:.3f}"
        if exported.int8_accuracy is not None:
            change = 100 * (exported.int8_accuracy - exported.float_accuracy)
            figures += f", int8 {exported.int8_accuracy:.3f} ({change:+.1f} points)"
            if teacher := exported.teacher:
                change = 100 * (exported.int8_accuracy - teacher["accuracy"])
                figures = (
                    f"teacher {teacher['accuracy']:.3f}, int8 student {exported.int8_accuracy:.3f} "
                    f"({change:+.1f} points; {exported.float_accuracy:.3f} in float)"
                )
        say(f"Accuracy on {whom}: {figures}")
    size = f"{exported.parameters:,} parameters"
    if exported.teacher:
        size += f" (the teacher has {exported.teacher['parameters']:,})"
    if exported.streams:
        size += (
            f"; {exported.window_macs:,} multiply-accumulates a window, "
            f"{exported.stream_macs_per_second:,} a second when streaming"
        )
    say(size)
    say(f"Wrote the bundle {exported.bundle}")
