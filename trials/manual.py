"""Run the manual's shell and Python blocks, page by page: `python -m trials.manual [PAGE...]`.

The data is small and made up, and training is cut to a few steps. A benchmark is only asked for its help.
What needs hardware, a network or root is listed as not run, with the reason. It needs `fork`, so
that torch is imported once.
"""

import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tests.knocks import knocks
from tests.placements import worn
from tests.studies import write_recording, write_study
from tests.wearers import CHANNELS, swings
from tools import manual

NOT_RUN = {
    r"^sudo |^journalctl |^/opt/": "needs root, or a Pi",
    r"^pip install|^make (demo|test|installs)|activate$|cibuildwheel": "is tried by `make installs`",
    r"^npm |benchmarks.web": "needs onnxruntime-web",
    r"trials[./]": "is a trial of its own",
    r"^python -m benchmarks\.\w+\.tables": "rewrites the manual",
    r"^dask |--scheduler|http:|EDGEHAR_TOKEN": "uses the network; the tests do so on this machine alone",
    r"(check|update)-board|make emulate|mpu6050|serial:COM": "needs a device; the tests use a stand-in",
    r"TFLM=|buildozer|companion|bundle\.zip": "needs a kit that is not installed",
    r"--preset paper": "is work for a GPU; the tests take a few steps of it",
}
STAND_INS = {
    r"serial:/dev/\w+|\bSOURCE\b": "walk.csv",
    r"\bBUNDLE\b": "phaser-int8",
    r"~/": "home/",
    r"\b(right_arm|torso,right_arm,left_leg)\b": "right_wrist",
    r"\bexamples/": f"{manual.ROOT}/examples/",
    r"^\.venv/bin/": "",
    r"^(python -m benchmarks\S+|python benchmarks\S+).*": r"cd '" + str(manual.ROOT) + r"' && \1 --help",
}
SEVERAL_PLACEMENTS = {"docs/transfer.md"}


def given_names() -> dict[str, Any]:
    """What the Python examples take for granted."""
    import pandas as pd

    from edgehar import Recognizer

    recordings = swings().recordings
    samples = recordings[0].samples
    windows = np.concatenate([recording.samples[:512].reshape(-1, 64, 6) for recording in recordings])
    people, labels = [one.person for one in recordings], [one.classes[one.labels[0]] for one in recordings]
    faces = 9.81 * np.vstack([np.eye(3), -np.eye(3)])
    return {
        "__name__": "__main__",
        "samples": samples,
        "times": np.arange(len(samples)) / 50,
        "first_take": recordings[1].samples,
        "second_take": recordings[4].samples,
        "recognizer": Recognizer("phaser-int8"),
        "poses": [np.tile([*face, 0, 0, 0], (100, 1)) for face in faces],
        "frame": pd.DataFrame(samples, columns=CHANNELS).assign(time=np.arange(len(samples)) / 50),
        "takes": [recording.samples[:, :3] / 9.81 for recording in recordings],
        "labels": labels,
        "people": people,
        "X": windows[..., :3] / 9.81,
        "y": np.repeat(labels, 8),
    }


def run_python(code: str) -> None:
    names = given_names()
    if "X, y" in code:
        names["people"] = np.repeat(names["people"], 8)
    exec(code.replace("right_arm", "right_wrist").replace("(window=", "(epochs=1, window="), names)


def run_edgehar(arguments: list[str]) -> None:
    from edgehar.cli.app import main

    is_study = arguments[0] == "compare"  # whose workers are not cut short otherwise
    sys.argv[1:] = arguments + ["--epochs", "1"] * is_study
    main()


def run_shell(line: str) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    sys.exit(subprocess.run(line, shell=True, env=os.environ | {"PATH": path}).returncode)


def failure_of(action: Callable[[], None], folder: Path) -> str | None:
    """The end of what the action printed, if it failed in a process of its own."""
    with tempfile.TemporaryFile("w+") as log:

        def child() -> None:
            os.chdir(folder)
            for stream in 1, 2:
                os.dup2(log.fileno(), stream)
            action()

        process = multiprocessing.get_context("fork").Process(target=child)
        process.start()
        process.join()
        log.seek(0)
        return log.read()[-1500:] or "It printed nothing." if process.exitcode else None


def prepare(folder: Path) -> None:
    data = swings(lengths=(1200,) * 3)
    for name in "DATA", "my-data", "study":
        write_study(data, folder / name)
    write_study(knocks("file")[0].renamed("bump=fall"), folder / "falls")
    write_study(knocks(moments=(), seed=1)[0], folder / "daily_life")
    write_study(data, folder / "gym")
    for name in "dsads", "DSADS":
        write_study(worn(length=900), folder / name)
    for name in "walk.csv", "week.csv", "week.csv.gz", "new-recording.csv":
        write_recording(data.recordings[0], folder / name)
    np.savetxt(folder / "samples.csv", data.recordings[0].samples, delimiter=",")
    if failure := failure_of(partial(run_edgehar, ["export", "--data", "DATA", "--int8"]), folder):
        sys.exit(failure)
    shutil.copytree(folder / "phaser-int8", folder / "demo-int8")


def try_page(page: Path, folder: Path) -> int:
    """Gives the number of failures."""
    failures = 0
    for language, code in manual.blocks(page):
        here = folder
        steps = list(manual.shell_lines(code)) if language == "sh" else [code] * (language == "python")
        for step in steps:
            started, failure = time.monotonic(), None
            reason = next((why for pattern, why in NOT_RUN.items() if re.search(pattern, step)), None)
            line = step
            for pattern, stand_in in STAND_INS.items():
                line = re.sub(pattern, stand_in, line)
            if reason:
                pass
            elif language == "python":
                failure = failure_of(partial(run_python, step), here)
            elif step.startswith("cd "):
                here = here / step[3:]
            elif arguments := manual.edgehar_arguments(line):
                failure = failure_of(partial(run_edgehar, arguments), here)
            else:
                failure = failure_of(partial(run_shell, line), here)
            outcome = f"not run: {reason}" if reason else "FAILED" if failure else "ran"
            seconds = time.monotonic() - started
            print(f"{manual.name_of(page)}: {step.splitlines()[0]:.70} [{outcome}, {seconds:.0f} s]")
            if failure:
                print(failure)
                failures += 1
            sys.stdout.flush()
    return failures


def main() -> None:
    import edgehar.train.recipe

    edgehar.train.recipe.DEFAULT_STEPS = 60, 60
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["EDGEHAR_CACHE"] = f"{scratch}/cache"
        prepare(start := Path(scratch, "start"))
        for number, page in enumerate([Path(name).resolve() for name in sys.argv[1:]] or manual.PAGES):
            folder = shutil.copytree(start, Path(scratch, str(number)))
            if manual.name_of(page) in SEVERAL_PLACEMENTS:
                shutil.rmtree(folder / "DATA")
                shutil.copytree(folder / "DSADS", folder / "DATA")
            failures += try_page(page, folder)
    sys.exit(f"{failures} failed." if failures else 0)


if __name__ == "__main__":
    main()
