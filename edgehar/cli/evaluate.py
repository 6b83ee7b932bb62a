"""`edgehar evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgehar.cli.event_figures import print_events
from edgehar.cli.options import ReportFile, with_budget, with_data, with_reading, with_workers
from edgehar.cli.output import AsJson, note, print_table, progress_bars, say, say_untested, show
from edgehar.cli.training_options import with_training

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar.jobs import Workers
    from edgehar.pipeline.inputs import Data
    from edgehar.train import TrainOptions
    from edgehar_firmware import Budget

SHOWN_CONFUSIONS = 8


@with_reading
@with_training
@with_workers
@with_budget
@with_data("By default demo for a kind, and its own test windows for a run.")
def evaluate(
    training: "TrainOptions",
    reading: "ReadOptions",
    data: "Data | None",
    workers: "Workers",
    budget: "Budget",
    model: Annotated[
        str, typer.Option(metavar="KIND|RUN|BUNDLE", help="A kind is trained afresh for each fold.")
    ] = "phaser",
    folds: Annotated[int | None, typer.Option(help="Groups of test people. By default 4 for a kind.")] = None,
    int8: Annotated[
        bool, typer.Option("--int8", help="Score the int8 model that export would write.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keep each fold's run here, and resume from them.")
    ] = None,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Measure accuracy on people that the model has never seen."""
    from edgehar.evaluate.report.page import check_report_path, write_report
    from edgehar.pipeline.evaluating import evaluate_model
    from edgehar.pipeline.inputs import trained_model

    source = str(data or "") or ("its test windows" if trained_model(model) else "demo")
    if report:
        check_report_path(report)
    with progress_bars() as progress:
        result = evaluate_model(
            model,
            data,
            training,
            reading=reading,
            folds=folds,
            int8=int8,
            out=out,
            diagnose=bool(report),
            budget=budget,
            workers=workers,
            progress=progress,
            notify=note,
        )
    show(result.summary(), as_json, _print)
    if report:
        write_report(result, report, f"{Path(model).name or model} on {Path(source).name or source}")
        note(f"Wrote {report}.")


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _print(summary: dict[str, Any]) -> None:
    """A window's accuracy says little of an event, so it is shown only where there are activities too."""
    events = summary["events"] or {}
    if not events or len(summary["classes"]) > len(events) + 1:
        _print_windows(summary)
    if events:
        whom = "new wearers" if summary["new_wearers"] else "people who may have been trained on"
        print_events(events, f"in {'int8' if summary['int8'] else 'float'}, on {whom}")


def _print_windows(summary: dict[str, Any]) -> None:
    from edgehar.data.splits import listed_people
    from edgehar.evaluate.scoring import TURN_DEGREES

    if unknown := summary["unknown_classes"]:
        say(f"Left out of every figure, as the model does not know them: {', '.join(unknown)}.\n")
    print_table(
        ["Test people", "Windows", "Accuracy", "Macro F1", "Turned"],
        [
            [listed_people(fold["people"]), str(fold["windows"])]
            + [_figure(fold[key]) for key in ("accuracy", "macro_f1", "turned_accuracy")]
            for fold in summary["folds"]
        ],
    )
    say("")
    people = [
        [listed_people([row["person"]]), str(row["windows"]), _figure(row["accuracy"])]
        for row in summary["people"]
    ]
    print_table(["Person", "Windows", "Accuracy"], people)
    say("")
    classes = [row for row in summary["classes"] if row["class"] not in (summary["events"] or ())]
    rows = [[c["class"], str(c["windows"]), _figure(c["recall"]), _figure(c["precision"])] for c in classes]
    print_table(["Class", "Windows", "Recall", "Precision"], rows)
    say("")
    _print_confusions(summary)
    if summary["streams"]:
        _print_streams(summary["streams"])
    if summary["counts"]:
        _print_counts(summary["counts"])
    whom = "new wearers" if summary["new_wearers"] else "people who may have been trained on"
    precision = "int8" if summary["int8"] else "float"
    say(f"Accuracy {summary['accuracy']:.3f}, macro F1 {summary['macro_f1']:.3f}, in {precision}, on {whom}.")
    say_untested(summary["untested_classes"])
    if summary["kappa"] is not None:
        say(f"Cohen's kappa: {summary['kappa']:.3f}.")
    if summary["float_accuracy"] is not None:
        say(f"In float: {summary['float_accuracy']:.3f}.")
    if summary["teacher_accuracy"] is not None:
        say(
            "These figures are of a distilled student, as the model cannot stream. "
            f"Its teacher: {summary['teacher_accuracy']:.3f}."
        )
    if summary["turned_accuracy"] is not None:
        say(f"With the sensor turned by up to {TURN_DEGREES} degrees: {summary['turned_accuracy']:.3f}.")
    if summary["calibration_error"] is not None:
        say(f"Expected calibration error: {summary['calibration_error']:.3f}.")
    if summary["false_alarms"] is not None:
        say(f"Windows of known activities that are called unknown: {summary['false_alarms']:.1%}.")


def _print_streams(streams: dict[str, Any]) -> None:
    from edgehar.evaluate.streams import stream_basis

    rows = [
        [
            kind,
            _figure(row["accuracy"]),
            f"{row['false_switches_per_minute']:.2f}",
            f"{row['delay_seconds']:.2f} s",
        ]
        for kind in ("unsmoothed", "smoothed")
        for row in [streams[kind]]
    ]
    print_table(["As streams", "Accuracy", "False switches a minute", "Delay after a change"], rows)
    say(stream_basis(streams))
    say("")


def _print_counts(counts: dict[str, Any]) -> None:
    if counts["bouts"]:
        keys = "found", "named", "exact", "within_one", "named_and_within_one"
        rows = [
            [name, str(row["bouts"]), *(f"{row[key]:.0%}" for key in keys), f"{row['mean_error']:.1%}"]
            for name, row in [*counts["classes"].items(), ("All", counts)]
        ]
        print_table(["Counts", "Bouts", "Found", "Named", "Exact", "Within 1", "Both", "Error"], rows)
        say("Both: named rightly, and counted to within one. Error: the mean, as a share of the count.")
    else:
        say("The counts are not scored: that takes a table of labels with a column named count.")
    if counts["other_hours"]:
        say(
            f"In {counts['other_hours']:.2g} hours of other classes: {counts['false_bouts_per_hour']:.1f} "
            f"false bouts and {counts['false_cycles_per_hour']:.0f} false cycles an hour."
        )
    say("")


def _print_confusions(summary: dict[str, Any]) -> None:
    names = [row["class"] for row in summary["classes"]]
    mistakes = [
        (count, count / sum(row), f"{names[true]} taken for {names[answer]}")
        for true, row in enumerate(summary["confusion"])
        for answer, count in enumerate(row)
        if count and answer != true
    ]
    if mistakes:
        commonest = sorted(mistakes, reverse=True)[:SHOWN_CONFUSIONS]
        rows = [[text, str(count), f"{share:.1%}"] for count, share, text in commonest]
        print_table(["Commonest confusions", "Windows", "Of the class"], rows)
        say("")
