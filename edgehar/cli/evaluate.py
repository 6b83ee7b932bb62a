"""`edgehar evaluate`."""

import glob
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgehar.base.errors import EdgeharError
from edgehar.cli.budget_options import MaxFlash, MaxRam, fitted
from edgehar.cli.output import AsJson, note, print_json, print_table, progress_bars, say
from edgehar.cli.reading_options import with_reading
from edgehar.cli.report_option import ReportFile
from edgehar.cli.training_options import with_training
from edgehar.cli.worker_options import Scheduler, WorkerCount
from edgehar.models.spec import MODELS

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar.train import TrainOptions

SHOWN_CONFUSIONS = 8


@with_reading
@with_training
def evaluate(
    training: "TrainOptions",
    reading: "ReadOptions",
    model: Annotated[
        str, typer.Option(metavar="KIND|RUN|BUNDLE", help="A kind is trained afresh for each fold.")
    ] = "phaser",
    data: Annotated[
        str | None, typer.Option(help="By default demo for a kind, and its own test windows for a run.")
    ] = None,
    folds: Annotated[int | None, typer.Option(help="Groups of test people. By default 4 for a kind.")] = None,
    int8: Annotated[
        bool, typer.Option("--int8", help="Score the int8 model that export would write.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keep each fold's run here, and resume from them.")
    ] = None,
    report: ReportFile = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    max_flash: MaxFlash = None,
    max_ram: MaxRam = None,
    as_json: AsJson = False,
) -> None:
    """Measure accuracy on people that the model has never seen."""
    from edgehar.data import load_dataset
    from edgehar.evaluate import cross_validate, evaluate_trained, write_report
    from edgehar.evaluate.report.page import check_report_path
    from edgehar.evaluate.trained import load_trained
    from edgehar.jobs import Workers
    from edgehar.pipeline.fitting import with_student_in
    from edgehar_firmware import Budget

    budget = Budget(max_flash, max_ram)
    if model not in MODELS:
        _check_trained(model, training, data, {"out": out, "workers": workers, "scheduler": scheduler})
    if report:
        check_report_path(report)
    where, diagnose = Workers(workers, scheduler), bool(report)
    with progress_bars() as progress:
        if model in MODELS:
            options = replace(training, kind=model)
            dataset = load_dataset(data or "demo", reading, channels=options.channels, progress=progress)
            options = fitted(dataset, options, budget)
            result = cross_validate(
                dataset,
                options,
                folds=folds,
                int8=int8,
                out=out,
                diagnose=diagnose,
                workers=where,
                progress=progress,
            )
        else:
            trained, chosen = load_trained(model), None
            if budget:
                trained = with_student_in(trained, budget, int8)
            if data:
                channels = training.channels or tuple(map(glob.escape, trained.channels))
                chosen = load_dataset(data, reading, channels=channels, progress=progress)
                chosen = chosen.select(classes=training.classes, target=training.target)
            people = training.holdout
            result = evaluate_trained(
                trained, chosen, people=people, folds=folds, int8=int8, diagnose=diagnose, progress=progress
            )
    if as_json:
        print_json(result.summary())
    else:
        _print(result.summary())
    if report:
        source = data or ("demo" if model in MODELS else "its test windows")
        write_report(result, report, f"{Path(model).name or model} on {Path(source).name or source}")
        note(f"Wrote {report}.")


def _check_trained(model: str, training: "TrainOptions", data: str | None, others: dict[str, object]) -> None:
    if not Path(model).exists():
        raise EdgeharError(
            f"{model!r} is no run, no bundle and no kind of model. The kinds are: {', '.join(MODELS)}."
        )
    given = [field.name for field in fields(training) if getattr(training, field.name) != field.default]
    unused = [name for name in given if name not in ("holdout", "channels", "classes", "target")]
    if unused := unused + [name for name, value in others.items() if value is not None]:
        flag = unused[0].replace("_", "-")
        raise EdgeharError(f"{model} is already trained, so --{flag} would do nothing. Leave it out.")
    if given and not data:
        raise EdgeharError(f"--{given[0]} chooses among recordings, so name them with --data.")


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _print(summary: dict[str, Any]) -> None:
    from edgehar.data.splits import listed_people
    from edgehar.evaluate.scoring import TURN_DEGREES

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
    classes = summary["classes"]
    rows = [[c["class"], str(c["windows"]), _figure(c["recall"]), _figure(c["precision"])] for c in classes]
    print_table(["Class", "Windows", "Recall", "Precision"], rows)
    say("")
    _print_confusions(summary)
    if summary["streams"]:
        _print_streams(summary["streams"])
    whom = "new wearers" if summary["new_wearers"] else "people who may have been trained on"
    precision = "int8" if summary["int8"] else "float"
    say(f"Accuracy {summary['accuracy']:.3f}, macro F1 {summary['macro_f1']:.3f}, in {precision}, on {whom}.")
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
