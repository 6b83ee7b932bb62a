"""From a run to the model that its bundle holds. Export writes that model, and `evaluate` scores it."""

from dataclasses import replace

from edgehar.base.progress import Progress, silent
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.whole_window import WHOLE_FILE, WholeWindow
from edgehar.runtime.graph.frontend import FrontEnd
from edgehar.train import Run
from edgehar.train.events import event_labels
from edgehar_calib.decisions.confidence import best_factor
from edgehar_calib.decisions.live import fit_decisions, fit_live
from edgehar_calib.decisions.thresholds import fit_triggers
from edgehar_calib.quantise.recovery import quantise_checked


def readied(run: Run, int8: bool, progress: Progress = silent) -> Bundle:
    """With its confidence calibrated, and its settings for live use. Only a model that streams takes int8."""
    bundle = _streaming(run, int8, progress) if run.model.spec.streams or int8 else _whole(run)
    if events := event_labels(run.classes, run.options.events):
        bundle = fit_triggers(bundle, events, run.validation_episodes, run.options.false_alarms)
    return replace(bundle, live=replace(bundle.live, counting=run.counting))


def _streaming(run: Run, int8: bool, progress: Progress) -> Bundle:
    from edgehar_export.lower import lower

    graph, validation, about = lower(run.model), run.validation, {}
    if int8:
        progress("Quantising", 0, 1)
        result = quantise_checked(graph, run.calibration.samples, validation.samples, validation.labels)
        graph = result.graph
        about["quantisation"] = {name: value for name, value in vars(result).items() if name != "graph"}
        progress("Quantising", 1, 1)
    return fit_live(Bundle(graph, run.classes, run.channels, run.rate_hz, about), run.calibration, validation)


def _whole(run: Run) -> Bundle:
    from edgehar_export.whole_writer import whole_file

    spec, logits = run.model.spec, run.model.logits(run.validation.samples)
    factor = best_factor(logits, run.validation.labels)
    bundle = Bundle(
        WholeWindow(FrontEnd(spec.scales, spec.step, ()), spec.window, run.parameters),
        run.classes,
        run.channels,
        run.rate_hz,
        {"temperature": 1 / factor},
        {WHOLE_FILE: whole_file(run.model, factor)},
    )
    return fit_decisions(bundle, run.calibration, run.validation, logits.argmax(axis=1))
