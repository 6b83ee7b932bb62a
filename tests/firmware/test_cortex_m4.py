"""The bare-metal project, built with the real cross-compiler and run in QEMU."""

import json
import os
import re
from dataclasses import replace

import numpy as np
import pytest

from edgehar import EdgeharError
from edgehar.models.building import build
from edgehar.models.spec import PRESET_WIDTHS, Spec
from edgehar_calib.quantise.int8 import quantise
from edgehar_export.lower import lower
from edgehar_firmware import Budget, emulator, write_firmware
from edgehar_firmware.boards.cortex_m4 import CortexM4
from edgehar_firmware.comparison import board_answers, compare
from edgehar_firmware.estimate import estimate
from edgehar_firmware.project import Model
from tests.firmware.support import AWKWARD, as_lines, awkward_bundle, call, edgehar, need, small_bundle
from tests.graphs import CHANNELS, SCALES, bundle_of, ensemble_graph, signal, windows_of
from tests.live import counting_bundle, eventful_bundle, restless_bundle, session


@pytest.fixture(autouse=True)
def _tools():
    need(*CortexM4.chip.tools)


@pytest.mark.parametrize("int8", [True, False])
def test_a_budget_that_holds_the_model_but_not_the_whole_project_is_pointed_out(tmp_path, int8):
    bundle, out = restless_bundle(2, int8=int8), tmp_path / "out"
    roomy = write_firmware(bundle, "cortex-m4", out, budget=Budget("1M"))
    size = CortexM4(Model(bundle)).measure().flash_bytes
    call("make", cwd=out)
    whole = (out / "build" / "firmware.bin").stat().st_size
    assert size < whole <= size + CortexM4.extra_flash_bytes
    tight = write_firmware(bundle, "cortex-m4", out, budget=Budget(whole - 1))
    assert "may not fit" in tight.notes[-1] and "may not fit" not in roomy.notes[-1]


def test_run_reports_the_figures_and_no_mismatch_whatever_the_classes_are_called(tmp_path):
    awkward_bundle().write(tmp_path / "bundle")
    done = edgehar("firmware", "bundle", "--board", "cortex-m4", "--run", "--json", cwd=tmp_path)
    report, graph = json.loads(done.stdout), awkward_bundle().graph
    assert (done.returncode, report["decisions"], report["mismatches"]) == (0, 21, 0)
    assert report["flash_bytes"] > graph.parameters
    assert report["ram_bytes"] == report["state_bytes"] + report["stack_bytes"] > report["state_bytes"] + 100
    assert report["instructions_per_second"] > graph.macs(1) * 50 / graph.front.step / 2
    assert (tmp_path / "bundle-cortex-m4" / "Makefile").exists()


@pytest.mark.parametrize(
    "make",
    [
        awkward_bundle,
        lambda: restless_bundle(2),
        lambda: restless_bundle(1, int8=False),
        lambda: replace(small_bundle(200), classes=tuple(f"{'é' * 30} {n}" for n in range(200))),
        lambda: bundle_of(ensemble_graph()),
        lambda: bundle_of(ensemble_graph(int8=False)),
        counting_bundle,
        lambda: counting_bundle(int8=False),
        eventful_bundle,
    ],
    ids=[
        "default",
        "every node",
        "float",
        "long names",
        "ensemble",
        "float ensemble",
        "counts",
        "float counts",
        "events",
    ],
)
def test_the_estimate_is_never_under_the_real_build_and_never_far_over(make):
    bundle = make()
    samples = signal(3 * bundle.graph.window)
    samples[[3, 20, 21, 22, 30], [0, 1, 2, 3, 4]] = np.nan, np.inf, -np.inf, 3e38, -1e30
    trial, estimated = CortexM4(Model(bundle)).run([samples]), estimate(bundle)
    assert trial.footprint.flash_bytes <= estimated.flash_bytes < 1.03 * trial.footprint.flash_bytes + 700
    assert trial.footprint.state_bytes <= estimated.state_bytes < trial.footprint.state_bytes + 32
    assert trial.footprint.stack_bytes <= estimated.stack_bytes < trial.footprint.stack_bytes + 200
    with pytest.warns(UserWarning, match="NaN"):
        assert compare(bundle, [samples], trial.answers).mismatches == 0


