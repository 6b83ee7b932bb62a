"""The conformance cases, which every host must answer as Python's Recognizer does.

`write_cases` lays them out as files that any language can read. For each case in `cases.json` there are
FILES.edgehar, FILES.samples (little-endian float32 [time, channel]) and FILES.times (float64 [time]).
The steps are

    ["push", first, end]       those samples, without times
    ["push_at", first, end]    those samples, with their times
    ["gap", seconds]
    ["reset"]

To add a host, write a program that plays the steps and prints, as JSON by the case's name, either
{"predictions": [...]} with the fields of a Prediction, or {"refused": message} where it raised its own
kind of error. Then give the answers to `assert_conforms`, as test_javascript.py does.
"""

import json
import warnings
from dataclasses import dataclass, field, fields, replace
from functools import cache
from itertools import pairwise

import numpy as np

from edgehar import EdgeharError, Prediction, Recognizer
from edgehar.runtime.bundle import Bundle
from tests.graphs import bundle_of, ensemble_graph, signal
from tests.live import eventful_bundle, restless_bundle, session
from tests.native.cases import case as kernel_case
from tests.native.cases import named

INT8_TOLERANCE = 1e-5  # the logits are exact, but a softmax in float32 is rounded at each class
FLOAT_TOLERANCE = 1e-3  # of a float model's probabilities, whose sums each compiler orders differently
_REAL_FIELDS = "confidence", "scores", "novelty"


@dataclass(frozen=True, eq=False)
class Case:
    model: bytes
    samples: np.ndarray
    options: dict = field(default_factory=dict)  # by the names of Python's Recognizer
    times: np.ndarray | None = None
    steps: list | None = None  # by default, all the samples in pushes of uneven lengths
    is_refused: bool = False

    def played_steps(self):
        return self.steps or pushes("push" if self.times is None else "push_at", 0, len(self.samples))


def pushes(kind, first, end):
    cuts = first + np.cumsum(np.resize([0, 1, 1, 7, 64, 3, 700], 500))
    cuts = [*cuts[cuts < end].tolist(), end]
    return [[kind, start, stop] for start, stop in pairwise(cuts)]


def workout(rate_hz=50.0, times=None):
    """45 s with two bouts to count, and a burst of running that is an event."""
    samples = session(("sit", 5), ("walk", 14), ("run", 4), ("row", 22))
    times = np.arange(0, 45, 1 / rate_hz) if times is None else times
    recorded = np.arange(len(samples)) / 50
    return np.stack([np.interp(times, recorded, channel) for channel in samples.T], axis=1).astype(np.float32)


def with_holes(samples):
    samples = samples.copy()
    samples[:3, 0], samples[400:404], samples[700, 2], samples[900:1100, 4] = np.nan, np.nan, np.inf, np.nan
    return samples


def jittered(rate_hz):
    times = np.arange(0, 45, 1 / rate_hz)
    return times + np.random.default_rng(0).uniform(-0.3, 0.3, len(times)) / rate_hz


