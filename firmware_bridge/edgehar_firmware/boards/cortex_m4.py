"""A Cortex-M4 with no operating system and no vendor library."""

from edgehar_firmware.boards.bare_metal import BareMetal
from edgehar_firmware.chips import CORTEX_M4


class CortexM4(BareMetal):
    chip = CORTEX_M4
    extra_flash_bytes = 3400  # the start-up, main.c and the serial link; a test holds it above the real build
