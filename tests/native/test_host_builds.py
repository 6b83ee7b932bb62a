"""The host layer under sanitisers, and on the Raspberry Pi's processors in emulation."""

import numpy as np
import pytest

from edgehar.runtime.engines.native import available_kernels
from tests.live import eventful_bundle, session
from tests.native.cases import INT8_CASES, case, named
from tests.native.toolchains import SANITISED, build_driver, call, need

FLOAT_CASES = [("float", 0), ("float", 1)]


def write_case(folder, kind, seed, length=None):
    graph, samples, hop, _ = case(kind, seed)
    (folder / "model").write_bytes(named(graph).model_file)
    samples[:length].tofile(folder / "in")
    return hop


def assert_equals_reference(command, folder, kernels, cases):
    assert call(*command).split() == kernels
    call(*command, "roots")
    for kind, seed in cases:
        call(*command, "run", "model", write_case(folder, kind, seed), "in", "out", cwd=folder)
        expected = case(kind, seed)[3]
        results = np.fromfile(folder / "out", np.float32).reshape(len(kernels), *expected.shape)
        for name, logits in zip(kernels, results, strict=True):
            tolerance = 1e-4 if kind == "float" else 0
            np.testing.assert_allclose(logits, expected, 0, tolerance, err_msg=f"{name}, {kind} {seed}")


@pytest.fixture(scope="module")
def sanitised(tmp_path_factory):
    need("cc")
    return build_driver(tmp_path_factory.mktemp("sanitised"), "cc", "-Og", *SANITISED)


def test_sanitisers_find_nothing_in_any_set_of_kernels(sanitised, tmp_path):
    assert_equals_reference([sanitised], tmp_path, available_kernels(), INT8_CASES + FLOAT_CASES)


@pytest.mark.parametrize(
    ("kind", "seed"), [("random", 2), ("float", 2), ("front", 1), ("nodes", 4), ("vote", 1)]
)
def test_a_damaged_file_with_a_right_checksum_is_refused_or_runs_safely(sanitised, tmp_path, kind, seed):
    write_case(tmp_path, kind, seed, length=case(kind, seed)[0].window + 20)
    passed = int(call(sanitised, "fuzz", "model", 2000, "in", seed, cwd=tmp_path))
    assert 50 < passed < 1500


def test_a_damaged_file_with_events_and_counts_is_refused_or_runs_safely(sanitised, tmp_path):
    (tmp_path / "model").write_bytes(eventful_bundle(counts=True).model_file)
    session(("run", 4)).tofile(tmp_path / "in")
    assert 20 < int(call(sanitised, "fuzz", "model", 600, "in", 1, cwd=tmp_path)) < 550


def test_neon_equals_the_reference_with_and_without_dot_products(tmp_path):
    need("aarch64-linux-gnu-gcc", "qemu-aarch64")
    driver = build_driver(tmp_path, "aarch64-linux-gnu-gcc", "-O2", "-static")
    pi_5, pi_4 = (["qemu-aarch64", "-cpu", cpu, driver] for cpu in ("cortex-a76", "cortex-a72"))
    assert_equals_reference(pi_5, tmp_path, ["neon-dot", "neon", "plain"], INT8_CASES + FLOAT_CASES)
    assert_equals_reference(pi_4, tmp_path, ["neon", "plain"], INT8_CASES[:2])


@pytest.mark.parametrize("instructions", ["-marm", "-mthumb"])
def test_32_bit_arm_equals_the_reference(tmp_path, instructions):
    need("arm-linux-gnueabihf-gcc", "qemu-arm")
    driver = build_driver(tmp_path, "arm-linux-gnueabihf-gcc", "-O2", "-static", instructions)
    assert_equals_reference(["qemu-arm", driver], tmp_path, ["plain"], INT8_CASES + FLOAT_CASES)
