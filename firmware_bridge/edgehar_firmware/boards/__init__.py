"""The boards that `edgehar firmware` writes projects for."""

import importlib
from typing import TYPE_CHECKING

from edgehar.base.errors import EdgeharError

if TYPE_CHECKING:
    from edgehar_firmware.boards.base import Board

# Each is a class in the module of the board's name.
BOARDS = {
    "host": "Host",
    "cortex-m4": "CortexM4",
    "arduino": "Arduino",
    "tflite-micro": "TfliteMicro",
}


def board_class(name: str) -> type["Board"]:
    if name not in BOARDS:
        raise EdgeharError(f"There is no board {name!r}. The boards are: {', '.join(BOARDS)}.")
    module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    return getattr(module, BOARDS[name])