def _clock_cases(model):
    times, at_60 = jittered(60), {"rate_hz": 60}
    samples = workout(times=times)
    kept = np.delete(np.arange(len(times)), np.r_[300:305, 1000:1200])
    faulty = times.copy()
    faulty[200] += 50
    faulty[[500, 501]] = faulty[[501, 500]]
    faulty[1500:] -= 100
    told = [*pushes("push_at", 0, 900), ["gap", 1.0], *pushes("push_at", 1100, len(times))]
    return {
        "jitter": Case(model, samples, at_60, 1.7e9 + times),
        "jitter at the model's rate": Case(model, workout(times=jittered(50)), {}, jittered(50)),
        "a short hole and a long one": Case(model, samples[kept], at_60, times[kept]),
        "packets that share a stamp": Case(model, samples, at_60, np.arange(len(times)) // 6 / 10),
        "a stray stamp, a swap and a restart": Case(model, samples, at_60, faulty),
        "NaN with stamps": Case(model, with_holes(samples), at_60, times),
        "a gap that the stamps show to be longer": Case(model, samples, at_60, times, told),
    }


def _kernel_cases():
    """Odd shapes, and samples from a whisper to far past clipping."""
    cases = {}
    for kind in "front", "nodes", "random", "sums":
        for seed in range(2 if kind == "sums" else 6):
            graph, samples, hop, _ = kernel_case(kind, seed)
            model = named(graph).model_file
            options = {"hop": hop, "smooth": False}
            cases[f"kernels {kind} {seed}"] = Case(model, samples[:3000].astype(np.float32), options)
    return cases


def _refusals(model):
    samples, times = workout()[:200], np.arange(200) / 50
    altered = model[:5000] + bytes([model[5000] ^ 1]) + model[5001:]
    cases = {
        "an empty file": Case(b"", samples),
        "another kind of file": Case(b"<!doctype html>" * 20, samples),
        "a file cut short": Case(model[:-9], samples),
        "an altered file": Case(altered, samples),
        "a hop that is no multiple of the step": Case(model, samples, {"hop": 5}),
        "a rate of zero": Case(model, samples, {"rate_hz": 0}),
        "a rate far from the model's": Case(model, samples, {"rate_hz": 1e6}),
        "a threshold for what is no event": Case(model, samples, {"thresholds": {"walk": 0.5}}),
        "a threshold above one": Case(model, samples, {"thresholds": {"run": 2}}),
        "too few channels": Case(model, samples[:, :5], steps=[["push", 0, 7]]),
        "times in nanoseconds": Case(model, samples, {}, 1.7e18 + times * 1e9),
        "a time that is NaN": Case(model, samples, {}, np.where(times == 1, np.nan, times)),
        "times that stop being given": Case(model, samples, {}, times, [["push_at", 0, 9], ["push", 9, 20]]),
        "a gap of less than nothing": Case(model, samples, steps=[["gap", -1]]),
    }
    return {name: replace(case, is_refused=True) for name, case in cases.items()}


@cache
def conformance_cases():
    bundle, samples = eventful_bundle(counts=True), workout()
    model, ensemble = bundle.model_file, bundle_of(ensemble_graph()).model_file
    broken = [*pushes("push", 0, 800), ["gap", 3.2], *pushes("push", 800, 2000)]
    again = [*pushes("push", 0, 900), ["reset"], *pushes("push", 0, 900)]
    return {
        "events and counts": Case(model, samples),
        "a short hop, unsmoothed": Case(model, samples, {"hop": 4, "smooth": False}),
        "a threshold never reached": Case(model, samples, {"thresholds": {"run": 1}}),
        **{f"{hz} Hz": Case(model, workout(hz), {"rate_hz": hz}) for hz in (26, 60, 100, 104, 49.7)},
        "a model at 51.2 Hz": Case(replace(bundle, rate_hz=51.2).model_file, workout(60), {"rate_hz": 60}),
        "a gap": Case(model, samples, steps=broken),
        "a gap at another rate": Case(model, workout(60), {"rate_hz": 60}, steps=broken),
        "a reset": Case(model, workout(60), {"rate_hz": 60}, steps=again),
        "NaN": Case(model, with_holes(samples)),
        "NaN at another rate": Case(model, with_holes(workout(60)), {"rate_hz": 60}),
        **_clock_cases(model),
        "unknown movement": Case(restless_bundle(0).model_file, signal(2000)),
        "a float model": Case(eventful_bundle(int8=False, counts=True).model_file, samples),
        "an ensemble that loses a channel": Case(ensemble, with_holes(signal(2000))),
        "the same with stamps": Case(ensemble, with_holes(signal(2700)), {"rate_hz": 60}, jittered(60)),
        "everyday": Case(
            Bundle.load("everyday").model_file, workout(60)[:, :3], {"rate_hz": 60}, jittered(60)
        ),
        **_kernel_cases(),
        **_refusals(model),
    }


def write_cases(folder):
    listing = []
    for number, (name, case) in enumerate(conformance_cases().items()):
        (folder / f"{number}.edgehar").write_bytes(case.model)
        case.samples.astype("<f4").tofile(folder / f"{number}.samples")
        np.asarray([] if case.times is None else case.times, "<f8").tofile(folder / f"{number}.times")
        about = {"columns": case.samples.shape[1], "options": case.options, "steps": case.played_steps()}
        listing.append({"name": name, "files": str(number), **about})
    (folder / "cases.json").write_text(json.dumps(listing))


def as_plain(prediction):
    plain = {member.name: getattr(prediction, member.name) for member in fields(Prediction)}
    return {**plain, "scores": prediction.scores.tolist(), "activity": prediction.activity}


@cache
def answer_of_python(case):
    made = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            recognizer = Recognizer(case.model, "numpy", **case.options)
            for kind, *values in case.played_steps():
                if kind in ("gap", "reset"):
                    getattr(recognizer, kind)(*values)
                else:
                    rows = slice(*values)
                    made += recognizer.push(
                        case.samples[rows], case.times[rows] if kind == "push_at" else None
                    )
    except EdgeharError as error:
        return {"refused": str(error)}
    return {"predictions": list(map(as_plain, made))}


def _assert_same(case, answer):
    expected = answer_of_python(case)
    assert ("refused" in answer) == ("refused" in expected) == case.is_refused, answer.get("refused")
    if case.is_refused:
        return
    assert len(answer["predictions"]) == len(expected["predictions"]) > 0
    is_int8 = Bundle.load(case.model).graph.is_int8
    for given, wanted in zip(answer["predictions"], expected["predictions"], strict=True):
        assert given.keys() == wanted.keys()
        for name, value in wanted.items():
            if name in _REAL_FIELDS:
                tolerance = INT8_TOLERANCE if is_int8 else FLOAT_TOLERANCE
                assert np.abs(np.subtract(given[name], value)).max() <= tolerance, (name, given, wanted)
            else:
                assert given[name] == value, (name, given, wanted)


def assert_conforms(answers):
    failures = []
    for name, case in conformance_cases().items():
        try:
            _assert_same(case, answers[name])
        except AssertionError as error:
            failures.append(f"{name}: {error!s:.700}")
    assert not failures, "\n".join(failures)
