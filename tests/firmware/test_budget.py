"""Sizes as people type them, and fitting a model to them before training."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar import EdgeharError
from edgehar.data import Dataset, Recording
from edgehar.models.spec import KINDS, PRESET_WIDTHS
from edgehar.pipeline import fit_to_budget
from edgehar.runtime.bundle import Bundle
from edgehar.train import TrainOptions
from edgehar_firmware import Budget
from edgehar_firmware.budget import size_text
from edgehar_firmware.chips import CORTEX_M4
from edgehar_firmware.estimate import estimate
from tests.firmware.support import edgehar, need
from tests.graphs import CHANNELS, signal


@pytest.fixture(scope="module")
def dataset():
    labels = np.repeat(np.arange(3), 200)
    recordings = [
        Recording(signal(600, n), CHANNELS, 50.0, str(n), labels, ("a", "b", "c")) for n in range(3)
    ]
    return Dataset(tuple(recordings))


@pytest.mark.parametrize(
    "text",
    [
        "64K",
        "64k",
        "64KiB",
        "64 kB",
        "64KB",
        " 65536 ",
        "65,536",
        "65_536 bytes",
        "0x10000",
        "0.0625M",
        65536,
    ],
)
def test_sizes_are_read_as_people_type_them(text):
    assert Budget(flash=text).flash_bytes == 65536


@pytest.mark.parametrize(
    "text", ["", "K", "0", "-4K", "1,5K", "1,500K", "65.536", "64 Kbit", "1e9", "nan", "6 4"]
)
def test_anything_else_is_refused_with_examples(text):
    with pytest.raises(EdgeharError, match="--max-ram takes a size such as 64K"):
        Budget(ram=text)


@given(st.text("0123456789.,_ xkKmMibB", max_size=30))
def test_any_text_is_a_positive_size_or_a_message(text):
    try:
        assert Budget(text).flash_bytes > 0
    except EdgeharError as error:
        assert "--max-flash" in str(error)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("memory", ["flash", "RAM"])
def test_the_widest_model_that_fits_is_chosen(dataset, kind, memory):
    ram = "2600" if kind == "ci" else "2K"  # no ensemble of six channels fits in 2 KiB
    budget = Budget(flash="20K") if memory == "flash" else Budget(ram=ram)
    options, size = fit_to_budget(dataset, TrainOptions(kind=kind), budget)
    _, next_size = fit_to_budget(dataset, replace(options, width=options.width + 1 / 64), Budget("1G"))
    assert not budget.excess(size)
    assert budget.excess(next_size)


def test_a_roomy_budget_stops_at_the_largest_preset_or_at_the_one_asked_for(dataset):
    assert fit_to_budget(dataset, TrainOptions(), Budget("1G"))[0].width == max(PRESET_WIDTHS.values())
    assert fit_to_budget(dataset, TrainOptions(preset="tiny"), Budget("1G"))[0].width == PRESET_WIDTHS["tiny"]


def test_a_budget_that_nothing_fits_is_refused_with_the_smallest_size(dataset):
    with pytest.raises(
        EdgeharError, match=r"smallest is estimated at [\d,]+ bytes .* over --max-flash 2,048"
    ):
        fit_to_budget(dataset, TrainOptions(), Budget("2K"))


def test_a_model_trained_to_a_budget_really_fits_it_on_the_board(tmp_path):
    need(*CORTEX_M4.tools)
    budget = "--max-flash", "15K", "--max-ram", "2KiB"
    done = edgehar(
        "export",
        "--int8",
        "--epochs",
        1,
        "--holdout",
        10,
        "--classes",
        "pendulum,abduction",
        "--out",
        "fit",
        *budget,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert f"at most {size_text(estimate(Bundle.load(tmp_path / 'fit')).flash_bytes)} of flash" in done.stderr
    done = edgehar("firmware", "fit", "--board", "cortex-m4", "--run", "--json", *budget, cwd=tmp_path)
    report = json.loads(done.stdout)
    assert 12 * 1024 < report["flash_bytes"] <= 15 * 1024
    assert (report["ram_bytes"] <= 2048, report["decisions"], report["mismatches"]) == (True, 13, 0)
    done = edgehar("export", "--model", "fit", *budget, cwd=tmp_path)
    assert (done.returncode, "already trained" in done.stderr) == (2, True)
