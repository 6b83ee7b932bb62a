"""The boards that `edgehar firmware` writes projects for."""

from typing import TYPE_CHECKING

from edgehar.base.errors import EdgeharError

if TYPE_CHECKING:
    from edgehar_firmware.boards.base import Board

BOARDS = "host", "cortex-m4", "riscv32", "arduino", "esp-idf", "zephyr", "tflite-micro"


def board_class(name: str) -> type["Board"]:
    """The boards need NumPy, so they are imported here, and `edgehar --help` can list them without it."""
    if name not in BOARDS:
        raise EdgeharError(f"There is no board {name!r}. The boards are: {', '.join(BOARDS)}.")
    from edgehar_firmware.boards import arduino, cortex_m4, esp_idf, host, riscv32, tflite_micro, zephyr

    classes: dict[str, type[Board]] = {
        "host": host.Host,
        "cortex-m4": cortex_m4.CortexM4,
        "riscv32": riscv32.Riscv32,
        "arduino": arduino.Arduino,
        "esp-idf": esp_idf.EspIdf,
        "zephyr": zephyr.Zephyr,
        "tflite-micro": tflite_micro.TfliteMicro,
    }
    return classes[name]
