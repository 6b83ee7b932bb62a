"""The written C, and its interface as an application uses it."""

import numpy as np
import pytest

from edgehar import Recognizer
from edgehar.base.errors import EdgeharError
from edgehar_export.c_runner import run_c
from edgehar_export.c_writer import c_sources
from tests.graphs import CHANNELS, bundle_of
from tests.native.cases import case
from tests.native.toolchains import SANITISED, STRICT, call, need, write_model
from tests.written import write_c

AWKWARD = ('say "hi"', "back\\slash\\", "*/ /* //", "??/ ??=", "ходьба 走る 🏃", "%s\n\t7", "é1 {x}, y")


@pytest.fixture(autouse=True)
def _compiler():
    need("cc")


def run_program(folder, source, *flags, compiler="cc"):
    (folder / "main.c").write_text(source)
    call(compiler, *flags, "main.c", *folder.glob("edgehar_*.c"), "-lm", "-o", "main", cwd=folder)
    return call(folder / "main", cwd=folder)


@pytest.mark.parametrize(("kind", "tolerance"), [("random", 0), ("float", 1e-4)])
def test_the_written_c_gives_the_reference_logits(tmp_path, kind, tolerance):
    graph, samples, hop, expected = case(kind, 1)
    write_model(graph, tmp_path / "a folder")
    np.testing.assert_allclose(run_c(tmp_path / "a folder", samples, hop), expected, 0, tolerance)


def test_running_needs_a_compiler_and_reports_broken_source(tmp_path, monkeypatch):
    graph, samples, hop, _ = case("random", 1)
    write_model(graph, tmp_path)
    (tmp_path / "edgehar_model.c").write_text("not C")
    with pytest.raises(EdgeharError, match="did not compile"):
        run_c(tmp_path, samples, hop)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    assert run_c(tmp_path, samples, hop) is None


def test_class_names_stay_text(tmp_path):
    write_c(case("default", 1)[0], AWKWARD, CHANNELS, 50, tmp_path)
    source = """#include <stdio.h>
        #include "edgehar_model.h"
        int main(void) { for (int i = 0; i < 7; i++) printf("%s|", edgehar_model.class_names[i]); }\n"""
    assert run_program(tmp_path, source, *STRICT) == "|".join(AWKWARD) + "|"


@pytest.mark.parametrize("name", ["", "Two words", "../up", "1st", "push", "core", "stream", "model_t"])
def test_a_name_that_c_cannot_take_is_refused(name):
    with pytest.raises(EdgeharError, match="name"):
        c_sources(case("default", 1)[0], AWKWARD, CHANNELS, 50, name)


TWO_MODELS = """
#include <stdio.h>
#include "edgehar_wrist.h"
#include "edgehar_hip.h"

int main(void)
{
    static uint32_t wrist_memory[EDGEHAR_WRIST_MEMORY_BYTES / 4], hip_memory[EDGEHAR_HIP_MEMORY_BYTES / 4];
    edgehar_stream_t streams[2];
    FILE *in = fopen("in", "rb");
    float sample[6];
    if (edgehar_init(&streams[0], &edgehar_wrist, NULL, wrist_memory, sizeof wrist_memory)) return 1;
    if (edgehar_init(&streams[1], &edgehar_hip, NULL, hip_memory, sizeof hip_memory)) return 1;
    while (fread(sample, sizeof sample, 1, in)) {
        for (int i = 0; i < 2; i++) {
            const edgehar_decision_t *made = edgehar_push(&streams[i], sample);
            if (made) printf("%d %d %d %.9g\\n", i, (int)made->end, made->label, made->confidence);
        }
    }
    return fclose(in);
}
"""


def test_two_models_live_in_one_program_that_is_c_plus_plus(tmp_path):
    need("c++")
    graphs, samples = (case("default", 1)[0], case("float", 2)[0]), case("default", 1)[1]
    samples.tofile(tmp_path / "in")
    write_model(graphs[0], tmp_path, "wrist")
    call("cc", *STRICT, "-c", *write_model(graphs[1], tmp_path, "hip"), cwd=tmp_path)
    (tmp_path / "main.cpp").write_text(TWO_MODELS)
    call("c++", *STRICT[1:], "main.cpp", *tmp_path.glob("*.o"), "-o", "main", cwd=tmp_path)
    rows = np.loadtxt(call(tmp_path / "main", cwd=tmp_path).splitlines())
    for number, graph in enumerate(graphs):
        expected = Recognizer(bundle_of(graph), "numpy").push_many(samples)
        _, ends, labels, confidence = rows[rows[:, 0] == number].T
        np.testing.assert_array_equal([ends / 50, labels], [expected.time, expected.index])
        np.testing.assert_allclose(confidence, expected.confidence, atol=1e-4)


