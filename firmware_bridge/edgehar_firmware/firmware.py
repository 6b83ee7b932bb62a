"""From a bundle to a board's project."""

from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from edgehar.base.doubts import Doubted, with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.data import ReadOptions
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.source import Source
from edgehar_firmware.boards import board_class
from edgehar_firmware.budget import Budget
from edgehar_firmware.comparison import compare
from edgehar_firmware.folder import PROJECT_FOLDER, write_folder
from edgehar_firmware.project import Model
from edgehar_firmware.room import Room
from edgehar_firmware.stretches import stretches_of


@dataclass(frozen=True, kw_only=True)
class Firmware(Doubted):
    """What was written and measured. From `ran_on` on, all is None without a run."""

    board: str
    project: Path
    flash_bytes: int
    ram_bytes: int  # the state and the stack
    state_bytes: int
    stack_bytes: int
    measured: bool  # whether the sizes are from a real build, or else estimates
    notes: tuple[str, ...]
    ran_on: str | None = None
    decisions: int | None = None
    mismatches: int | None = None
    first_mismatch: str | None = None
    instructions_per_second: int | None = None  # of signal; only the emulator counts them
    longest_push_instructions: int | None = None


@with_doubts
def write_firmware(
    bundle: Source | Bundle,
    board: str,
    out: str | PathLike[str],
    *,
    name: str = "model",
    updates: bool = False,
    budget: Budget | None = None,
    run: bool = False,
    recording: str | PathLike[str] | None = None,
    reading: ReadOptions | None = None,
) -> Firmware:
    """Write a project that builds as it is. After an error, `out` is as it was.

    With `run` it is also built and fed `recording`, or else the bundle's replay, and each of its decisions
    is compared with the desktop's. A model that is over `budget` is refused. With `updates` the firmware
    keeps room for a model that `update_board` sends.
    """
    kind, out = board_class(board), Path(out)
    if not run and (recording is not None or reading not in (None, ReadOptions())):
        raise EdgeharError("--recording and the flags for reading it go with --run.")
    if updates and not kind.takes_updates:
        raise EdgeharError(f"--board {board} takes no updates. docs/c.md shows how C loads a model file.")
    PROJECT_FOLDER.check(out)
    bundle = bundle if isinstance(bundle, Bundle) else Bundle.load(bundle)
    room = Room.around(bundle) if updates else None
    target = kind(Model(bundle, name, room))
    files, footprint = target.files(), target.footprint()
    figures: dict[str, Any] = {}
    if run:
        stretches = stretches_of(bundle, recording, reading)
        trial = target.run(stretches)
        footprint = trial.footprint or footprint
        figures = asdict(compare(bundle, stretches, trial.answers)) | {
            "ran_on": trial.ran_on,
            "instructions_per_second": trial.instructions_per_second,
            "longest_push_instructions": trial.longest_push_instructions,
        }
    elif budget and budget.excess(footprint):
        footprint = target.measure() or footprint  # the estimate errs on the high side
    if room:
        footprint = room.added_to(footprint)
    if budget and (excess := budget.excess(footprint)):
        cure = (
            "Train with the same flags to get one that fits" if bundle.graph.is_int8 else "Export with --int8"
        )
        if room:
            cure = "--updates keeps room for two more copies of the model. Leave it out, or use a smaller one"
        raise EdgeharError(
            f"The model does not fit: it {'takes' if footprint.measured else 'is estimated at'} {excess}. "
            f"{cure}. Nothing was written."
        )
    notes = target.notes(run)
    if room:
        notes.append(
            f"The sizes include room for updates: `edgehar update-board` can send a model of up to "
            f"{room.file_bytes:,} bytes. Anyone who can write to the port can, until you check a signature."
        )
    left = budget.flash_bytes - footprint.flash_bytes if budget and budget.flash_bytes else None
    if left is not None and left < target.extra_flash_bytes:
        notes.append(
            f"Only {left:,} bytes of --max-flash are left, so the whole project may not fit in it. "
            "If that is all of the chip's flash, train with less."
        )
    write_folder(out, files)
    return Firmware(
        board=board,
        project=out,
        ram_bytes=footprint.ram_bytes,
        notes=tuple(notes),
        **asdict(footprint),
        **figures,
    )
