"""The written C as firmware, under QEMU."""

import re

import numpy as np
import pytest

from edgehar.runtime.bundle.c_tables import build_tables
from tests.native.cases import case, named
from tests.native.toolchains import CORTEX_M4, call, need, run_on_cortex_m, write_model


@pytest.fixture(autouse=True)
def _tools():
    need("arm-none-eabi-gcc", "qemu-system-arm")


@pytest.mark.parametrize(
    ("kind", "seed", "flags", "board"),
    [
        ("front", 3, [*CORTEX_M4, "-O2"], "mps2-an386"),
        ("nodes", 2, [*CORTEX_M4, "-O3", "-flto", "-ffast-math"], "mps2-an386"),
        ("nodes", 1, [*CORTEX_M4, "-Og", "-fno-omit-frame-pointer"], "mps2-an386"),
        ("vote", 0, [*CORTEX_M4, "-O3", "-ffast-math"], "mps2-an386"),
        ("random", 0, ["-mcpu=cortex-m4", "-mthumb", "-Os"], "mps2-an386"),
        ("random", 1, ["-mcpu=cortex-m0", "-mthumb", "-Os"], "mps2-an385"),
    ],
)
def test_firmware_equals_the_reference_bit_for_bit(tmp_path, kind, seed, flags, board):
    graph, samples, hop, expected = case(kind, seed)
    run = run_on_cortex_m(graph, samples, hop, tmp_path, flags, board)
    np.testing.assert_array_equal(run.logits, expected)
    np.testing.assert_array_equal(run.labels, expected.argmax(axis=1))


def test_a_float_model_runs_as_firmware(tmp_path):
    graph, samples, hop, expected = case("float", 1)
    np.testing.assert_allclose(run_on_cortex_m(graph, samples, hop, tmp_path).logits, expected, atol=1e-4)


def test_a_default_sized_model_fits_the_budget_without_libm_doubles_or_a_heap(tmp_path):
    graph, samples, _, expected = case("default", 1)
    run = run_on_cortex_m(graph, samples, 32, tmp_path)
    np.testing.assert_array_equal(run.logits, expected[::4])
    assert run.flash_bytes <= 36 * 1024
    assert run.ram_bytes <= 4 * 1024
    assert graph.macs(1) * 12.5 < run.instructions / (len(samples) / 50) <= 640_000
    assert not re.search(r"__aeabi_d|sqrt|expf|rint|malloc|edgehar_load|edgehar_check", run.symbols)


@pytest.mark.parametrize(("kind", "seed"), [("default", 1), ("vote", 1), ("float", 1)])
def test_a_file_in_flash_decides_as_the_compiled_model_does_for_4_kib_more_code(tmp_path_factory, kind, seed):
    graph, samples, hop, _ = case(kind, seed)
    compiled, loaded = (
        run_on_cortex_m(graph, samples, hop, tmp_path_factory.mktemp("board"), loaded=way)
        for way in (False, True)
    )
    np.testing.assert_array_equal(loaded.logits, compiled.logits)
    np.testing.assert_array_equal(loaded.labels, compiled.labels)
    assert loaded.instructions == pytest.approx(compiled.instructions, rel=0.001)
    assert re.search(r"^0000\w{4} [rt] file$", loaded.symbols, re.MULTILINE)  # RAM starts at 0x20000000
    assert not re.search(r"__aeabi_d|__aeabi_u?ldiv|malloc", loaded.symbols)
    code = loaded.flash_bytes - len(named(graph).model_file)
    compiled_code = compiled.flash_bytes - build_tables(graph, 50).size
    assert code - compiled_code <= 4096


def test_the_runtime_is_small_and_has_no_mutable_globals(tmp_path):
    sources = write_model(case("default", 1)[0], tmp_path)
    call("arm-none-eabi-gcc", *CORTEX_M4, "-Os", "-c", *sources, cwd=tmp_path)
    rows = [line.split() for line in call("arm-none-eabi-size", *tmp_path.glob("*.o")).splitlines()[1:]]
    assert all(row[1:3] == ["0", "0"] for row in rows)
    assert sum(int(row[0]) for row in rows if "edgehar_model" not in row[-1]) < 6 * 1024
