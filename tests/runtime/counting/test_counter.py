"""What the counter counts, and that every engine and the firmware count alike."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgehar import EdgeharError, InputWarning, Recognizer
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.sections import split_sections
from edgehar.runtime.counting.counter import Counter
from edgehar.runtime.counting.settings import LONGEST_PERIOD, Counting, Method, Rhythm, shortest_period
from edgehar.runtime.engines.native import available_kernels
from edgehar_export.c_writer import c_sources
from tests.live import counting_bundle, doing, restless_bundle, session, trained_bundle
from tests.native.toolchains import SANITISED, STRICT, call, need
from tests.written import write_c

both_engines = pytest.mark.parametrize("engine", ["native", "numpy"])
RATE = 50
SET, WALK = Rhythm(Method.AXES, 320), Rhythm(Method.STEPS, 88)  # 2 s and 0.55 s


def finals(counts):
    """The last count of each bout."""
    counts = np.r_[counts, 0]
    assert ((np.diff(counts) >= 0) | (counts[1:] == 0)).all(), "a count falls only to 0"
    return counts[:-1][(counts[:-1] > 0) & (counts[1:] == 0)].tolist()


def still(seconds):
    return np.zeros((round(seconds * RATE), 3))


def lift(seconds=2.0):
    """One repetition, with the two pushes of a lift and its lowering."""
    angle = np.linspace(0, 2 * np.pi, round(seconds * RATE), endpoint=False)
    return np.c_[2 * (1 - np.cos(angle)), np.sin(angle), 1.5 * np.sin(2 * angle)]


def steps(count, seconds=0.55):
    angle = np.linspace(0, 2 * np.pi * count, round(count * seconds * RATE), endpoint=False)
    return np.c_[np.sin(angle / 2), 0 * angle, 2.5 * np.sin(angle) + np.sin(angle / 2)]


def counted(rhythm, *parts, turn=None, late=4.0):
    """Each bout's count, where the label comes `late` seconds into the movement and outlasts it by 3."""
    moving = np.concatenate(parts)
    samples = np.concatenate([still(10), moving, still(15)]) + np.array([0, 0, 9.81])
    samples += np.random.default_rng(0).normal(0, 0.05, samples.shape)
    ends = np.arange(250, len(samples), 60)
    labels = (ends > (10 + late) * RATE) & (ends < 13 * RATE + len(moving))
    counter = Counter(Counting(5, (0, 1, 2), (Rhythm(), rhythm)), 250)
    counter.take((samples if turn is None else samples @ turn) * 340)
    return finals(counter.counts(ends, labels.astype(int), np.ones(len(ends), bool)))


@given(st.integers(4, 30), st.floats(1.2, 3.6), st.integers(0, 1000))
@settings(max_examples=25)
def test_a_set_is_counted_from_its_start_at_any_pace_and_any_way_up(repetitions, seconds, seed):
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    lifts = [lift(seconds * rng.uniform(0.92, 1.08)) for _ in range(repetitions)]
    assert counted(SET, *lifts, turn=turn) == [pytest.approx(repetitions, abs=1)]


@given(st.integers(12, 80), st.floats(0.45, 0.7), st.integers(0, 1000))
@settings(max_examples=25)
def test_steps_are_counted_and_not_strides(count, seconds, seed):
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    assert counted(WALK, steps(count, seconds), turn=turn) == [pytest.approx(count, abs=2)]  # one at each end


def test_a_label_that_comes_late_loses_nothing():
    assert counted(SET, *[lift()] * 10, late=11) == counted(SET, *[lift()] * 10) == [10]


@pytest.mark.parametrize("seconds", [1.3, 1.6, 2.0, 2.4, 3.0])
def test_a_recording_that_is_cropped_to_its_set_loses_one_at_most(seconds):
    samples = np.concatenate([lift(seconds)] * 8) + np.array([0, 0, 9.81])
    counter, ends = Counter(Counting(5, (0, 1, 2), (SET,)), 250), np.arange(250, len(samples), 60)
    counter.take(samples * 340)
    assert counter.counts(ends, np.zeros_like(ends), np.ones(len(ends), bool))[-1] in (7, 8)


def test_a_breather_neither_counts_nor_ends_the_set_but_a_rest_ends_it():
    assert counted(SET, *[lift()] * 6, still(4), *[lift()] * 3) == [9]
    assert counted(SET, *[lift()] * 6, still(20), *[lift()] * 4) == [6, 4]


@pytest.mark.parametrize("rhythm", [SET, WALK, Rhythm(Method.MAGNITUDE, 320)])
def test_a_wrong_label_alone_counts_nothing(rhythm):
    assert counted(rhythm, still(20), lift(), still(20)) == []


@both_engines
def test_each_counted_class_has_its_bout_and_other_movement_has_none(engine):
    parts = ("sit", 8), ("walk", 30), ("run", 20), ("wave", 20), ("row", 30), ("sit", 10)
    made = Recognizer(counting_bundle(), engine).push_many(session(*parts))
    assert finals(made.count) == [pytest.approx(n, abs=off) for n, off in ((57, 4), (58, 5), (18, 1))]
    assert not made.count[(made.time > 62) & (made.time < 78) | (made.index == 0)].any()


@both_engines
def test_a_gap_ends_the_bout_and_the_next_counts_from_the_gap(engine):
    samples, times = doing("row", 40), np.arange(40 * RATE) / RATE
    times[20 * RATE :] += 30
    made = Recognizer(counting_bundle(), engine).push_many(samples, times)
    assert finals(made.count) == [pytest.approx(12, abs=1)] * 2