OPTIONS = """
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "edgehar_model.h"

int main(void)
{
    const size_t bytes = EDGEHAR_MODEL_MEMORY_BYTES;
    const uint16_t order[] = {2, 0, 1, 5, 3, 4}, bad_order[] = {0, 1, 2, 3, 4, 6};
    const float factors[] = {9.80665f, -9.80665f, 9.80665f, 1, -1, 1}, bad_factors[] = {1, 1, NAN, 1, 1, 1};
    const edgehar_options_t options = {8, order, factors, 0};
    char *memory = memset(malloc(bytes), 0xA5, bytes);
    float sample[6], logits[EDGEHAR_MODEL_CLASSES];
    FILE *in = fopen("in", "rb");
    edgehar_stream_t s;

    assert(edgehar_init(&s, &edgehar_model, NULL, memory, bytes - 1) == EDGEHAR_BAD_MEMORY);
    assert(edgehar_init(&s, &edgehar_model, NULL, memory + 1, bytes) == EDGEHAR_BAD_MEMORY);
    assert(edgehar_init(&s, &edgehar_model, &(edgehar_options_t){.hop = 6}, memory, bytes) ==
           EDGEHAR_BAD_HOP);
    assert(edgehar_init(&s, &edgehar_model, &(edgehar_options_t){.order = bad_order}, memory, bytes) ==
           EDGEHAR_BAD_CHANNELS);
    assert(edgehar_init(&s, &edgehar_model, &(edgehar_options_t){.factors = bad_factors}, memory, bytes) ==
           EDGEHAR_BAD_CHANNELS);
    assert(edgehar_init(&s, &edgehar_model, &options, memory, bytes) == EDGEHAR_OK);
    for (int i = 0; i < 131; i++) edgehar_push(&s, (float[]){NAN, INFINITY, 3e38f, -3e38f, 1e-44f, 1});
    assert(s.missing == 2 * 131);
    edgehar_gap(&s, 69);
    while (fread(sample, sizeof sample, 1, in)) {
        edgehar_push(&s, sample);
        if (s.decision.end < 200 || s.samples != s.decision.end + 4) continue; /* it holds a frame later */
        edgehar_logits(&s, logits);
        printf("%d", (int)s.decision.end);
        for (int i = 0; i < EDGEHAR_MODEL_CLASSES; i++) printf(" %.9g", logits[i]);
        puts("");
    }
    free(memory);
    return fclose(in);
}
"""


def test_units_axes_gaps_and_bad_samples_work_in_exactly_the_stated_memory(tmp_path):
    graph, samples, _, expected = case("default", 1)
    mounted = np.empty_like(samples)
    mounted[:, [2, 0, 1, 5, 3, 4]] = samples / np.float32([9.80665, -9.80665, 9.80665, 1, -1, 1])
    mounted.tofile(tmp_path / "in")
    write_model(graph, tmp_path)
    rows = np.loadtxt(run_program(tmp_path, OPTIONS, *STRICT, *SANITISED).splitlines(), np.float32)
    assert rows[:, 0].tolist() == list(range(200 + 128, 1100, 8))
    # Going through g moves a few samples across a rounding, and so a few logits by a step.
    np.testing.assert_allclose(rows[:, 1:], expected, atol=1.01 * graph.quants[graph.logits].scale)
    assert (rows[:, 1:] == expected).mean() > 0.95


DEAD = """
#include <stdio.h>
#include "edgehar_model.h"

int main(void)
{
    static uint32_t memory[EDGEHAR_MODEL_MEMORY_BYTES / 4];
    edgehar_stream_t s;
    FILE *in = fopen("in", "rb");
    float sample[6];
    if (edgehar_init(&s, &edgehar_model, &(edgehar_options_t){.hop = 4}, memory, sizeof memory)) return 1;
    while (fread(sample, sizeof sample, 1, in)) {
        if (!edgehar_push(&s, sample)) continue;
        for (unsigned i = 0; i < 7; i++) if (edgehar_dead(&s, i)) printf("%u %d\\n", i, (int)s.samples);
    }
    return fclose(in);
}
"""


@pytest.mark.parametrize("kind", ["vote", "default"])
def test_c_names_a_dead_channel_until_it_is_back_but_only_in_an_ensemble(tmp_path, kind):
    samples = case("default", 1)[1].copy()
    samples[200:300, 3] = np.nan
    samples.tofile(tmp_path / "in")
    write_model(case(kind, 0)[0], tmp_path)
    assert (tmp_path / "edgehar_vote.c").exists() == (kind == "vote")
    wanted = [f"3 {end}" for end in range(66, 900, 4) if 200 + 16 <= end < 300 + 66 - 16 and kind == "vote"]
    assert run_program(tmp_path, DEAD, *STRICT, *SANITISED).splitlines() == wanted
