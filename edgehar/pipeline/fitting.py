"""Choosing a model's width to suit a microcontroller, before any training."""

from bisect import bisect_left
from dataclasses import replace
from functools import cache

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Notify
from edgehar.data import Dataset
from edgehar.models.spec import PRESET_WIDTHS, Spec
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.live_settings import Live, Profiles, Trigger
from edgehar.runtime.counting.settings import Counting, Rhythm
from edgehar.train import Run, TrainOptions
from edgehar.train.prepare import prepare
from edgehar.train.recipe import recipe_of
from edgehar.train.run import require_training
from edgehar_calib.quantise.int8 import quantise
from edgehar_firmware.budget import Budget, Footprint, size_text
from edgehar_firmware.estimate import estimate

_STEPS = 128  # widths that are considered; a layer grows by less than one channel from each to the next
_WIDEST = max(PRESET_WIDTHS.values())


def fit_to_budget(
    dataset: Dataset, options: TrainOptions, budget: Budget, *, int8: bool = True
) -> tuple[TrainOptions, Footprint]:
    """The options of the widest model that fits, and its estimated size, which a real build stays under.

    The width goes no higher than the one that `options` ask for, or than the largest preset's if they ask
    for none. A model that cannot stream keeps its width, and the budget sets that of its student.
    """
    require_training()
    prepared = prepare(dataset, options)
    data = prepared.stretches.dataset
    spec = recipe_of(options).network.spec(data, (1.0,) * len(data.channels), prepared.window)
    if not spec.streams:
        width, size = _widest_student(spec, data.rate_hz, budget, int8, bool(options.count))
        return replace(options, student_width=width), size
    asked = options.width or (options.preset != TrainOptions.preset and PRESET_WIDTHS.get(options.preset, 1))
    spec = replace(spec, width=asked or _WIDEST)
    width, size = _widest(spec, data.rate_hz, budget, int8, bool(options.count), options.kind)
    return replace(options, width=width), size


def within_budget(
    dataset: Dataset, options: TrainOptions, budget: Budget | None, int8: bool, notify: Notify
) -> TrainOptions:
    """`options` with the width that the budget allows, if there is one."""
    if not budget:
        return options
    options, size = fit_to_budget(dataset, options, budget, int8=int8)
    if options.student_width:
        plan = f"the student that --int8 distils from this model gets a width of {options.student_width:g}"
    else:
        plan = f"this trains at --width {options.width:g}"
    notify(
        f"To fit the budget, {plan}. In {'int8' if int8 else 'float'} "
        f"that is at most {size_text(size.flash_bytes)} of flash and {size_text(size.ram_bytes)} of RAM. "
        "Your own code comes on top."
    )
    return options


def with_student_in(model: Run | Bundle, budget: Budget | None, int8: bool) -> Run | Bundle:
    """The run, set to teach the widest student that fits. No other trained model can change its size."""
    if not budget:
        return model
    if isinstance(model, Bundle) or model.model.spec.streams:
        raise EdgeharError(
            "This model is already trained, so a budget cannot change its size. To check that it fits, give "
            "--max-flash and --max-ram to `edgehar firmware`."
        )
    width = _widest_student(model.model.spec, model.rate_hz, budget, int8, bool(model.counting))[0]
    return replace(model, options=replace(model.options, student_width=width))


def with_false_alarms(model: Run | Bundle, per_hour: float | None) -> Run | Bundle:
    """The run, set to choose its thresholds anew when it is exported or scored."""
    if per_hour is None:
        return model
    if not (isinstance(model, Run) and model.options.events):
        raise EdgeharError(
            "--false-alarms chooses thresholds on the validation people, whom only a run that was trained "
            "with --events keeps. Give --model RUN."
        )
    return replace(model, options=replace(model.options, false_alarms=per_hour))


def _widest_student(
    teacher: Spec, rate_hz: float, budget: Budget, int8: bool, counts: bool
) -> tuple[float, Footprint]:
    from edgehar.train.student import student_spec

    if not int8:
        raise EdgeharError(
            "This model cannot stream, so a budget is for the student that is distilled from it. Add --int8."
        )
    return _widest(student_spec(teacher, _WIDEST), rate_hz, budget, int8, counts, "student")


def _widest(
    spec: Spec, rate_hz: float, budget: Budget, int8: bool, counts: bool, name: str
) -> tuple[float, Footprint]:
    """Up to the width of `spec`."""
    widths = [spec.width * step / _STEPS for step in range(1, _STEPS + 1)]

    @cache
    def size(width: float) -> Footprint:
        return estimate(_untrained(replace(spec, width=width), rate_hz, int8, counts))

    if excess := budget.excess(size(widths[0])):
        raise EdgeharError(
            f"No {name} model for this data fits: the smallest is estimated at {excess}. "
            + ("Fewer --channels or a shorter --window make it smaller." if int8 else "Try --int8.")
        )
    width = widths[bisect_left(widths, True, key=lambda width: bool(budget.excess(size(width)))) - 1]
    return width, size(width)


def _untrained(spec: Spec, rate_hz: float, int8: bool, counts: bool) -> Bundle:
    """Sizes depend on shapes alone, so any weights and any ranges will do."""
    from edgehar.models.building import build
    from edgehar_export.lower import lower

    graph = lower(build(spec))
    if int8:
        noise = np.random.default_rng(0).standard_normal((2, spec.window, len(spec.scales)), np.float32)
        graph = quantise(graph, noise * np.array(spec.scales, np.float32))
    traits = len(spec.classes), 2 * len(spec.channels)
    live = Live(profiles=Profiles(np.zeros(traits, np.int16), np.zeros(traits, np.uint16)))
    if counts:
        live = replace(live, counting=Counting(1, (0, 0, 0), (Rhythm(),) * len(spec.classes)))
    live = replace(live, events=(Trigger(0, 0.5, 0),) if spec.has_events else ())
    return Bundle(graph, spec.classes, spec.channels, rate_hz, live=live)
