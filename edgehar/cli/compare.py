"""`edgehar compare`."""

from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgehar.base.errors import EdgeharError
from edgehar.cli.options import ReportFile, names_in, with_data, with_reading, with_workers
from edgehar.cli.output import AsJson, note, print_table, progress_bars, say, say_untested, show
from edgehar.cli.training_options import with_training
from edgehar.models.spec import AUGMENTATIONS

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar.jobs import Workers
    from edgehar.pipeline.inputs import Data
    from edgehar.train import TrainOptions


@with_reading
@with_training
@with_workers
@with_data("A folder or zip of recordings. By default demo.", default="demo")
def compare(
    training: "TrainOptions",
    reading: "ReadOptions",
    data: "Data",
    workers: "Workers",
    model: Annotated[
        str, typer.Option("--models", "--model", metavar="KIND,...", help="The kinds to compare.")
    ] = "phaser,fcn",
    presets: Annotated[str | None, typer.Option(metavar="NAME,...", help="Try each of these sizes.")] = None,
    targets: Annotated[
        str | None, typer.Option(metavar="PLACEMENT,...", help="Try each of these placements on its own.")
    ] = None,
    augment: Annotated[
        str | None,
        typer.Option(
            metavar="NAME,...",
            help=f"Try each of: none, {', '.join(AUGMENTATIONS)}.",
            rich_help_panel="Research",
        ),
    ] = None,
    folds: Annotated[int | None, typer.Option(help="Groups of test people. By default 4.")] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="How many seeds, counting up from --seed.")] = 1,
    int8: Annotated[bool, typer.Option("--int8", help="Score the int8 models.")] = False,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Add each job's result here, and skip the jobs it holds.")
    ] = Path("runs/compare.jsonl"),
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Compare kinds, sizes and placements on the same folds and seeds, on every core or on a cluster."""
    from edgehar.evaluate.report.page import check_report_path, write_report
    from edgehar.jobs.workers import as_many_as_fit
    from edgehar.pipeline import compare_models

    variants = _variants(training, {"kind": model, "preset": presets, "target": targets, "augment": augment})
    if report:
        check_report_path(report)
        if report.resolve() == out.resolve():
            raise EdgeharError("--report and --out name the same file. Give each its own.")
    where = workers if workers.count or workers.scheduler else as_many_as_fit(training.device)
    with progress_bars() as progress:
        result = compare_models(
            data,
            variants,
            reading=reading,
            folds=folds,
            seeds=seeds,
            int8=int8,
            out=out,
            workers=where,
            progress=progress,
        )
    show(result.summary(), as_json, _print)
    note(f"Each job's result is in {out}.")
    if report:
        write_report(result, report, f"Models compared on {Path(str(data)).resolve().name}")
        note(f"Wrote {report}.")


def _variants(training: "TrainOptions", lists: dict[str, str | None]) -> dict[str, "TrainOptions"]:
    """Every combination, by a name made of its choices. A flag for one kind leaves the others alone."""
    from edgehar.train.options import for_kind

    choices: dict[str, Any] = {}
    for field, text in lists.items():
        if text is None:
            continue
        flag = {"kind": "--models", "augment": "--augment"}.get(field, f"--{field}s")
        choices[field] = names_in(text)
        if not choices[field]:
            raise EdgeharError(f"{flag} names nothing.")
        for other in {"preset": ["preset", "width"], "target": ["target"]}.get(field, []):
            if getattr(training, other) != getattr(type(training), other):
                raise EdgeharError(f"{flag} and --{other} make the same choice. Give one of them.")
    variants = {}
    for chosen in product(*choices.values()):
        changes: dict[str, Any] = dict(zip(choices, chosen, strict=True))
        if changes.get("augment") == "none":
            changes["augment"] = None
        has_parts = changes["kind"] in ("phaser", "ipd") or len(choices["kind"]) == 1
        shared = training if has_parts else replace(training, without=())
        variants[" ".join(chosen)] = replace(for_kind(shared, changes["kind"]), **changes)
    return variants


def _print(summary: dict[str, Any]) -> None:
    def ranged(row: dict[str, Any], key: str) -> str:
        interval = row[f"{key}_interval"]
        return f"{row[key]:.3f}" + (f"\n{interval[0]:.3f} to {interval[1]:.3f}" if interval else "")

    rows = [
        [
            row["model"],
            ranged(row, "accuracy"),
            f"{row['macro_f1']:.3f}",
            ranged(row, "behind_best") if place else "",
            f"{row['flash_bytes'] / 1024:.1f} KiB" if row["flash_bytes"] else "-",
        ]
        for place, row in enumerate(summary["models"])
    ]
    print_table(["Model", "Accuracy", "Macro F1", "Behind the best", "Int8 flash"], rows)
    whom = "new wearers" if summary["new_wearers"] else "people who were trained on"
    say(f"\nIn {'int8' if summary['int8'] else 'float'}, on {whom}. Ranges are 95% intervals over people.")
    say_untested(summary["untested_classes"])
    for row in summary["models"]:
        if row["teacher_accuracy"] is not None:
            say(f"{row['model']} is a distilled student. Its teacher: {row['teacher_accuracy']:.3f}.")
