"""Starting or joining a Dask cluster."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dask.config
from distributed import Client, LocalCluster
from distributed.diskutils import WorkSpace

from edgehar.base.errors import EdgeharError
from edgehar.data import Dataset, cache
from edgehar.data.spool import scratch_folder
from edgehar.jobs.dispatch import Dispatcher
from edgehar.jobs.job import Job, Outcome
from edgehar.jobs.results import data_digest
from edgehar.jobs.workers import Workers

CONNECT_SECONDS = 10
_LOOPBACK = "127.0.0.1"
_NO_DATA = "empty"  # the digest for jobs that read their own files
_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1 GB",  # a kept run goes along with its job
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}


def on_cluster(
    dataset: Dataset | None, jobs: Sequence[Job], workers: Workers
) -> Iterator[tuple[Job, Outcome]]:
    """Each job with its outcome, as they finish."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_SETTINGS))
        stack.enter_context(_quiet())
        # Dask's kind of temporary folder is cleared by the next command if this one is killed.
        scratch = WorkSpace(str(scratch_folder() / "edgehar-jobs")).new_work_dir(prefix="study-")
        stack.callback(scratch.release)
        data = Path(scratch.dir_path, "data")
        if workers.scheduler:
            client = stack.enter_context(_join(workers.scheduler.strip()))
        else:
            cluster = stack.enter_context(_start(min(workers.count or 1, len(jobs)), scratch.dir_path))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        data.mkdir()
        name, digest = "", _NO_DATA if workers.scheduler else None
        if dataset is not None:
            cache.write(data, dataset)
            name, digest = dataset.name, data_digest(dataset) if workers.scheduler else None
        try:
            yield from Dispatcher(client, data, name, digest).run(jobs)
        except (OSError, CancelledError, RuntimeError) as error:
            if getattr(error, "filename", None) or (
                type(error) is RuntimeError and client.status == "running"
            ):
                raise  # the fault lies on this side
            raise EdgeharError(
                f"The connection to the scheduler {workers.scheduler or 'on this computer'} was lost."
            ) from error


def _start(count: int, folder: str) -> LocalCluster:
    return LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        processes=True,
        host=_LOOPBACK,
        dashboard_address=f"{_LOOPBACK}:0",  # without an address, the health pages listen on every interface
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,  # Dask would count the pages of the memory-mapped data against the limit
        local_directory=folder,
        silence_logs=logging.CRITICAL,
    )


def _join(address: str) -> Client:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Dask's table of versions; `Dispatcher` names those that matter
            return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # a mistyped address and another kind of server each have several
        reason = f"within {CONNECT_SECONDS} s" if isinstance(error, OSError) else f"({error})"
        raise EdgeharError(
            f"No Dask scheduler answered at {address} {reason}. Give the address that `dask scheduler` "
            "prints, such as tcp://10.0.0.5:8786, or leave out --scheduler to work on this computer."
        ) from error


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each lost connection, and every such loss gets a message of ours."""
    loggers = [
        logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado.application")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
