"""Compilers and emulators: finding them, and calling them."""

import shutil
import subprocess
import sys
from pathlib import Path

from edgehar.base.errors import EdgeharError

# For each tool, what brings it on Debian and with Homebrew, where we know of a package.
_PACKAGES = {
    "arm-none-eabi-gcc": ("gcc-arm-none-eabi libnewlib-arm-none-eabi", "--cask gcc-arm-embedded"),
    "qemu-system-arm": ("qemu-system-arm", "qemu"),
    "riscv64-unknown-elf-gcc": ("gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf", None),
    "qemu-system-riscv32": ("qemu-system-misc", "qemu"),
    "cc": ("build-essential", "gcc"),
}
_PATIENCE_SECONDS = 1200


def missing(*tools: str) -> list[str]:
    return [tool for tool in tools if not shutil.which(tool)]


def install_line(*tools: str) -> str:
    if sys.platform == "darwin" and all(_PACKAGES[tool][1] for tool in tools):
        return "Run: " + " && ".join(f"brew install {_PACKAGES[tool][1]}" for tool in tools)
    return "On Debian, Ubuntu or WSL, run: sudo apt install " + " ".join(_PACKAGES[t][0] for t in tools)


def need(*tools: str) -> None:
    if absent := missing(*tools):
        raise EdgeharError(f"--run needs {' and '.join(absent)} on the PATH. {install_line(*absent)}")


def call(command: list[str], folder: Path, given: bytes = b"") -> bytes:
    """The standard output of a command that has to succeed."""
    try:
        done = subprocess.run(
            command, cwd=folder, input=given, capture_output=True, timeout=_PATIENCE_SECONDS, check=False
        )
    except subprocess.TimeoutExpired as error:
        raise EdgeharError(f"{command[0]} did not finish in {_PATIENCE_SECONDS} s.") from error
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip()[:1500] or f"exit status {done.returncode}"
        raise EdgeharError(f"{command[0]} failed: {reason}")
    return done.stdout
