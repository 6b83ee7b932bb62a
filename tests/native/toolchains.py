"""Builds the C for sanitisers, other processors and emulators, and runs it there."""

import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import edgehar.runtime
from edgehar_export.c_writer import loader_sources
from tests.native.cases import named
from tests.written import write_c

HERE = Path(__file__).parent
RUNTIME = Path(edgehar.runtime.__file__).parent / "c"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror"]
SANITISED = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
INSTRUCTIONS_PER_TICK = 40  # under -icount shift=0 an instruction takes 1 ns, and the board's timer 40


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")


def call(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, f"{command[0]} ended with {done.returncode}: {done.stderr[-3000:]}"
    return done.stdout


def build_driver(folder, compiler, *flags):
    """driver.c with the core and the host layer."""
    sources = [path for path in RUNTIME.rglob("*.c") if path.name != "module.c"]
    call(
        compiler, *STRICT, *flags, "-I", RUNTIME, HERE / "driver.c", *sources, "-lm", "-o", folder / "driver"
    )
    return folder / "driver"


def write_model(graph, folder, name="model", rate_hz=50.0):
    classes = [f"class_{i}" for i in range(graph.classes)]
    write_c(graph, classes, [f"acc_{i}" for i in range(len(graph.front.scales))], rate_hz, folder, name)
    return sorted(folder.glob("edgehar_*.c"))


def write_loader(graph, folder):
    (folder / "loader").mkdir()
    for name, text in loader_sources(graph).items():
        (folder / "loader" / name).write_text(text)
    return sorted(folder.glob("loader/*.c"))


@dataclass(frozen=True)
class BoardRun:
    logits: np.ndarray
    labels: np.ndarray
    flash_bytes: int  # the whole image, with the harness
    ram_bytes: int  # static data, the harness's sample and result included, and stack
    instructions: int  # inside edgehar_push
    symbols: str


def run_on_cortex_m(graph, samples, hop, folder, flags=(*CORTEX_M4, "-Os"), board="mps2-an386", loaded=False):
    samples.astype("<f4").tofile(folder / "in")
    image, sources = folder / "image.elf", write_model(graph, folder)
    if loaded:
        (folder / "model.edgehar").write_bytes(named(graph).model_file)
        sources = [*write_loader(graph, folder), *(s for s in sources if s.name != "edgehar_model.c")]
        flags = [*flags, f'-DLOADED="{folder / "model.edgehar"}"']
    call(
        "arm-none-eabi-gcc", *STRICT, *flags, f"-DHOP={hop}", "-I", folder,
        HERE / "cortex_m.c", *sources, "-lm", "-o", image,
        "-nostartfiles", "--specs=nano.specs", "-ffunction-sections", "-fdata-sections",
        "-Wl,--gc-sections,-e,start,-T," + str(HERE / "cortex_m.ld"),
    )  # fmt: skip
    call(
        "qemu-system-arm", "-M", board, "-display", "none", "-monitor", "none", "-serial", "none",
        "-nic", "none", "-semihosting", "-icount", "shift=0", "-kernel", image, cwd=folder,
    )  # fmt: skip
    text, data, zeroed = map(int, call("arm-none-eabi-size", image).splitlines()[1].split()[:3])
    written = np.fromfile(folder / "out", "<f4")
    stack, ticks = written[-2:].view("<u4").tolist()
    rows = written[:-2].reshape(-1, graph.classes + 1)
    symbols = call("arm-none-eabi-nm", image)
    return BoardRun(
        rows[:, :-1], rows[:, -1], text + data, data + zeroed + stack, ticks * INSTRUCTIONS_PER_TICK, symbols
    )
