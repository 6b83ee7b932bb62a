"""An ESP-IDF component, with an example."""

from edgehar_firmware.boards.base import Board
from edgehar_firmware.budget import Footprint
from edgehar_firmware.estimate import estimate_riscv32
from edgehar_firmware.project import Files, placed

_PLACES = {
    "example.cmake": "example/CMakeLists.txt",
    "sdkconfig.defaults": "example/sdkconfig.defaults",
    "main.cmake": "example/main/CMakeLists.txt",
    **{name: f"example/main/{name}" for name in ("main.c", "board.h", "board.c")},
}


class EspIdf(Board):
    def files(self) -> Files:
        library = self.model.library("edgehar")
        sources = "\n".join(f"    {name}" for name in sorted(library) if name.endswith(".c"))
        own = self.model.templates("esp-idf", sources=sources) | self.model.templates("program")
        return placed(own, _PLACES) | library

    def footprint(self) -> Footprint:
        return estimate_riscv32(self.bundle)

    def notes(self, ran: bool) -> list[str]:
        return [
            "The sizes are those of the model and the runtime on an ESP32-C3 with -Os, without ESP-IDF.",
            "Nothing was compiled. Once it is flashed, `edgehar check-board` compares it with the desktop.",
        ]