@both_engines
@pytest.mark.parametrize(("activity", "cycles"), [("row", 24), ("walk", 76)])
def test_a_moment_of_nan_costs_a_cycle_or_two(engine, activity, cycles):
    samples = session((activity, 40), ("sit", 8))
    samples[1000:1020] = np.nan
    with pytest.warns(InputWarning, match="NaN"):
        made = Recognizer(counting_bundle(), engine).push_many(samples)
    assert sum(finals(made.count)) == pytest.approx(cycles, abs=2)


def restless_case(seed, int8=True):
    """Any settings, labels that keep changing, and a signal with rhythms, knocks and holes."""
    rng, bundle = np.random.default_rng(seed), restless_bundle(seed % 6, int8)
    methods = [Method(rng.choice(4, p=[0.1, 0.35, 0.2, 0.35])) for _ in bundle.classes]
    longest = LONGEST_PERIOD if seed % 5 == 0 else 250
    rhythms = tuple(Rhythm(method, int(rng.integers(shortest_period(method), longest))) for method in methods)
    counting = Counting(int(rng.integers(1, 7)), tuple(rng.integers(6, size=3).tolist()), rhythms)
    samples = session(*((rng.choice(["walk", "row", "run", "sit"]), 10) for _ in range(5)))
    samples[rng.integers(len(samples), size=9)] *= 1e4
    samples[rng.integers(len(samples), size=9), 0] = np.nan
    live = replace(bundle.live, profiles=bundle.live.profiles if seed % 3 == 0 else None, counting=counting)
    return replace(bundle, live=live), samples


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
@pytest.mark.parametrize("kernels", available_kernels())
def test_c_and_numpy_count_alike_however_the_samples_are_cut(monkeypatch, kernels):
    monkeypatch.setenv("EDGEHAR_KERNELS", kernels)
    bouts = 0
    for seed in range(24):
        (bundle, samples), rng = restless_case(seed), np.random.default_rng(seed)
        hop, counts = int(rng.integers(1, 30)) * bundle.graph.front.step, []
        times = np.arange(len(samples)) / RATE + 9 * (np.arange(len(samples)) > 1500)
        for engine in "native", "numpy":
            recognizer = Recognizer(bundle, engine, hop=hop)
            pieces = np.split(np.arange(len(samples)), np.sort(rng.integers(len(samples), size=9)))
            pushes = (recognizer.push(samples[at], times[at] if seed % 2 else None) for at in pieces)
            counts.append([prediction.count for push in pushes for prediction in push])
        assert counts[0] == counts[1]
        bouts += len(finals(counts[0]))
    assert bouts > 24


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
@pytest.mark.parametrize("int8", [True, False])
def test_compiled_in_c_counts_as_numpy_does(tmp_path, int8):
    need("cc")
    bundle = counting_bundle(int8)
    samples = session(("walk", 15), ("row", 20), ("run", 10))
    samples[[300, 1200]], samples[900] = 1e6, np.nan
    write_c(bundle.graph, bundle.classes, bundle.channels, RATE, tmp_path, live=bundle.live)
    samples.tofile(tmp_path / "in")
    (tmp_path / "main.c").write_text("""
        #include <stdio.h>
        #include "edgehar_model.h"
        int main(void) {
            static uint32_t memory[EDGEHAR_MODEL_MEMORY_BYTES / 4];
            edgehar_stream_t stream;
            float sample[6];
            FILE *in = fopen("in", "rb");
            edgehar_init(&stream, &edgehar_model, NULL, memory, sizeof memory);
            while (fread(sample, sizeof sample, 1, in)) {
                if (edgehar_push(&stream, sample)) printf("%u\\n", (unsigned)stream.decision.count);
            }
            return fclose(in);
        }""")
    call("cc", *STRICT, *SANITISED, *tmp_path.glob("*.c"), "-lm", "-o", "main", cwd=tmp_path)
    wanted = Recognizer(bundle, "numpy").push_many(samples).count
    assert list(map(int, call(tmp_path / "main", cwd=tmp_path).split())) == wanted.tolist()
    assert len(finals(wanted)) >= 3


def test_a_model_that_does_not_count_has_no_counter():
    bundle = trained_bundle()
    assert "edgehar_count.c" not in c_sources(bundle.graph, bundle.classes, bundle.channels, RATE)
    assert b"cnts" not in split_sections(bundle.model_file)
    assert {(p.event, p.count) for p in Recognizer(bundle).push(doing("walk", 10))} == {(None, 0)}


def test_the_settings_outlast_the_bundle_and_the_model_file(tmp_path):
    bundle = counting_bundle()
    bundle.write(tmp_path / "bundle")
    for source in tmp_path / "bundle", bundle.model_file:
        assert Bundle.load(source).live.counting == bundle.live.counting


@pytest.mark.parametrize(
    "change",
    [
        {"span": 0},
        {"channels": (0, 1, 6)},
        {"rhythms": (Rhythm(),) * 3},
        {"rhythms": (Rhythm(Method.AXES, 63),) * 4},
        {"rhythms": (Rhythm(Method.STEPS, LONGEST_PERIOD + 1),) * 4},
    ],
)
def test_settings_out_of_range_are_refused_by_python_and_by_c(change):
    bundle = counting_bundle()
    bundle = replace(bundle, live=replace(bundle.live, counting=replace(bundle.live.counting, **change)))
    with pytest.raises(EdgeharError, match="counting"):
        Bundle.load(bundle.model_file)
    with pytest.raises(EdgeharError, match=r"counter|rhythm"):
        Recognizer(bundle, "native")
