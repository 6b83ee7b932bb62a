"""Jobs that read their own files, side by side on this computer, without Dask.

The standard library's pools fail every job once one process dies, and do not say whose it was.
"""

import multiprocessing
import signal
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import cast

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.progress import silent
from edgehar.jobs.job import Job, Outcome, attempt

_POLL_SECONDS = 0.2
_DIED = "The process that worked on it died. It may have run out of memory."


def in_processes(jobs: Sequence[Job], count: int) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job with its outcome, as they finish."""
    context = multiprocessing.get_context("spawn")  # a fork would copy locks that other threads hold
    waiting, processes = deque(jobs), []
    running: dict[Connection, Job] = {}

    def new_worker() -> Connection:
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        process.start()
        processes.append(process)
        theirs.close()
        return ours

    def hand_out(worker: Connection) -> None:
        running[worker] = waiting.popleft()
        with suppress(OSError):  # it has died, which receiving will show
            worker.send(running[worker])

    try:
        while waiting or running:
            stop_if_cancelled()
            while waiting and len(running) < count:
                hand_out(new_worker())
            for worker in cast(list[Connection], wait(list(running), _POLL_SECONDS)):
                job = running.pop(worker)
                try:
                    outcome = worker.recv()
                except (EOFError, OSError):
                    outcome = Outcome(failure=_DIED)
                if waiting and outcome.failure != _DIED:
                    hand_out(worker)
                else:
                    worker.close()
                yield job, outcome
    finally:
        for process in processes:
            process.terminate()
            process.join()


def _serve(parent: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    with suppress(EOFError, OSError):
        while True:
            parent.send(attempt(parent.recv(), None, silent))
