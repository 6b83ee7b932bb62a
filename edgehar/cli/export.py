"""`edgehar export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgehar.cli.event_figures import print_events
from edgehar.cli.options import with_budget, with_data, with_reading
from edgehar.cli.output import AsJson, note, print_json, print_table, progress_bars, say, say_untested
from edgehar.cli.training_options import with_training
from edgehar.models.spec import MODELS

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar.pipeline import Exported
    from edgehar.pipeline.inputs import Data
    from edgehar.train import TrainOptions
    from edgehar_firmware import Budget


@with_reading
@with_training
@with_budget
@with_data("Train the kind on this data first.")
def export(
    training: "TrainOptions",
    training_given: tuple[str, ...],
    reading: "ReadOptions",
    data: "Data | None",
    budget: "Budget",
    model: Annotated[
        str, typer.Option(metavar="KIND|RUN|BUNDLE", help=f"A kind ({', '.join(MODELS)}), a run or a bundle.")
    ] = "phaser",
    int8: Annotated[
        bool,
        typer.Option("--int8", help="Quantise; a model that cannot stream is distilled first. Else float."),
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="BUNDLE", help="By default MODEL-int8 or MODEL-float.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a bundle for devices, and run each of its files in its real runtime.

    A kind alone means its newest run under ./runs. Where there is none, it is trained on the demo set.
    """
    from edgehar.pipeline import export_model

    options = training if training_given else None
    with progress_bars() as progress:
        exported = export_model(
            model,
            data,
            options,
            out=out,
            int8=int8,
            reading=reading,
            budget=budget,
            progress=progress,
            notify=note,
        )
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
        print_json(exported.summary())
    else:
        print_export(exported)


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
        if exported.events:
            print_events(exported.events, f"on {whom}")
        say(f"Accuracy{' of single windows' * bool(exported.events)} on {whom}: {figures}")
        say_untested(exported.untested_classes)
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
