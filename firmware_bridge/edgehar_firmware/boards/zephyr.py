"""A Zephyr module, with an example that reads the board's motion sensor."""

import math

from edgehar.base.doubts import doubt
from edgehar.data.names import listed
from edgehar_firmware.boards import sensor
from edgehar_firmware.boards.base import Board
from edgehar_firmware.project import Files, placed

_LEAST_SENSOR_HZ = 100
_PLACES = {
    "module.yml": "zephyr/module.yml",
    "Kconfig": "zephyr/Kconfig",
    "module.cmake": "zephyr/CMakeLists.txt",
    "example.cmake": "example/CMakeLists.txt",
    "prj.conf": "example/prj.conf",
    **{name: f"example/src/{name}" for name in ("main.c", "board.h", "board.c")},
}


class Zephyr(Board):
    def files(self) -> Files:
        channels, rate_hz = self.bundle.channels, self.bundle.rate_hz
        if absent := sensor.unsensed(channels):
            doubt(f"The example reads no {listed(absent)}, so it only answers `edgehar check-board`.")
        library = self.model.library("edgehar")
        own = self.model.templates(
            "zephyr",
            sources="\n".join(f"    ../{name}" for name in sorted(library) if name.endswith(".c")),
            readings=sensor.readings(channels),
            sensor_hz=max(_LEAST_SENSOR_HZ, math.ceil(rate_hz)),
            polls=math.ceil(_LEAST_SENSOR_HZ / rate_hz),
        )
        return placed(own | self.model.templates("program"), _PLACES) | library

    def notes(self, ran: bool) -> list[str]:
        return [
            "The sizes are those of the model and the runtime on a Cortex-M4, without Zephyr.",
            "Nothing was compiled. Once it is flashed, `edgehar check-board` compares it with the desktop.",
        ]
