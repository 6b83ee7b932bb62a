"""Scoring whichever model is named: a kind by cross-validation, a run or a bundle as it is."""

from dataclasses import replace
from pathlib import Path

from edgehar.base.doubts import with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Notify, Progress, silent, unheard
from edgehar.data import ReadOptions
from edgehar.data.provenance import Provenance
from edgehar.data.sources import Sources
from edgehar.evaluate import Evaluation, cross_validate, evaluate_trained
from edgehar.evaluate.trained import load_trained
from edgehar.jobs import Workers
from edgehar.pipeline.command_lines import evaluate_line, export_line, reading_flags
from edgehar.pipeline.fitting import with_false_alarms, with_student_in, within_budget
from edgehar.pipeline.inputs import Data, changed, dataset_for, dataset_of, trained_model
from edgehar.train import Run, TrainOptions
from edgehar_firmware.budget import Budget

_FOR_RECORDINGS = "holdout", "channels", "classes", "target"  # the options that a trained model takes


@with_doubts
def evaluate_model(
    model: Path | str,
    data: Data | None = None,
    options: TrainOptions | None = None,
    *,
    reading: ReadOptions | None = None,
    folds: int | None = None,
    int8: bool = False,
    out: Path | None = None,
    diagnose: bool = False,
    budget: Budget | None = None,
    workers: Workers | None = None,
    progress: Progress = silent,
    notify: Notify = unheard,
) -> Evaluation:
    """Do what `edgehar evaluate` does. `diagnose` adds what `write_report` needs to explain the figures."""
    options, path = options or TrainOptions(), trained_model(model)
    command = evaluate_line(model, data, options, reading, folds, int8, budget)
    if path is None:
        options = replace(options, kind=str(model))
        dataset = dataset_of(data or "demo", reading, options.channels, progress)
        options = within_budget(dataset, options, budget, True, notify)
        result = cross_validate(
            dataset,
            options,
            folds=folds,
            int8=int8,
            out=out,
            diagnose=diagnose,
            workers=workers,
            progress=progress,
        )
        return replace(result, command=command, export_line=export_line(options, data, reading))
    given, where = changed(replace(options, false_alarms=None)), workers or Workers()
    others = {"out": out, "workers": where.count, "scheduler": where.scheduler}
    if unused := [name for name in (*given, *filter(others.get, others)) if name not in _FOR_RECORDINGS]:
        flag = unused[0].replace("_", "-")
        raise EdgeharError(f"{model} is already trained, so --{flag} would do nothing. Leave it out.")
    if given and not data:
        raise EdgeharError(f"--{given[0]} chooses among recordings, so name them with --data.")
    if not data and (flags := reading_flags(reading)):
        raise EdgeharError(f"{next(iter(flags))} says how to read recordings, so name them with --data.")
    trained = with_student_in(with_false_alarms(load_trained(path), options.false_alarms), budget, int8)
    chosen = None
    if data:
        if options.channels:
            dataset = dataset_of(data, reading, options.channels, progress, trained.rate_hz)
        else:
            dataset = dataset_for(trained.channels, data, reading, progress, trained.rate_hz)
        chosen = dataset.select(classes=options.classes, target=options.target)
    result = evaluate_trained(
        trained,
        chosen,
        people=options.holdout,
        background=data.background_people(dataset) if isinstance(data, Sources) else (),
        folds=folds,
        int8=int8,
        diagnose=diagnose,
        progress=progress,
    )
    provenance = trained.provenance if isinstance(trained, Run) else Provenance.within(trained.about)
    if data and result.new_wearers and not len(provenance.marks):
        notify(f"{model} keeps no marks of its training signal, so these people are new only by their names.")
    return replace(result, command=command, export_line=export_line(path) if isinstance(trained, Run) else "")
