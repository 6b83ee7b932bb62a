"""Board projects, runs in an emulator, and checking and updating a flashed board."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edgehar_firmware.budget import Budget
    from edgehar_firmware.check import check_board
    from edgehar_firmware.firmware import write_firmware
    from edgehar_firmware.update import update_board

__all__ = ["Budget", "check_board", "update_board", "write_firmware"]


def __getattr__(name: str) -> Any:
    """Imported on first use, so that listing the boards does not slow `edgehar --help`."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from edgehar_firmware.budget import Budget
    from edgehar_firmware.check import check_board
    from edgehar_firmware.firmware import write_firmware
    from edgehar_firmware.update import update_board

    return {each.__name__: each for each in (Budget, check_board, update_board, write_firmware)}[name]
