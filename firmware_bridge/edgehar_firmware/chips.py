"""The cores that edgehar builds for without a vendor's tools: each one's compiler, flags and emulator."""

from dataclasses import dataclass

COMPILE = "-std=c99 -Os -g -fno-math-errno -Wall -Wextra -Wpedantic -ffunction-sections -fdata-sections"
LINK = "-nostartfiles -Wl,--gc-sections -lm"
_HEADLESS = "-display none -monitor none -nic none"


@dataclass(frozen=True, kw_only=True)
class Chip:
    name: str  # of its folder of templates
    title: str
    cross: str  # what the names of its compiler and binary tools start with
    cpu: str
    specs: str  # the file that tells GCC of the C library
    qemu: str
    machine: str
    machine_flags: str = ""

    @property
    def compiler(self) -> str:
        return f"{self.cross}gcc"

    @property
    def tools(self) -> tuple[str, str]:
        return self.compiler, self.qemu

    @property
    def emulator(self) -> str:
        return f"{self.qemu} -M {self.machine} {_HEADLESS} {self.machine_flags}".strip()


CORTEX_M4 = Chip(
    name="cortex-m4",
    title="Cortex-M4",
    cross="arm-none-eabi-",
    cpu="-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16",
    specs="nano.specs",
    qemu="qemu-system-arm",
    machine="mps2-an386",
)
RISCV32 = Chip(
    name="riscv32",
    title="RV32IMC",
    cross="riscv64-unknown-elf-",
    cpu="-march=rv32imc -mabi=ilp32",  # the ESP32-C3's instructions: it has no FPU
    specs="picolibc.specs",
    qemu="qemu-system-riscv32",
    machine="virt",
    machine_flags="-bios none",
)
