"""Builds a bare-metal project with GCC, and runs and measures it in QEMU."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar_firmware import tools
from edgehar_firmware.budget import Footprint
from edgehar_firmware.chips import COMPILE, LINK, Chip
from edgehar_firmware.estimate import tables_of
from edgehar_firmware.folder import fill
from edgehar_firmware.project import Files, Model
from edgehar_firmware.protocol import Line, Stretch, parse_replies, script

_INTERFACE = "init", "push", "gap", "reset", "logits", "embedding"
_BOARD_BYTES = 4 << 20  # of flash, and of RAM
# An instruction then takes 128 ns of the emulator's time. That is over 3 ticks, so counts come out whole.
_COUNTING = "-icount shift=7"
_SHORT_LOOP, _LONG_LOOP = 1000, 501_000  # turns of two instructions
_EMPTY_CALL = 2  # instructions: the call and the return, which a real push has too


@dataclass(frozen=True, eq=False)
class Emulation:
    replies: list[Line]
    footprint: Footprint
    instructions: list[NDArray[np.int64]]  # for each stretch, [sample]: inside edgehar_push


def emulate(chip: Chip, model: Model, project: Files, stretches: Sequence[Stretch]) -> Emulation:
    """Run the project as it is, but for a board.c that reads the samples from a file and counts."""
    tools.need(*chip.tools)
    tables = tables_of(model.bundle)
    if tables.size > _BOARD_BYTES - (64 << 10):
        raise EdgeharError(
            f"The model is larger than the emulated board's {_BOARD_BYTES >> 20} MiB of flash."
        )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        fill(folder, project | model.templates("measure"))
        library = _build(chip, folder)
        flash, static = _library_size(chip, folder, library, model.name)
        (folder / "commands").write_bytes(script(stretches))
        arguments = f"{chip.emulator} {_COUNTING} -serial none -semihosting -kernel firmware.elf"
        tools.call(arguments.split(), folder)
        replies = parse_replies((folder / "answers").read_bytes())
        costs = np.fromfile(folder / "costs", "<u4").reshape(-1, 2).astype(np.int64)

    (short, long), (stream_bytes, idle), pushes = costs[0], costs[1], costs[2:]
    if len(pushes) != sum(map(len, stretches)):
        raise EdgeharError(f"The emulated board took {len(pushes)} samples of {sum(map(len, stretches))}.")
    ticks_each = (long - short) / (2 * (_LONG_LOOP - _SHORT_LOOP))
    counts = np.rint(pushes[:, 0] / ticks_each).astype(np.int64) - round(idle / ticks_each) + _EMPTY_CALL
    state = int(tables.shape["memory_bytes"][0] + stream_bytes) + static
    return Emulation(
        replies,
        Footprint(flash, state, int(pushes[:, 1].max()), measured=True),
        np.split(counts, np.cumsum([len(stretch) for stretch in stretches])[:-1]),
    )


def _gcc(chip: Chip, folder: Path, *arguments: str) -> None:
    tools.call([chip.compiler, *chip.cpu.split(), f"--specs={chip.specs}", *arguments], folder)


def _link(chip: Chip, folder: Path, image: str, *arguments: str) -> None:
    _gcc(chip, folder, *arguments, *LINK.split(), "-Tlink.ld", "-o", image)


def _build(chip: Chip, folder: Path) -> list[str]:
    """Make firmware.elf, and give the object files of the model and the runtime."""
    specs = tools.call([chip.compiler, f"-print-file-name={chip.specs}"], folder).decode().strip()
    if not Path(specs).is_absolute():
        raise EdgeharError(f"{chip.compiler} has no C library beside it. {tools.install_line(chip.compiler)}")
    sources = sorted(path.relative_to(folder) for path in folder.rglob("*.c"))
    loops = f"-DSHORT_LOOP={_SHORT_LOOP}", f"-DLONG_LOOP={_LONG_LOOP}"
    _gcc(chip, folder, *COMPILE.split(), *loops, "-Iedgehar", "-c", *map(str, sources))
    objects = [f"{source.stem}.o" for source in sources]
    _link(chip, folder, "firmware.elf", *objects, "-Wl,--wrap=edgehar_push")
    return [name for name in objects if name.startswith("edgehar_") and name != "edgehar_link.o"]


def _library_size(chip: Chip, folder: Path, objects: list[str], name: str) -> tuple[int, int]:
    """Flash and static RAM of the whole interface and the model, with all that they take from libc."""
    roots = [f"-Wl,--require-defined=edgehar_{symbol}" for symbol in (*_INTERFACE, name)]
    _link(chip, folder, "library.elf", *objects, *roots, "-Wl,-e,edgehar_init")
    sizes = tools.call([f"{chip.cross}size", "library.elf"], folder)
    text, data, zeroed = map(int, sizes.splitlines()[1].split()[:3])
    return text + data, data + zeroed
