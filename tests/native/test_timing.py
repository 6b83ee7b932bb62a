"""The C timing gives the samples and gaps of Python's, to the bit."""

import math
from itertools import groupby

import numpy as np
import pytest

from edgehar.runtime.input.timing import Timing
from edgehar.runtime.missing_values import Hold
from tests.native.toolchains import CORTEX_M4, HERE, RUNTIME, SANITISED, STRICT, call, need

PUSH, PUSH_AT, GAP = range(3)
FAULTS = "restart", "stray", "late", "rate", "missing"  # in the order of their flags
RATES = (50, 50), (60, 50), (60, 20), (104, 50), (26, 50), (25, 50), (49.7, 50), (400, 51.2), (3, 4)
SOURCES = sorted((RUNTIME / "timing").glob("*.c"))


@pytest.fixture(scope="module")
def in_c(tmp_path_factory):
    need("cc")
    folder = tmp_path_factory.mktemp("timing")
    flags = [*STRICT, *SANITISED, "-O1", "-I", RUNTIME]
    call("cc", *flags, HERE / "timing.c", *SOURCES, "-lm", "-o", folder / "timing")

    def run(steps, input_hz, model_hz, patience=0):
        np.append([input_hz, model_hz, steps.shape[1] - 2, patience], steps).tofile(folder / "steps")
        *lines, last = map(str.split, call(folder / "timing", folder / "steps").splitlines())
        made = [int(rest[0]) if kind == "gap" else np.uint32(rest).view(np.float32) for kind, *rest in lines]
        return made, int(last[1])

    return run


def in_python(steps, input_hz, model_hz, patience):
    channels, made = steps.shape[1] - 2, []
    timing = Timing(input_hz, model_hz, channels)
    hold = Hold(channels, math.ceil(patience * (input_hz / model_hz)) if patience else None)
    for kind, run in groupby(steps, key=lambda step: step[0]):
        rows = np.array(list(run))
        values = rows[:, 2:].astype(np.float32)
        if kind == GAP:
            for seconds in rows[:, 1]:
                timing.gap(seconds, input_hz)
            hold.forget()
        elif kind == PUSH:
            timing.push(values if input_hz == model_hz else hold(values))
        else:
            timing.push_stamped(
                hold(values), rows[:, 1], None if patience else np.isfinite(values).all(axis=1)
            )
        for part in timing.take():
            made += [part] if isinstance(part, int) else list(part)
    return made, set(timing.doubts)


def steps_of(kind, times, rng):
    return np.c_[np.full(len(times), kind), times, rng.normal(0, 10, (len(times), 3)).astype(np.float32)]


def unruly_stretch(rng, input_hz, start):
    """Stamped samples, with a random few of the faults that senders have."""
    count = int(rng.integers(1, 400))
    times = (np.arange(count) + rng.choice([0, 0.02, 0.3, 0.7]) * rng.uniform(-1, 1, count)) / input_hz
    if rng.random() < 0.25:
        packet = rng.integers(2, 9) / input_hz
        times = times // packet * packet
    steps = steps_of(PUSH_AT, start + times, rng)
    for fault in rng.integers(0, 7, rng.integers(0, 8)):
        at, length = int(rng.integers(len(steps))), int(rng.choice([1, 3, 12, 60]))
        if fault == 0:
            steps[at, 1] += rng.choice([-70, 70])
        elif fault == 1:
            steps[at:, 1] += rng.uniform(-9, 9)
        elif fault == 2:
            steps[at:, 1] += length / input_hz
        elif fault == 3:
            steps[at : at + 2] = steps[at : at + 2][::-1].copy()
        elif fault == 4:
            steps = np.insert(steps, at, steps[at], axis=0)
        else:
            steps[at : at + length, rng.integers(2, 5)] = np.nan if fault == 5 else np.inf
    return steps


def assert_same(given, expected):
    assert len(given) == len(expected)
    for place, (one, other) in enumerate(zip(given, expected, strict=True)):
        assert type(one) is type(other) and np.array_equal(one, other, equal_nan=True), (place, one, other)


@pytest.mark.parametrize(("input_hz", "model_hz"), RATES)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_any_mix_of_stamps_faults_and_gaps_gives_what_python_gives(in_c, input_hz, model_hz):
    for seed in range(12):
        rng, stretches = np.random.default_rng([seed, round(10 * input_hz)]), []
        for start in 1000.0 + 9 * np.arange(3):
            stretch = unruly_stretch(rng, input_hz, start)
            stretch[:, 0] = PUSH if rng.random() < 0.25 else PUSH_AT
            stretches += [stretch, steps_of(GAP, [rng.uniform(0, 4)], rng)]
        steps, patience = np.concatenate(stretches), 0 if seed % 3 else 10
        given, flags = in_c(steps, input_hz, model_hz, patience)
        expected, doubts = in_python(steps, input_hz, model_hz, patience)
        assert_same(given, expected)
        assert [bool(flags >> bit & 1) for bit in range(3)] == [cause in doubts for cause in FAULTS[:3]]


@pytest.mark.parametrize(("step", "is_doubted"), [(1 / 50, False), (1 / 25, True), (20, True), (0, True)])
def test_stamps_at_another_rate_are_doubted(in_c, step, is_doubted):
    steps = steps_of(PUSH_AT, np.arange(700) * step, np.random.default_rng(0))
    given, flags = in_c(steps, 50, 50)
    assert flags == is_doubted << FAULTS.index("rate")
    assert_same(given, in_python(steps, 50, 50, 0)[0])


@pytest.mark.parametrize("input_hz", [-1, math.nan, math.inf, 0.01, 60_000])
def test_a_rate_that_cannot_be_is_refused(in_c, input_hz):
    assert in_c(np.empty((0, 5)), input_hz, 50) == ([], -1)


def test_it_builds_for_a_microcontroller_with_no_heap_and_no_mutable_global(tmp_path):
    need("arm-none-eabi-gcc")
    call(
        "arm-none-eabi-gcc", *STRICT, *CORTEX_M4, "-Os", "-r", "-nostdlib", *SOURCES, "-o", tmp_path / "all.o"
    )
    symbols = [line.split()[-2:] for line in call("arm-none-eabi-nm", tmp_path / "all.o").splitlines()]
    needed = {name for kind, name in symbols if kind == "U" and not name.startswith("__aeabi")}
    assert needed <= {"ceil", "floor", "rint", "sqrt", "memcpy", "memmove", "memset"}
    assert not [name for kind, name in symbols if kind in "bBdD"]
