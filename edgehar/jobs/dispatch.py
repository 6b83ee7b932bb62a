"""Handing jobs to a cluster's workers.

Each job is pinned to a worker, because the worker must first be checked, sent the data and given a GPU, and
workers come and go while a study runs.
"""

import asyncio
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.base.ownership import FolderKind
from edgehar.jobs import remote
from edgehar.jobs.gpus import free_gpu, visible_gpus
from edgehar.jobs.job import Job, Outcome, described
from edgehar.jobs.versions import differences, probe

PATIENCE_SECONDS = 60.0  # with no worker at all
MOST_LOSSES = 3  # workers that may die under one job
PIECE_BYTES = 8 << 20
_POLL_SECONDS = 0.5
_TIMEOUTS = TimeoutError, asyncio.TimeoutError  # one and the same from Python 3.11


@dataclass
class _Worker:
    data: str  # the folder of the data set, as the worker names it
    gpus: Sequence[str]
    gpu: str | None = None  # that its job has
    running: tuple[Job, Future] | None = None


class Dispatcher:
    def __init__(self, client: Client, data: Path, name: str, digest: str | None) -> None:
        """`digest` names the data on workers that need a copy. It is None where they share this disk."""
        self._client, self._data, self._name, self._digest = client, data, name, digest
        self._workers: dict[str, _Worker] = {}
        self._refused: dict[str, str] = {}  # the reason, by address
        self._waiting: deque[Job] = deque()
        self._losses: Counter[Job] = Counter()
        self._packages: tuple[str, ...] = ("edgehar", "numpy", "torch")  # whose versions must agree
        self._stirred = threading.Event()  # set when a job ends

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        self._waiting.extend(jobs)
        if not any(job.takes_data for job in jobs):  # nothing is trained
            self._packages = "edgehar", "numpy"
        last_seen = time.monotonic()
        while self._waiting or self._running():
            stop_if_cancelled()
            yield from self._finished()
            present = set(self._client.nthreads())
            for address in set(self._workers) - present:
                yield from self._lose(address)
            self._hand_out()
            if self._waiting and (new := sorted(present - set(self._workers) - set(self._refused))):
                self._admit(new[0], any(job.uses_gpu for job in jobs), alone=len(new) == 1)
                last_seen = time.monotonic()
            elif self._running():
                self._stirred.wait(_POLL_SECONDS)
                self._stirred.clear()
                last_seen = time.monotonic()
            elif self._waiting:
                if time.monotonic() - last_seen > PATIENCE_SECONDS:
                    raise EdgeharError(
                        f"The scheduler has had no usable worker for {PATIENCE_SECONDS:g} s. Start one with: "
                        "dask worker ADDRESS --nthreads 1 --memory-limit 0"
                    )
                time.sleep(_POLL_SECONDS)

    def _running(self) -> list[Future]:
        return [worker.running[1] for worker in self._workers.values() if worker.running]

    def _call(self, address: str, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.run(function, *arguments, workers=[address])[address]

    def _admit(self, address: str, wants_gpu: bool, alone: bool) -> None:
        """Ready a new worker, or refuse it. `alone` says that no other new one is waiting."""
        try:
            if self._digest and (different := self._differences(address)):
                reason = f"The worker {address} has {different}. Install the same versions on both."
            else:
                gpus = self._call(address, visible_gpus) if wants_gpu and self._may_have_gpus() else []
                self._workers[address] = _Worker(self._send_data(address), gpus)
                return
        except Exception as error:
            if address not in self._client.nthreads():
                return
            reason = f"The worker {address} could not take the data: {described(error)}"
        self._refused[address] = reason
        if alone and not self._workers:
            raise EdgeharError(reason)
        doubt(f"{reason} It gets no jobs.")

    def _may_have_gpus(self) -> bool:
        """Asking takes a worker seconds, and one that is on this computer has the same answer as we do."""
        return bool(self._digest or visible_gpus())

    def _differences(self, address: str) -> str:
        known: Any = self._client.get_versions()
        here, there = known["client"]["packages"], known["workers"][address]["packages"]
        if different := differences({name: here[name] for name in ("python", "distributed")}, there):
            return different
        versions = probe(self._packages)
        return differences(versions(), self._call(address, versions))

    def _send_data(self, address: str) -> str:
        if not self._digest:
            return str(self._data)
        folder, is_there = self._call(address, remote.place_for, self._digest)
        if not is_there:
            for path in self._data.iterdir():
                with path.open("rb") as file:
                    for number, piece in enumerate(iter(partial(file.read, PIECE_BYTES), b"")):
                        self._call(address, remote.receive, folder, path.name, number * PIECE_BYTES, piece)
            self._call(address, remote.received, folder)
        return str(folder)

    def _hand_out(self) -> None:
        # Dask pauses a worker that nears its memory limit, and a job given to that one would wait for ever.
        assert self._client.scheduler is not None
        willing = self._client.sync(self._client.scheduler.ncores_running)
        for address, worker in self._workers.items():
            if worker.running or not self._waiting or address not in willing:
                continue
            job, worker.gpu = self._waiting[0], None
            if job.uses_gpu and worker.gpus:
                worker.gpu = free_gpu(worker.gpus, [w.gpu for w in self._workers.values() if w.running])
                if not worker.gpu:
                    continue
            files = remote.files_in(job.folder) if job.folder and self._digest else None
            sent = job if files is None else replace(job, folder=None)
            call = partial(remote.work, sent, worker.data, self._name, worker.gpu, files)
            future = self._client.submit(call, workers=[address], pure=False)
            future.add_done_callback(lambda _: self._stirred.set())
            worker.running = self._waiting.popleft(), future

    def _finished(self) -> Iterator[tuple[Job, Outcome]]:
        for address, worker in list(self._workers.items()):
            if not (worker.running and worker.running[1].done()):
                continue
            job, future = worker.running
            try:
                outcome, files = future.result(timeout=PATIENCE_SECONDS)
            except (KilledWorker, *_TIMEOUTS):
                yield from self._lose(address)
                continue
            except Exception as error:
                if future.status != "error":
                    raise
                outcome, files = Outcome(failure=f"{described(error)} That was on {address}."), {}
            worker.running = None
            if job.folder and files and outcome.failure is None:
                _bring_home(job.folder, files)
            yield job, outcome

    def _lose(self, address: str) -> Iterator[tuple[Job, Outcome]]:
        if not (running := self._workers.pop(address).running):
            return
        job, future = running
        future.cancel()
        self._losses[job] += 1
        if self._losses[job] < MOST_LOSSES:
            self._waiting.appendleft(job)
            doubt(f"The worker {address} was lost, so {job.name} starts again.")
        else:
            yield job, Outcome(failure=f"{MOST_LOSSES} workers died running it. They may be out of memory.")


def _bring_home(folder: Path, files: remote.Files) -> None:
    with FolderKind("a job's folder", lambda _: dict.fromkeys(files)).writing(folder) as partial_folder:
        remote.write_files(partial_folder, files)