@pytest.mark.parametrize(("preset", "flash", "ram"), [("default", "36K", "4K"), ("tiny", "16K", "2K")])
def test_the_presets_keep_to_their_budgets_for_six_channels(preset, flash, ram):
    spec = Spec("phaser", CHANNELS, SCALES, AWKWARD, 128, PRESET_WIDTHS[preset])
    graph = quantise(lower(build(spec)), windows_of(signal(500), 128, 50))
    bundle = replace(awkward_bundle(), network=graph)
    trial = CortexM4(Model(bundle)).run([signal(256)])
    assert not Budget(flash, ram).excess(trial.footprint)
    assert trial.instructions_per_second <= 640_000


def test_counts_agree_decision_by_decision_and_cost_little():
    bundle, samples = counting_bundle(), session(("walk", 10), ("row", 20), ("run", 8))
    trial = CortexM4(Model(bundle)).run([samples])
    plain = CortexM4(Model(replace(bundle, live=replace(bundle.live, counting=None)))).run([samples])
    assert compare(bundle, [samples], trial.answers).mismatches == 0
    assert max(answer.fields["count"] for answer in trial.answers.values()) > 10
    assert trial.footprint.flash_bytes - plain.footprint.flash_bytes <= 2560
    assert trial.footprint.ram_bytes - plain.footprint.ram_bytes <= 820
    assert trial.instructions_per_second - plain.instructions_per_second <= 75_000


def test_events_agree_one_by_one_and_cost_little():
    bundle = eventful_bundle(counts=True)
    samples = session(("walk", 8), ("run", 3), ("row", 12), ("run", 3), ("sit", 4))
    trial, plain = (CortexM4(Model(each)).run([samples]) for each in (bundle, counting_bundle()))
    assert compare(bundle, [samples], trial.answers).mismatches == 0
    assert [a.fields["event"] for a in trial.answers.values() if a.fields["event"] >= 0] == [2, 2]
    assert compare(bundle, [samples], plain.answers).mismatches
    assert trial.footprint.flash_bytes - plain.footprint.flash_bytes <= 850
    assert trial.footprint.ram_bytes - plain.footprint.ram_bytes <= 64
    assert trial.instructions_per_second <= 1.02 * plain.instructions_per_second


def test_firmware_that_holds_other_weights_is_caught():
    other, samples = Model(awkward_bundle(seed=1)), signal(300)
    replies = emulator.emulate(CortexM4.chip, other, CortexM4(other).files(), [samples]).replies
    result = compare(awkward_bundle(), [samples], board_answers(replies))
    assert result.mismatches == result.decisions == 6
    assert result.first_mismatch.startswith("at 2.56 s")


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
def test_a_recording_in_other_units_at_another_rate_and_with_a_gap_is_run(tmp_path):
    times = np.r_[np.arange(600), np.arange(900, 1500)] / 100
    rows = np.column_stack([times, signal(1200) / ([9.80665] * 3 + [1] * 3)])
    header = ",".join(["time (s)", *(f"{c} ({'g' if 'acc' in c else 'rad/s'})" for c in CHANNELS)])
    (tmp_path / "take.csv").write_bytes(f"{header}\n".encode() + as_lines(rows))
    made = write_firmware(
        awkward_bundle(), "cortex-m4", tmp_path / "out", run=True, recording=tmp_path / "take.csv"
    )
    assert (made.decisions, made.mismatches) == (12, 0)


def test_a_budget_is_judged_by_the_real_build_where_the_estimate_is_over_it(tmp_path):
    bundle = small_bundle()
    made = write_firmware(
        bundle, "cortex-m4", tmp_path / "a", budget=Budget(estimate(bundle).flash_bytes - 1)
    )
    assert made.measured
    with pytest.raises(EdgeharError, match=f"takes {made.ram_bytes:,} bytes .* of RAM, which is 1 over"):
        write_firmware(bundle, "cortex-m4", tmp_path / "b", budget=Budget(ram=made.ram_bytes - 1))
    assert not (tmp_path / "b").exists()


def test_a_missing_tool_gets_the_line_that_installs_it(tmp_path):
    bundle = awkward_bundle()
    bundle.write(tmp_path / "bundle")
    bare = {**os.environ, "PATH": str(tmp_path)}
    done = edgehar("firmware", "bundle", "--board", "cortex-m4", "--run", cwd=tmp_path, env=bare)
    assert done.returncode == 2
    assert re.search(
        "apt install gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm|brew", done.stderr
    )
    assert [path.name for path in tmp_path.iterdir()] == ["bundle"]
