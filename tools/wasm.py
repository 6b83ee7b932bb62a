"""Builds the WebAssembly module that the package carries: python -m tools.wasm

It needs Debian's clang, lld, wasi-libc and libclang-rt-14-dev-wasm32.
Run it after any change to the C runtime.
"""

import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CARRIED = ROOT / "edgehar/runtime/js/edgehar.wasm"
COMPILER = "clang-14"  # another version gives other bytes

_RUNTIME = Path("edgehar/runtime/c")
_GETTERS = "rate_hz", "window", "hop", "classes", "channels", "class_name", "channel_name"
_FLAGS = (
    "--target=wasm32-wasi -std=c99 -Oz -flto -msimd128 -mbulk-memory -mnontrapping-fptoint -msign-ext "
    "-Wall -Wextra -Werror -nostartfiles -Wl,--no-entry,--strip-all,--stack-first,--compress-relocations"
)


def build(out: Path) -> None:
    sources = [
        path.relative_to(ROOT) for path in (ROOT / _RUNTIME).rglob("*.c") if path.parent.name != "python"
    ]
    exports = [f"-Wl,--export=edgehar_get_{name}" for name in _GETTERS]
    command = [COMPILER, *_FLAGS.split(), *exports, "-I", _RUNTIME, "bindings/js/module.c", *sorted(sources)]
    subprocess.run([*command, "-o", out], cwd=ROOT, check=True)
    out.chmod(0o644)


if __name__ == "__main__":
    build(CARRIED)
    print(f"Wrote {CARRIED.relative_to(ROOT)}, {CARRIED.stat().st_size:,} bytes.")
