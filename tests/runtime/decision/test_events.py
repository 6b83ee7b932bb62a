"""One report for each moment, and the same reports from every engine and from firmware."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar import EdgeharError, InputWarning, Recognizer
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.live_settings import NAT, Smoothing, Trigger
from edgehar.runtime.bundle.sections import split_sections
from edgehar.runtime.decision.events import needed_lead
from edgehar.runtime.engines.native import available_kernels
from edgehar_export.c_writer import c_sources
from tests.graphs import signal
from tests.live import eventful_bundle, restless_bundle, session, trained_bundle
from tests.native.toolchains import SANITISED, STRICT, call, need
from tests.written import write_c

both_engines = pytest.mark.parametrize("engine", ["native", "numpy"])
TWO_BURSTS = ("walk", 8), ("run", 3), ("walk", 12), ("run", 3), ("walk", 6)


def reports(predictions):
    return [(p.time, p.event) for p in predictions if p.event]


@given(st.floats(0.001, 0.999))
def test_a_threshold_is_the_probability_against_the_closest_rival(threshold):
    assert needed_lead(threshold) / NAT == pytest.approx(math.log(threshold / (1 - threshold)), abs=0.005)


@both_engines
@pytest.mark.parametrize("hop", [8, 16, 32])
def test_each_moment_is_reported_once_and_is_never_the_activity(engine, hop):
    made = Recognizer(eventful_bundle(), engine, hop=hop).push(session(*TWO_BURSTS))
    assert reports(made) == [(pytest.approx(time, abs=1), "run") for time in (10, 25)]
    assert "run" not in {name for p in made for name in (p.label, p.started, p.ended)}
    assert all(p.scores[2] > 0.5 > p.confidence for p in made if p.event)
    assert all(p.scores.sum() == pytest.approx(1, abs=1e-5) for p in made)


@both_engines
def test_neither_smoothing_nor_novelty_swallows_an_event(engine):
    bundle, samples = eventful_bundle(), session(*TWO_BURSTS)
    strange = replace(bundle.live.profiles, centres=bundle.live.profiles.centres + 3000)
    deaf = replace(bundle, live=replace(bundle.live, smoothing=Smoothing(600, 5, 4.9), profiles=strange))
    made = Recognizer(replace(deaf, live=replace(deaf.live, usual=None)), engine).push(samples)
    assert not any(p.known for p in made)
    assert reports(made) == reports(Recognizer(bundle, engine, smooth=False).push(samples)) != []


@both_engines
@pytest.mark.parametrize(("lost", "count"), [(0.0, 1), (60.0, 2)])
def test_the_refractory_time_runs_on_through_a_gap_and_ends_with_a_reset(engine, lost, count):
    recognizer, burst = Recognizer(eventful_bundle(), engine), session(("run", 3))
    made = recognizer.push(burst)
    recognizer.gap(lost)
    assert len(reports(made + recognizer.push(burst))) == count
    recognizer.reset()
    assert len(reports(recognizer.push(burst))) == 1


def restless_case(seed):
    rng, bundle = np.random.default_rng(seed), restless_bundle(seed % 6)
    labels = np.sort(rng.permutation(len(bundle.classes))[: rng.integers(1, len(bundle.classes))])
    triggers = (Trigger(n, rng.uniform(0.05, 0.9), int(rng.integers(200))) for n in labels.tolist())
    return replace(bundle, live=replace(bundle.live, events=tuple(triggers)))


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
@pytest.mark.parametrize("kernels", available_kernels())
def test_c_and_numpy_report_alike_however_the_samples_are_cut(monkeypatch, kernels):
    monkeypatch.setenv("EDGEHAR_KERNELS", kernels)
    events = 0
    for seed in range(18):
        bundle, rng, samples, made = restless_case(seed), np.random.default_rng(seed), signal(1500, seed), []
        hop = int(rng.integers(1, 9)) * bundle.graph.front.step
        for engine in "native", "numpy":
            recognizer, own = Recognizer(bundle, engine, hop=hop, smooth=seed % 4 > 0), []
            for half in np.split(samples, 2):
                for piece in np.split(half, np.sort(rng.integers(len(half), size=5))):
                    own += recognizer.push(piece)
                recognizer.gap(seed / 10)
            made.append(own)
        exact = [[(p.time, p.event, p.label, p.known, p.started, p.ended) for p in own] for own in made]
        assert exact[0] == exact[1]
        np.testing.assert_allclose(*([p.scores for p in own] for own in made), atol=2e-6)
        events += len(reports(made[0]))
    assert events > 100


def test_firmware_moves_a_threshold_as_python_does(tmp_path):
    need("cc")
    bundle, samples = restless_case(3), signal(3000, 1)
    label = bundle.live.events[0].label
    write_c(bundle.graph, bundle.classes, bundle.channels, bundle.rate_hz, tmp_path, live=bundle.live)
    samples.tofile(tmp_path / "in")
    (tmp_path / "main.c").write_text("""
        #include <stdio.h>
        #include <stdlib.h>
        #include "edgehar_model.h"
        int main(int count, char **given) {
            static uint32_t memory[EDGEHAR_MODEL_MEMORY_BYTES / 4];
            static float thresholds[EDGEHAR_MODEL_CLASSES];
            edgehar_stream_t stream;
            float sample[EDGEHAR_MODEL_CHANNELS];
            FILE *in = fopen("in", "rb");
            edgehar_init(&stream, &edgehar_model, NULL, memory, sizeof memory);
            edgehar_use_thresholds(&stream, thresholds);
            edgehar_reset(&stream);
            thresholds[atoi(given[1])] = (float)atof(given[count - 1]);
            while (fread(sample, sizeof sample, 1, in)) {
                if (edgehar_push(&stream, sample)) printf("%d\\n", stream.decision.event);
            }
            return fclose(in);
        }""")
    call("cc", *STRICT, *SANITISED, *tmp_path.glob("*.c"), "-lm", "-o", "main", cwd=tmp_path)
    counts = {}
    for threshold in 0, 1e-7, 0.2, 0.8, 1:
        moved = {bundle.classes[label]: threshold} if threshold else {}
        wanted = Recognizer(bundle, "numpy", thresholds=moved).push_many(samples).event.tolist()
        assert Recognizer(bundle, "native", thresholds=moved).push_many(samples).event.tolist() == wanted
        assert list(map(int, call(tmp_path / "main", label, threshold, cwd=tmp_path).split())) == wanted
        counts[threshold] = wanted.count(label)
    assert counts[1e-7] > counts[0.2] > counts[0.8] >= counts[1] == 0


@pytest.mark.parametrize(
    ("thresholds", "said"),
    [
        ({"walk": 0.5}, "Its events are: run"),
        (0.9, "by event"),
        *(({"run": bad}, "above 0") for bad in (0, 90, math.nan, "1")),
    ],
)
def test_a_threshold_that_means_nothing_is_refused(thresholds, said):
    with pytest.raises(EdgeharError, match=said):
        Recognizer(eventful_bundle(), thresholds=thresholds)


@both_engines
def test_a_copy_of_a_recognizer_keeps_a_moved_threshold(engine):
    silenced = copy.deepcopy(Recognizer(eventful_bundle(), engine, thresholds={"run": 1}))
    assert silenced.thresholds == {"run": 1}
    assert not any(prediction.event for prediction in silenced.push(session(*TWO_BURSTS)))


def test_a_hop_that_could_skip_an_event_is_doubted():
    with pytest.warns(InputWarning, match="pass between two decisions"):
        assert Recognizer(eventful_bundle(), hop=128).thresholds == {"run": 0.6}


def test_a_model_without_events_links_no_code_for_them():
    bundle = trained_bundle()
    assert "edgehar_events.c" not in c_sources(bundle.graph, bundle.classes, bundle.channels, 50)
    assert b"EVTS" not in split_sections(bundle.model_file)


def test_the_settings_outlast_the_bundle_and_the_model_file(tmp_path):
    bundle = eventful_bundle()
    bundle.write(tmp_path / "bundle")
    for source in tmp_path / "bundle", bundle.model_file:
        assert Bundle.load(source).live.events == bundle.live.events
