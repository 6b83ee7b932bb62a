"""A 32-bit RISC-V core without an FPU, as in the ESP32-C3, with no operating system."""

from edgehar_firmware.boards.bare_metal import BareMetal
from edgehar_firmware.budget import Footprint
from edgehar_firmware.chips import RISCV32
from edgehar_firmware.estimate import estimate_riscv32


class Riscv32(BareMetal):
    chip = RISCV32
    extra_flash_bytes = 5000  # the start-up, main.c and the serial link; a test holds it above the real build

    def footprint(self) -> Footprint:
        return estimate_riscv32(self.bundle)
