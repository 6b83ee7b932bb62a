"""From recordings, a run or an earlier bundle to a checked bundle."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from edgehar.base.doubts import Doubted, doubt, with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Notify, Progress, silent, unheard
from edgehar.data import ReadOptions
from edgehar.evaluate.events import event_figures, score_events, without_names
from edgehar.evaluate.trained import load_trained
from edgehar.pipeline.command_lines import reading_flags
from edgehar.pipeline.fitting import with_false_alarms, with_student_in
from edgehar.pipeline.inputs import Data, changed, trained_model
from edgehar.pipeline.training import saved_run
from edgehar.runtime.bundle import BUNDLE_FOLDER, Bundle
from edgehar.runtime.bundle.source import is_built_in
from edgehar.runtime.bundle.whole_window import NEEDS_STUDENT
from edgehar.runtime.graph.reference import window_logits
from edgehar.train import Run, TrainOptions, newest_run
from edgehar.train.recipe import recipe_of
from edgehar.train.run import data_of_run, require_training
from edgehar_export.formats import require_whole_window
from edgehar_export.known import KNOWN_FILE, known_window, replay_windows
from edgehar_export.readying import readied
from edgehar_export.write import check_destination, write_bundle
from edgehar_firmware.budget import Budget

MOST_CHECKED = 2000  # windows that each file is run on; ONNX Runtime takes milliseconds to stream each
_STUDENT_LOSS = 0.02  # on the validation people, whose few windows make a smaller gap mostly noise


@dataclass(frozen=True, kw_only=True)
class Exported(Doubted):
    """What an export wrote and measured. Accuracies are on the run's test windows."""

    bundle: Path
    streams: bool  # False for a whole-window bundle, which has no counts of multiply-accumulates
    float_accuracy: float | None
    int8_accuracy: float | None  # None for a float bundle
    teacher: Mapping[str, Any] | None  # the kind, accuracy and parameters of the model it was distilled from
    new_wearers: bool  # whether the test windows are known to be of people that the model has never seen
    untested_classes: tuple[str, ...]  # those that have no test window
    events: Mapping[str, Any] | None  # as `evaluate` gives them, on the run's test people
    parameters: int
    window_macs: int | None  # multiply-accumulates of the network for a whole window
    stream_macs_per_second: int | None  # of signal, deciding at every step
    file_bytes: Mapping[str, int]
    checks: tuple[Mapping[str, Any], ...]  # one for each file and runtime
    quantisation: Mapping[str, Any] | None  # the method, and accuracies on the validation windows
    source: Path | None  # the run or bundle that it was made from; None for a run in memory


@with_doubts
def export_model(
    model: Path | str,
    data: Data | None = None,
    options: TrainOptions | None = None,
    *,
    out: Path | str | None = None,
    int8: bool = False,
    reading: ReadOptions | None = None,
    budget: Budget | None = None,
    progress: Progress = silent,
    notify: Notify = unheard,
) -> Exported:
    """Do what `edgehar export` does. A kind is trained first, unless it has a run and nothing is chosen."""
    path, trains = trained_model(model), data is not None or options is not None
    if path is None:
        options = replace(options or TrainOptions(), kind=str(model))
        trains = trains or (bool(budget) and recipe_of(options).network.streams)
    source = path or trained_model(model, newest=not trains)
    if out is None:
        out = (
            source
            if source and BUNDLE_FOLDER.holds(source)
            else named_after(model, "int8" if int8 or is_built_in(model) else "float")
        )
    check_destination(Path(out))
    if source is None:
        require_training()
        if options and not (int8 or recipe_of(options).network.streams):
            require_whole_window()
        if data is None:
            _refuse_to_swap_in_the_demo(str(model), Path(out))
            why = "No --data was given" if trains else f"There is no {model} run under ./runs"
            notify(f"{why}, so this trains on the demo set: 7 shoulder exercises. Use --data for your own.")
        source = saved_run(data or "demo", options, None, reading, budget, int8, progress, notify)[1]
        budget = None  # the run has it now
    elif data is None and (flags := reading_flags(reading)):
        raise EdgeharError(
            f"{source} is already trained, so {next(iter(flags))} would do nothing. To train anew with it, "
            "give a kind and --data. For a device's own signal, give it to `predict` or `stream`."
        )
    elif path is None:
        notify(f"Exporting {source}, the newest {model} run.")
    elif data is not None or (options and changed(options) != ["false_alarms"]):
        lost = [f"--{name}" for name in ("events", "count") if options and name in changed(options)]
        doubt(
            f"{source} is already trained, so --data and the flags for reading and training have no effect."
            + (f" For {' and '.join(lost)}, train again." if lost else "")
        )
    false_alarms = options.false_alarms if options else None
    return export(source, out, int8=int8, budget=budget, false_alarms=false_alarms, progress=progress)


def _refuse_to_swap_in_the_demo(kind: str, out: Path) -> None:
    """Someone who has a model of their own data, and asks for a change to it, does not mean the demo set."""
    trained_on = {}
    if run := newest_run(kind):
        trained_on[run] = data_of_run(run)
    if BUNDLE_FOLDER.holds(out):
        with suppress(EdgeharError):  # a damaged bundle may be replaced
            trained_on[out] = Bundle.load(out).about.get("data", "demo")
    for model, data in trained_on.items():
        if data != "demo":
            raise EdgeharError(
                f"This would train a new model, and there is no --data. {model} was trained on "
                f"{data or 'other data'}: give that again with --data, or give --data demo."
            )


