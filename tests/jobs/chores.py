"""Small jobs, in a module that workers can import."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data.spool import is_mapped
from edgehar.jobs import Job


def total(dataset, progress, number, log=None, fault=None):
    """`log` is a folder that gets a file for each attempt."""
    if log:
        Path(log, f"{number}-{time.monotonic_ns()}").touch()
    if fault == "mistake":
        raise EdgeharError("Too little data.")
    if fault == "bug":
        return [][number]
    if fault == "doubt":
        doubt("A doubt.")
    if fault == "death" or (fault == "one death" and len(attempts(log, number)) == 1):
        os.kill(os.getpid(), signal.SIGKILL)
    return number + sum(float(recording.samples.sum()) for recording in dataset.recordings)


def totals(count, log=None, **faults):
    """`job2="bug"` gives that job a fault."""
    return [
        Job(f"job {n}", total, {"number": n, "log": log and str(log), "fault": faults.get(f"job{n}")})
        for n in range(count)
    ]


def attempts(log, number="*"):
    return list(Path(log).glob(f"{number}-*"))


def whereabouts(dataset, progress, number):
    started = time.time()
    time.sleep(0.2)
    return {
        "pid": os.getpid(),
        "mapped": is_mapped(dataset.recordings[0].samples),
        "span": [started, time.time()],
    }


def listening(dataset, progress, number):
    """The addresses that the command and all its workers listen on."""
    import psutil

    command, found = psutil.Process().parent(), []
    for process in command, *command.children(recursive=True):
        with suppress(psutil.Error):  # another job is killing workers meanwhile
            if process == command or "spawn_main" in " ".join(process.cmdline()):
                found += [c.laddr.ip for c in process.net_connections() if c.status == psutil.CONN_LISTEN]
    return found
