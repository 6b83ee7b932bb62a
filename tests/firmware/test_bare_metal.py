"""What holds for each chip that QEMU stands in for."""

import re
from dataclasses import replace

import numpy as np
import pytest

from edgehar_firmware import emulator, write_firmware
from edgehar_firmware.boards import board_class
from edgehar_firmware.project import Model
from tests.firmware.support import awkward_bundle, call, need, small_bundle
from tests.graphs import signal


@pytest.fixture(params=["cortex-m4", "riscv32"])
def board(request):
    kind = board_class(request.param)
    need(*kind.chip.tools)
    return kind


def test_the_count_of_instructions_is_that_of_a_trace_of_every_instruction(board, tmp_path, monkeypatch):
    monkeypatch.setattr(emulator, "_LONG_LOOP", 21_000)  # or the trace is nearly all calibration
    major = int(re.search(r"version (\d+)", call(board.chip.qemu, "--version"))[1])
    one_by_one = "-accel tcg,one-insn-per-tb=on" if major > 8 else "-singlestep"
    trace, model = tmp_path / "trace", Model(small_bundle())
    flags = f"{board.chip.machine_flags} {one_by_one} -d exec,nochain -D {trace}"
    chip = replace(board.chip, machine_flags=flags)
    counted = emulator.emulate(chip, model, board(model).files(), [signal(16)]).instructions[0]
    # Each line ends in its function's name. One that QEMU takes back is followed by a line that says so.
    text = re.sub(r"Trace .*\nStopped .*\n", "", trace.read_text())
    functions = " ".join(line.split()[-1] for line in text.splitlines() if line.startswith("Trace"))
    traced = [len(push.split()) for push in re.findall(r"measured (edgehar_push .*?) measured", functions)]
    assert np.abs(counted - np.array(traced) - 1).max() <= 1  # the count includes the call


def test_make_and_cmake_build_the_project_without_a_warning_and_without_a_heap(board, tmp_path):
    need("make", "cmake")
    out, chip = tmp_path / "a folder", board.chip
    made = write_firmware(awkward_bundle(), chip.name, out, name="wrist")
    call("make", f"CPU={chip.cpu} -Werror -Wshadow", cwd=out)
    call("cmake", "-B", "build/cmake", "-DCMAKE_C_FLAGS=-Werror", cwd=out)
    call("cmake", "--build", "build/cmake", cwd=out)
    for image in "build/firmware.elf", "build/cmake/firmware.elf":
        symbols = call(f"{chip.cross}nm", out / image).split()
        assert "edgehar_wrist" in symbols
        assert not {"malloc", "_malloc_r", "_sbrk", "sbrk"} & set(symbols)
    assert (out / "build/firmware.bin").stat().st_size <= made.flash_bytes + board.extra_flash_bytes