def named_after(model: Path | str, ending: str) -> Path:
    """A dot in a run's name is no ending: `width0.25` and `width0.5` must not share a bundle."""
    return Path(f"{Path(model).resolve().name.removesuffix('.zip')}-{ending}")


@with_doubts
def export(
    model: Run | Path | str,
    out: Path | str,
    *,
    int8: bool = False,
    budget: Budget | None = None,
    false_alarms: float | None = None,
    progress: Progress = silent,
) -> Exported:
    """Write the bundle of a run, or write an earlier bundle's files afresh. `out` changes only on success.

    A model that cannot stream gives a whole-window bundle. With `int8` it is distilled into a student that
    streams, which is made as wide as `budget` allows. `false_alarms` replaces that of the run's options.
    """
    out = Path(out)
    check_destination(out)
    source = with_false_alarms(model if isinstance(model, Run) else load_trained(model), false_alarms)
    source = with_student_in(source, budget, int8)
    bundle = (
        _from_run(source, out, int8, progress)
        if isinstance(source, Run)
        else _from_bundle(source, out, int8, progress)
    )
    graph, about = bundle.graph if bundle.streams else None, bundle.about
    sizes: dict[str, int] = {}
    for path in sorted(out.iterdir()):
        name, files = (f"{path.name}/", path.rglob("*")) if path.is_dir() else (path.name, [path])
        sizes[name] = sum(file.stat().st_size for file in files if file.is_file())
    return Exported(
        bundle=out,
        streams=bundle.streams,
        float_accuracy=about.get("float_accuracy"),
        int8_accuracy=about.get("int8_accuracy"),
        teacher=about.get("teacher"),
        new_wearers=bool(about.get("new_wearers")),
        untested_classes=tuple(about.get("untested_classes", ())),
        events=about.get("events"),
        parameters=bundle.network.parameters,
        window_macs=graph.macs() if graph else None,
        stream_macs_per_second=graph.macs_per_second(bundle.rate_hz) if graph else None,
        file_bytes=sizes,
        checks=tuple(about["checks"]),
        quantisation=about.get("quantisation"),
        source=None if isinstance(model, Run) else Path(model),
    )


def _from_run(run: Run, out: Path, int8: bool, progress: Progress) -> Bundle:
    about: dict[str, Any] = {
        "kind": run.kind,
        "data": run.data,
        "split": asdict(run.split),
        "new_wearers": run.new_wearers,
        "test_windows": len(run.test),
        "untested_classes": run.untested_classes,
        "provenance": run.provenance.stored(),
    }
    if run.seen_before != ():
        about["seen_before"] = run.seen_before
    if int8 and not run.model.spec.streams:
        teacher = {"kind": run.kind, "accuracy": run.accuracy(run.test), "parameters": run.parameters}
        run = _student_of(run, progress)
        about |= {"kind": run.model.spec.kind, "teacher": teacher}
    bundle, test = readied(run, int8, progress), run.test
    if int8 or not bundle.streams:
        about["float_accuracy"] = run.accuracy(test)
    if bundle.streams:
        right = window_logits(bundle.graph, test.samples).argmax(axis=1) == test.labels
        about["int8_accuracy" if int8 else "float_accuracy"] = float(right.mean())
    if events := event_figures([score_events(bundle, run.test_episodes)], bundle.classes):
        about["events"] = without_names(events)
    checked = np.linspace(0, len(test) - 1, min(len(test), MOST_CHECKED)).astype(int)
    return write_bundle(
        replace(bundle, about={**about, **bundle.about}),
        out,
        known=run.calibration.samples,
        known_labels=run.calibration.labels,
        windows=test.samples[checked],
        labels=test.labels[checked],
        original=lambda windows: run.model.logits(windows) / bundle.about["temperature"],
        progress=progress,
    )


def _student_of(teacher: Run, progress: Progress) -> Run:
    from edgehar.train.student import distil

    student = distil(teacher, progress)
    theirs, ours = (run.accuracy(teacher.validation) for run in (teacher, student))
    if theirs - ours > _STUDENT_LOSS:
        doubt(
            f"The student falls short of its teacher: {ours:.1%} against {theirs:.1%} on "
            f"{len(teacher.validation)} validation windows. A larger --max-flash gives a wider student, and "
            "without --int8 the teacher itself is exported."
        )
    return student


def _from_bundle(bundle: Bundle, out: Path, int8: bool, progress: Progress) -> Bundle:
    if int8 and not bundle.streams:
        raise EdgeharError(f"A whole-window bundle holds no training signal. {NEEDS_STUDENT}")
    if int8 and not bundle.graph.is_int8:
        raise EdgeharError(
            "A float bundle holds no windows to choose int8 ranges from. Export its run: --model RUN --int8"
        )
    windows = replay_windows(bundle, 200)
    known = known_window(bundle)[None] if KNOWN_FILE in bundle.files else windows
    return write_bundle(bundle, out, known=known, windows=windows, progress=progress)
