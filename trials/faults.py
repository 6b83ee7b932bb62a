"""Faults at random, for longer than the tests can afford. Linux only.

    python -m trials.faults [--seed N] [--rounds N] [PART ...]

It prints one line for each part, and a failure with the seed that repeats it.
"""

import argparse
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from random import Random

os.environ.update(OMP_NUM_THREADS="1", EDGEHAR_CACHE="off")

from tests.faults import processes as faults
from tests.faults.fuzzers import FUZZERS
from tests.faults.scene import COMMANDS, Scene
from tests.native.cases import case
from tests.native.test_host_builds import write_case
from tests.native.toolchains import SANITISED, build_driver, call

TABLES_EACH = 2000
EDGEHAR = [sys.executable, "-c", "from edgehar.cli.app import main; main()"]
PACING = {"record": " --speed 60"}  # or it would be over at once


@cache
def scene_in(scratch):
    return Scene(scratch / "scene")


@cache
def seconds_for(scene, name):
    process = scene.start(scene.copy(), COMMANDS[name].line + PACING.get(name, ""))
    began = time.monotonic()
    process.wait()
    return time.monotonic() - began


def check(scene, name, folder, random, outcome):
    outcome += ", new" if scene.assert_unharmed(name, folder) else ", as before"
    if random.random() < 0.3:
        scene.assert_recovers(name, folder)
    shutil.rmtree(folder.parent)
    return outcome


def signalled(name, random, scratch):
    """SIGKILL, SIGTERM or Ctrl-C at a random moment."""
    scene = scene_in(scratch)
    folder, delay = scene.copy(), random.uniform(0, seconds_for(scene, name))
    number = random.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
    process = scene.start(folder, COMMANDS[name].line + PACING.get(name, ""))
    time.sleep(delay)
    process.send(number)
    status = process.wait().status
    assert status in (0, 130, -number) or (name, status) == ("record", 2)  # stopped before any signal came
    return check(scene, name, folder, random, "stopped" if status else "finished")


def hindered(name, random, scratch):
    """A kill, Ctrl-C or a full disk at a random step of the writing, or within a write."""
    scene = scene_in(scratch)
    folder, step = scene.copy(), random.randrange(len(scene.finished(name)[1]))
    size = round(2 ** random.uniform(5, 17))
    fault = random.choice(
        [
            *(partial(fault, step) for fault in (faults.killed_at, faults.interrupted_at, faults.full_from)),
            *(partial(faults.files_limited_to, size, kills) for kills in (False, True)),
        ]
    )
    ended = scene.run(folder, COMMANDS[name].line, fault)
    assert ended.status in (0, 2, 130, -signal.SIGKILL, -signal.SIGXFSZ), ended
    return check(scene, name, folder, random, "stopped" if ended.status else "finished")


def racing(random, scratch):
    """Three exports to one folder, of which one may be killed, and a reader all the while."""
    from edgehar.runtime.bundle import Bundle

    scene = scene_in(scratch)
    folder, command = scene.copy(), COMMANDS["export"]
    doomed = partial(faults.killed_at, random.randrange(len(scene.finished("export")[1])))
    writers = [
        scene.start(folder, command.line, faults.without_a_compiler, *more) for more in ([doomed], [], [])
    ]
    while any(writer.is_running for writer in writers):
        Bundle.load(folder / command.out)
        time.sleep(0.02)
    assert [writer.wait().status for writer in writers][1:] == [0, 0]
    assert not Bundle.load(folder / command.out).graph.is_int8
    return "whole"


def on_workers(random, scratch):
    """`compare` is killed while its workers train. They end too, and the same command finishes."""
    scene = scene_in(scratch)
    folder, command = scene.copy(), COMMANDS["compare"]
    line, results = (
        [*EDGEHAR, *shlex.split(command.line), "--workers", "2", "--seeds", "3"],
        folder / command.out,
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = subprocess.Popen(line, cwd=folder, start_new_session=True, **pipes)
    try:
        while process.poll() is None and results.read_bytes() == scene.before[command.out]:
            time.sleep(0.02)
        process.send_signal(number := random.choice([signal.SIGKILL, signal.SIGINT]))
        errors = process.communicate(timeout=faults.PATIENCE)[1]  # the workers hold the pipes too
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert b"Traceback" not in errors, errors.decode()
    kept = results.read_bytes()
    assert kept.startswith(scene.before[command.out])
    assert scene.run(folder, f"{command.line} --seeds 3").status == 0
    assert results.read_bytes().startswith(kept) and len(results.read_bytes().splitlines()) == 6
    return number.name


def starting(random, scratch):
    """Ctrl-C while a fresh interpreter loads torch and the rest, which the forked commands have done."""
    scene, name = scene_in(scratch), random.choice(["train", "export"])
    folder, program = scene.copy(), "from edgehar.cli.app import main; print(flush=True); main()"
    line = [sys.executable, "-c", program, *shlex.split(COMMANDS[name].line)]
    with subprocess.Popen(line, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        time.sleep(random.uniform(0.01, seconds_for(scene, "export")))
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=faults.PATIENCE)[1].decode()
    assert process.returncode in (0, 130, -signal.SIGINT) and "rror" not in errors, errors
    assert "Traceback" not in errors, errors
    return "new" if scene.assert_unharmed(name, folder) else "as before"


@cache
def driver_in(scratch):
    return build_driver(scratch, "cc", "-Og", *SANITISED)


def c_tables(random, scratch):
    """The C loader under sanitisers, on damaged copies of one model file."""
    kind, seed = random.choice(["random", "float", "front", "nodes", "vote"]), random.randrange(1000)
    write_case(scratch, kind, seed, length=case(kind, seed)[0].window + 20)
    call(driver_in(scratch), "fuzz", "model", TABLES_EACH, "in", random.randrange(10**9), cwd=scratch)
    return f"models, each damaged {TABLES_EACH} times"


def fuzzed(fuzzer, random, scratch):
    return "used" if fuzzer(random, scratch) else "refused"


# Each with its cases in a round.
PARTS = {
    **{f"signal-{name}": (partial(signalled, name), 3) for name in COMMANDS},
    **{f"step-{name}": (partial(hindered, name), 3) for name in COMMANDS},
    "starting": (starting, 3),
    "race": (racing, 1),
    "workers": (on_workers, 0.5),
    "c_tables": (c_tables, 5),
    **{name: (partial(fuzzed, fuzzer), 50 if "http" in name else 200) for name, fuzzer in FUZZERS.items()},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"the start of any of: {', '.join(PARTS)}")
    parser.add_argument("--seed", type=int, default=1000, help="of the first case")
    parser.add_argument("--rounds", type=int, default=4)
    options, failures = parser.parse_args(), 0
    with tempfile.TemporaryDirectory() as scratch:
        for name in (name for name in PARTS if name.startswith(tuple(options.parts) or "")):
            trial, cases = PARTS[name]
            outcomes = Counter()
            for seed in range(options.seed, options.seed + max(1, round(cases * options.rounds))):
                try:
                    outcomes[trial(Random(f"{name} {seed}"), Path(scratch))] += 1
                except Exception:
                    outcomes["FAILED"] += 1
                    print(f"{name} --seed {seed}\n{traceback.format_exc()}")
            print(
                f"{name}:",
                "; ".join(f"{count} {text}" for text, count in sorted(outcomes.items())),
                flush=True,
            )
            failures += outcomes["FAILED"]
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
