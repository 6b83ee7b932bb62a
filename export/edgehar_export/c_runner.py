"""Builds and runs a model's C on this computer."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError

_RUNNER = """\
#include <stdio.h>
#include <stdlib.h>

#include "{symbol}.h"

int main(int count, char **arguments)
{{
    static uint32_t memory[{macro}_MEMORY_BYTES / 4];
    static float sample[{macro}_CHANNELS], logits[{macro}_CLASSES];
    const edgehar_options_t options = {{.hop = {hop}}};
    FILE *in = count == 3 ? fopen(arguments[1], "rb") : NULL, *out = in ? fopen(arguments[2], "wb") : NULL;
    edgehar_stream_t stream;

    if (!out || edgehar_init(&stream, &{symbol}, &options, memory, sizeof memory)) return 1;
    while (fread(sample, sizeof sample, 1, in)) {{
        if (!edgehar_push(&stream, sample)) continue;
        edgehar_logits(&stream, logits);
        fwrite(logits, sizeof logits, 1, out);
    }}
    return fclose(in) || fclose(out);
}}
"""


def run_c(
    folder: Path, samples: NDArray[np.float32], hop: int, name: str = "model"
) -> NDArray[np.float32] | None:
    """[decision, class]: the logits of the C in `folder` for [time, channel], or None without a compiler."""
    compiler = host_compiler()
    if compiler is None:
        return None
    symbol, folder = f"edgehar_{name}", folder.resolve()
    classes = re.findall(r"_CLASSES (\d+)\n", (folder / f"{symbol}.h").read_text("ascii"))[0]
    with tempfile.TemporaryDirectory() as temporary:
        main, program, given, made = (Path(temporary, file) for file in ("main.c", "run.exe", "in", "out"))
        main.write_text(_RUNNER.format(symbol=symbol, macro=symbol.upper(), hop=int(hop)))
        np.asarray(samples, np.float32).tofile(given)
        sources = sorted(folder.glob("edgehar_*.c"))
        libm = [] if os.name == "nt" else ["-lm"]
        _call([*compiler, "-std=c99", "-O1", "-I", folder, main, *sources, *libm, "-o", program], "compile")
        _call([program, given, made], "run")
        return np.fromfile(made, np.float32).reshape(-1, int(classes))


def host_compiler() -> list[str] | None:
    """The command that CC names, or else the first usual compiler on the path that works."""
    named = shlex.split(os.environ.get("CC", ""), posix=os.name != "nt")
    for command in (named, ["cc"], ["gcc"], ["clang"]):
        if not command or not shutil.which(command[0]):
            continue
        # macOS has a cc that only asks for the real one to be installed.
        if not subprocess.run([*command, "--version"], capture_output=True, check=False).returncode:
            return command
    return None


def _call(command: list[Any], verb: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        reason = done.stderr.strip()[:600] or f"exit status {done.returncode}"
        raise EdgeharError(f"The model's C did not {verb} with {command[0]}: {reason}")
