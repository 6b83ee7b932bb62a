from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar import Recognizer
from edgehar.runtime.bundle.live_settings import Live, Smoothing
from edgehar.runtime.decision.novelty import ONE, novelty, window_traits
from edgehar.runtime.engines.native import available_kernels
from edgehar.runtime.graph.reference import window_logits
from tests.graphs import signal, windows_of
from tests.live import doing, restless_bundle, trained_bundle
from tests.native.toolchains import call
from tests.written import write_c

both_engines = pytest.mark.parametrize("engine", ["native", "numpy"])


def rows(predictions):
    return [(p.time, p.label, p.novelty, p.known, p.started, p.ended) for p in predictions]


def pushed(recognizer, *parts):
    return [prediction for part in parts for prediction in recognizer.push(part)]


@pytest.mark.parametrize("kernels", available_kernels())
@given(st.integers(0, 5), st.integers(1, 40), st.booleans(), st.lists(st.integers(0, 1500), max_size=9))
def test_c_and_numpy_decide_alike_however_the_samples_are_cut(
    monkeypatch, kernels, seed, steps, smooth, cuts
):
    monkeypatch.setenv("EDGEHAR_KERNELS", kernels)
    bundle, samples = restless_bundle(seed), signal(1500, seed)
    options = {"hop": steps * bundle.graph.front.step, "smooth": smooth}
    native = pushed(Recognizer(bundle, "native", **options), *np.split(samples, sorted(cuts)))
    numpy = pushed(Recognizer(bundle, "numpy", **options), *np.split(samples, sorted(cuts)[::2]))
    assert rows(native) == rows(numpy)
    np.testing.assert_allclose([p.scores for p in native], [p.scores for p in numpy], atol=1e-5)
    assert all(
        p.label == bundle.classes[p.scores.argmax()] and p.confidence == p.scores.max() for p in native
    )


@both_engines
def test_push_many_gives_what_push_gives(engine):
    bundle, samples = restless_bundle(2), signal(4000)
    made, wanted = Recognizer(bundle, engine).push_many(samples), Recognizer(bundle, engine).push(samples)
    names = np.array([*bundle.classes, None])
    columns = made.time, names[made.index], made.novelty, made.known, names[made.started], names[made.ended]
    assert list(zip(*columns, strict=True)) == rows(wanted)
    assert 0 < made.known.mean() < 1
    assert len(set(made.started)) > 2


@pytest.mark.parametrize("int8", [True, False])
def test_firmware_decides_as_numpy_does(tmp_path, int8):
    bundle, samples = restless_bundle(2, int8), signal(3000)
    write_c(bundle.graph, bundle.classes, bundle.channels, 50, tmp_path, live=bundle.live)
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
                const edgehar_decision_t *d = edgehar_push(&stream, sample);
                if (!d) continue;
                printf("%d %d %d %d %.0f\\n", d->label, d->known, d->started, d->ended, d->novelty * 16384);
            }
            return fclose(in);
        }""")
    flags = "-O1", "-fsanitize=undefined", "-fno-sanitize-recover"
    call("cc", *flags, *tmp_path.glob("*.c"), "-lm", "-o", "main", cwd=tmp_path)
    got = np.array(call(tmp_path / "main", cwd=tmp_path).split(), int).reshape(-1, 5).T
    made = Recognizer(bundle, "numpy").push_many(samples)
    assert np.array_equal(got, [made.index, made.known, made.started, made.ended, made.novelty * ONE])


@both_engines
def test_unsmoothed_decisions_are_each_windows_own(engine):
    bundle, samples = restless_bundle(1), signal(2000)
    recognizer = Recognizer(bundle, engine, smooth=False)
    made, windows = recognizer.push_many(samples), windows_of(samples, recognizer.window, recognizer.hop)
    own = window_logits(bundle.graph, windows).argmax(axis=1)
    assert np.array_equal(made.index, own)
    assert np.array_equal(
        made.novelty * ONE, novelty(bundle.live.profiles, window_traits(bundle.graph, windows), own)
    )
    assert np.array_equal(made.known, made.novelty <= 1)


def test_a_brief_other_movement_does_not_switch_the_label():
    bundle = trained_bundle()
    bundle = replace(bundle, live=replace(bundle.live, smoothing=Smoothing(1.2, 5, 2.5)))
    samples = np.concatenate([doing("walk", 10), doing("run", 1.6), doing("walk", 10)])
    assert {p.label for p in Recognizer(bundle, smooth=False).push(samples)} > {"walk"}
    assert {p.label for p in Recognizer(bundle).push(samples)} == {"walk"}


def test_a_change_is_shown_at_the_same_time_whatever_the_hop():
    samples = np.concatenate([doing("walk", 10), doing("row", 10)])
    times = [
        next(p.time for p in Recognizer(trained_bundle(), hop=hop).push(samples) if p.label == "row")
        for hop in (4, 8, 16, 32)
    ]
    assert 10 < min(times) <= max(times) < min(times) + 0.65 < 14.5


@both_engines
def test_events_mark_each_start_and_end_and_strange_movement_has_none(engine):
    samples = np.concatenate([doing(activity, 12) for activity in ("sit", "wave", "run", "sit")])
    made = Recognizer(trained_bundle(), engine).push(samples)
    assert [p.activity for p in made if round(p.time / 0.64) in (15, 34, 53, 72)] == [
        "sit",
        None,
        "run",
        "sit",
    ]
    current = None
    for prediction in made:
        changed = prediction.activity != current
        assert (prediction.ended, prediction.started) == (
            (current, prediction.activity) if changed else (None, None)
        )
        current = prediction.activity
    assert all(p.novelty > 1 and p.label in trained_bundle().classes for p in made if 18 < p.time < 24)


@both_engines
@pytest.mark.parametrize("smooth", [True, False])
def test_the_background_class_is_never_an_activity(engine, smooth):
    bundle = trained_bundle(classes=("sit", "Background", "run", "row"))
    made = Recognizer(bundle, engine, smooth=smooth).push(doing("walk", 10))
    assert {(p.label, p.known, p.started, p.novelty < 1) for p in made} == {("Background", False, None, True)}


@both_engines
def test_a_bundle_without_settings_gives_each_windows_answer_as_known(engine):
    bundle, samples = replace(restless_bundle(1), live=Live()), signal(1000)
    made = Recognizer(bundle, engine).push(samples)
    assert rows(made) == rows(Recognizer(bundle, engine, smooth=False).push(samples))
    assert {(p.known, p.novelty) for p in made} == {(True, 0)}


def test_a_long_stream_comes_to_equal_a_fresh_one():
    bundle = trained_bundle()
    last = np.concatenate([doing("row", 32), doing("sit", 32)])
    old = Recognizer(bundle)
    old.push(np.concatenate([doing("run", 64), doing("wave", 64)]))
    aged, fresh = old.push_many(last), Recognizer(bundle).push_many(last)
    assert np.array_equal(aged.scores[-50:], fresh.scores[-50:])
    assert np.array_equal(aged.novelty[-50:], fresh.novelty[-50:])
