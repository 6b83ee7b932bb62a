import os
import signal

from edgehar.base.errors import EdgeharError
from edgehar.jobs import Job, Workers
from edgehar.jobs.runner import run_file_jobs


def process_id(progress, fault):
    if fault == "death":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "mistake":
        raise EdgeharError("No such file.")
    return os.getpid()


def outcomes(faults, count):
    jobs = [Job(str(n), process_id, {"fault": fault}, takes_data=False) for n, fault in enumerate(faults)]
    found = dict(run_file_jobs(jobs, Workers(count)))
    return [found[job] for job in jobs]


def test_a_job_that_fails_or_kills_its_process_stops_no_other():
    died, first, failed, second = outcomes(["death", None, "mistake", None], 2)
    assert "died" in died.failure
    assert failed.failure == "No such file."
    assert first.failure is second.failure is None
    assert os.getpid() not in (first.result, second.result)


def test_a_single_job_stays_in_this_process():
    assert outcomes([None], 4)[0].result == os.getpid()
