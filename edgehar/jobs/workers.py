"""Where jobs run."""

import importlib.util
import os
from dataclasses import dataclass

from edgehar.base.errors import EdgeharError
from edgehar.jobs.gpus import visible_gpus

MOST_WORKERS = 256
_WORKER_BYTES = 1 << 30  # torch, a model in training, and the windows that a run keeps


@dataclass(frozen=True)
class Workers:
    """`count` processes on this computer, or the workers of the Dask scheduler at an address.

    With neither, or a count of 1, jobs run one after another in this process, and Dask is not needed.
    """

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.scheduler is not None:
            raise EdgeharError(
                "--workers starts a cluster here, and --scheduler joins one. Give one of them."
            )
        if self.count is not None and not 1 <= self.count <= MOST_WORKERS:
            raise EdgeharError(f"--workers must be from 1 to {MOST_WORKERS}.")
        if self.scheduler is not None and not self.scheduler.strip():
            raise EdgeharError("--scheduler is empty. It takes an address such as tcp://10.0.0.5:8786.")


def one_for_each_core(bytes_each: int) -> Workers:
    """For jobs that need neither Dask nor a GPU, as far as the memory allows."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if hasattr(os, "sysconf"):
        count = min(count, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // bytes_each)
    return Workers(min(max(count, 1), MOST_WORKERS))


def as_many_as_fit(device: str) -> Workers:
    """One for each GPU, or else for each core that the memory allows. Without Dask, just this process."""
    if device not in ("auto", "cpu", "cuda") or not importlib.util.find_spec("distributed"):
        return Workers()
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    count = (device != "cpu" and len(visible_gpus())) or min(CPU_COUNT, MEMORY_LIMIT // _WORKER_BYTES - 1)
    return Workers(min(max(count, 1), MOST_WORKERS))
