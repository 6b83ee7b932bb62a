"""`edgehar rank`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgehar.base.errors import EdgeharError
from edgehar.cli.options import PlotFile, with_data, with_reading, with_workers
from edgehar.cli.output import AsJson, note, print_table, progress_bars, say, say_untested, show
from edgehar.cli.training_options import with_training
from edgehar.models.spec import DISTANCES, MODELS

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar.jobs import Workers
    from edgehar.pipeline.inputs import Data
    from edgehar.train import TrainOptions

_FOR_DISTANCES = "channels", "classes", "target", "model_rate", "window"


@with_reading
@with_training
@with_workers
@with_data("Recordings with two or more placements. Required.")
def rank(
    training: "TrainOptions",
    reading: "ReadOptions",
    data: "Data | None",
    workers: "Workers",
    distance: Annotated[str, typer.Option(metavar="NAME", help=f"One of: {', '.join(DISTANCES)}.")] = "dtw",
    accuracy: Annotated[
        bool, typer.Option("--accuracy", help="Also train and score a model for each placement and fold.")
    ] = False,
    model: Annotated[
        str, typer.Option(metavar="KIND", help=f"For --accuracy: {', '.join(MODELS)}.")
    ] = "phaser",
    folds: Annotated[int | None, typer.Option(help="For --accuracy: groups of test people.")] = None,
    plot: PlotFile = None,
    as_json: AsJson = False,
) -> None:
    """Measure the distances between placements, and find where one sensor does best.

    With --target, only the distances from that placement.
    """
    from edgehar.data.plot import check_plot
    from edgehar.evaluate.ranking_plot import draw_ranking
    from edgehar.pipeline import rank_sensors
    from edgehar.pipeline.inputs import changed

    if data is None:
        raise EdgeharError("Name the recordings with --data.")
    options = replace(training, kind=model)
    idle = [name for name in changed(options) + ["folds"] * (folds is not None) if name not in _FOR_DISTANCES]
    if idle and not accuracy:
        flag = "model" if idle[0] == "kind" else idle[0].replace("_", "-")
        raise EdgeharError(f"--{flag} is for training, and rank trains only with --accuracy.")
    if plot:
        check_plot(plot)
    with progress_bars() as progress:
        ranking = rank_sensors(
            data,
            options,
            reading=reading,
            distance=distance,
            accuracy=accuracy,
            folds=folds,
            workers=workers,
            progress=progress,
        )
    show(ranking.summary(), as_json, _print)
    if plot:
        draw_ranking(ranking, plot)
        note(f"Drew {plot}")


def _print(summary: dict[str, Any]) -> None:
    rows = [
        [
            "" if place else target["placement"],
            source["placement"],
            f"{source['ipd']:.2f}",
            f"{source['low']:.2f} to {source['high']:.2f}",
        ]
        for target in summary["targets"]
        for place, source in enumerate(target["sources"])
    ]
    print_table(["Target", "Source, nearest first", "IPD", "95% interval"], rows)
    say(f"By {summary['distance']}, over {summary['windows']:,} windows of {', '.join(summary['channels'])}.")
    if not summary["accuracies"]:
        say("Distance does not say where one sensor does best. --accuracy measures that.")
        return
    say("")
    rows = [
        [row["placement"], f"{row['accuracy']:.3f}", f"{min(row['folds']):.3f} to {max(row['folds']):.3f}"]
        for row in summary["accuracies"]
    ]
    print_table(["One sensor at", "Accuracy", "Folds"], rows)
    whom = "new wearers" if summary["new_wearers"] else "held-out time, NOT on new wearers"
    say(f"Best alone: {rows[0][0]}, with {rows[0][1]} on {whom}.")
    say_untested(summary["untested_classes"])
