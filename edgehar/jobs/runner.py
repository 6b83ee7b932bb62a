"""Running the jobs that are not yet done, and keeping each result as it arrives."""

from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError, require
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset
from edgehar.jobs.job import Job, Outcome, attempt
from edgehar.jobs.processes import in_processes
from edgehar.jobs.results import Results, data_digest, key_of
from edgehar.jobs.workers import Workers

_MOST_SHOWN = 8  # jobs; past this, the stages of each would push the total off the screen


def run_jobs(
    dataset: Dataset,
    jobs: Sequence[Job],
    workers: Workers | None = None,
    results: Path | str | None = None,
    progress: Progress = silent,
) -> list[Any]:
    """Each job's result, in order. Those already in the file `results` are not run again.

    A failure raises `EdgeharError`: at once if nothing is being kept, and otherwise after the other jobs.
    """
    store = Results(Path(results)) if results else None
    data = data_digest(dataset) if store else ""
    keys = {job: key_of(job, data) if store else str(number) for number, job in enumerate(jobs)}
    done = store.read(set(keys.values())) if store else {}
    waiting = list({key: job for job, key in keys.items() if key not in done}.values())
    keeps, failures = bool(store) or any(job.folder for job in jobs), []
    warned: set[str] = set()
    for outcome in done.values():
        _warn(outcome, warned)
    total = len(done) + len(waiting)
    if total > 1:
        progress("Jobs", len(done), total)
    try:
        with closing(_outcomes(dataset, waiting, workers or Workers(), progress)) as outcomes:
            for job, outcome in outcomes:
                if outcome.failure is None:
                    done[keys[job]] = outcome
                    if store:
                        store.add(keys[job], job, data, outcome)
                else:
                    failures.append((job.name, outcome.failure))
                _warn(outcome, warned)
                if total > 1:
                    progress("Jobs", len(done) + len(failures), total)
                if failures and not keeps:
                    break
        if failures:
            raise EdgeharError(_failed(failures, total))
    except EdgeharError as error:
        if not (keeps and done):
            raise
        where = f" in {store.path}" if store else ""
        raise EdgeharError(
            f"{error}\n{len(done)} of {total} jobs are finished and kept{where}. "
            "The same command does the rest."
        ) from error
    return [done[keys[job]].result for job in jobs]


def run_file_jobs(
    jobs: Sequence[Job], workers: Workers, progress: Progress = silent
) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job that reads its own files, with its outcome, as they finish. Only a scheduler needs Dask."""
    if (count := min(workers.count or 1, len(jobs))) > 1:
        return in_processes(jobs, count)
    return _outcomes(None, list(jobs), workers, progress)


def _outcomes(
    dataset: Dataset | None, jobs: list[Job], workers: Workers, progress: Progress
) -> Generator[tuple[Job, Outcome], None, None]:
    if jobs and (workers.scheduler or min(workers.count or 1, len(jobs)) > 1):
        require("distributed", "cluster", "Running jobs side by side")
        from edgehar.jobs.cluster import on_cluster

        yield from on_cluster(dataset, jobs, workers)
        return
    for job in jobs:
        shown = partial(_within, progress, job.name) if len(jobs) <= _MOST_SHOWN else silent
        yield job, attempt(job, dataset, shown)


def _within(progress: Progress, name: str, stage: str, done: int, total: int) -> None:
    progress(f"{name}: {stage.lower()}", done, total)


def _warn(outcome: Outcome, warned: set[str]) -> None:
    for message in outcome.warnings:
        if message not in warned:
            warned.add(message)
            doubt(message)


def _failed(failures: list[tuple[str, str]], total: int) -> str:
    """Each reason once."""
    if total == 1:
        return failures[0][1]
    names: dict[str, list[str]] = {}
    for name, reason in failures:
        names.setdefault(reason, []).append(name)
    return "\n".join(
        f"{first}{f' and {len(rest)} more' if rest else ''} failed: {reason}"
        for reason, (first, *rest) in names.items()
    )
