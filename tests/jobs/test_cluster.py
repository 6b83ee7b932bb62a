"""Against real `dask scheduler` and `dask worker` processes, all on the loopback address."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from distributed import Client

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.evaluate import compare, cross_validate
from edgehar.jobs import Job, Workers, cluster, dispatch, run_jobs
from edgehar.pipeline import summarise
from edgehar.train import TrainOptions, load_run
from tests.jobs.chores import attempts, listening, totals, whereabouts
from tests.pipeline.summary.studies import bouncing, write
from tests.wearers import swings

DATA = swings(3, (300, 300))
ROOT = Path(__file__).parents[2]
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Farm:
    """A scheduler, and workers that each have a folder of their own."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        until(lambda: file.exists() and "\n}" in file.read_text())
        self.address = json.loads(file.read_text())["address"]
        self.workers = Workers(scheduler=self.address)

    def _start(self, *arguments):
        (home := self.folder / f"machine{len(self.processes)}").mkdir()
        environment = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(home)}
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=home, env=environment, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def add_workers(self, count, *flags):
        with Client(self.address, set_as_default=False) as client:
            wanted = len(client.nthreads()) + count
            for _ in range(count):
                self._start("worker", self.address, "--nthreads", "2", "--no-nanny", *flags)
            client.wait_for_workers(wanted, timeout=120)


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def running(folder):
    farm = Farm(folder)
    try:
        yield farm
    finally:
        for process in farm.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    """With two workers. The last test that takes it kills one."""
    with running(tmp_path_factory.mktemp("farm")) as farm:
        farm.add_workers(2)
        yield farm


def test_each_worker_gets_its_own_copy_of_the_data_and_one_job_at_a_time(farm, monkeypatch):
    monkeypatch.setattr(dispatch, "PIECE_BYTES", 10_000)
    assert run_jobs(DATA, totals(3), farm.workers) == run_jobs(DATA, totals(3))
    found = run_jobs(DATA, [Job(str(n), whereabouts, {"number": n}) for n in range(8)], farm.workers)
    assert {row["pid"] for row in found} == {process.pid for process in farm.processes[1:]}
    assert all(row["mapped"] for row in found)
    assert len({path.relative_to(farm.folder).parts[0] for path in farm.folder.rglob("samples.f32")}) == 2
    for process in farm.processes[1:]:
        times = [moment for row in found if row["pid"] == process.pid for moment in row["span"]]
        assert times == sorted(times)


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
def test_a_cohort_is_summarised_by_workers_that_read_its_files(farm, tmp_path, monkeypatch):
    for seed, name in enumerate(["ann", "bob"]):
        write(tmp_path / "study" / f"{name}.csv", bouncing(60, seed=seed))
    monkeypatch.chdir(tmp_path)
    assert summarise("study", workers=farm.workers).summary() == summarise("study").summary()


def test_a_study_on_two_workers_equals_a_serial_one_and_kept_runs_come_home(farm, tmp_path):
    options = TrainOptions(epochs=1, preset="tiny", device="cpu")
    models = {"fcn": replace(options, kind="fcn")}
    lines = []
    for workers in farm.workers, None:
        compare(DATA, models, folds=2, out=(file := tmp_path / f"{len(lines)}.jsonl"), workers=workers)
        lines.append({line["key"]: line["result"] for line in map(json.loads, file.read_text().splitlines())})
    assert lines[0] == lines[1]

    last = replace(options, holdout="p3")
    there = cross_validate(DATA, last, out=tmp_path / "runs", workers=farm.workers)
    assert there.summary() == cross_validate(DATA, last).summary()
    assert load_run(tmp_path / "runs/fold1").split.test == ("p3",)
    before = (tmp_path / "runs/fold1/run.json").read_bytes()
    cross_validate(DATA, last, out=tmp_path / "runs", workers=farm.workers)
    assert (tmp_path / "runs/fold1/run.json").read_bytes() == before


def test_a_failure_and_a_warning_on_a_worker_reach_the_user(farm, tmp_path):
    with (
        pytest.warns(InputWarning, match="A doubt"),
        pytest.raises(EdgeharError, match=r"job 1 failed: IndexError.*\n2 of 3 jobs are finished"),
    ):
        run_jobs(DATA, totals(3, job0="doubt", job1="bug"), farm.workers, tmp_path / "results.jsonl")


def test_each_gpu_has_one_job_at_a_time_and_a_paused_worker_has_none():
    class Submitting:
        scheduler = SimpleNamespace(ncores_running=dict.fromkeys(["x", "y", "z", "no gpu"], 1))

        def sync(self, answer):
            return answer

        def submit(self, call, workers, pure):
            return SimpleNamespace(gpu=call.args[3], add_done_callback=id)

    dispatcher = dispatch.Dispatcher(Submitting(), Path(), "", None)
    dispatcher._workers = {name: dispatch._Worker("", ["a/0", "a/1"]) for name in "xyz"}
    dispatcher._workers["no gpu"] = dispatch._Worker("", [])
    dispatcher._workers["paused"] = dispatch._Worker("", [])
    dispatcher._waiting.extend(replace(job, uses_gpu=True) for job in totals(5))
    dispatcher._hand_out()
    assert [future.gpu for future in dispatcher._running()] == ["a/0", "a/1", None]


def test_a_killed_worker_costs_only_the_job_in_flight(farm, tmp_path):
    with pytest.warns(InputWarning, match="was lost, so job 2 starts again"):
        found = run_jobs(DATA, totals(4, tmp_path, job2="one death"), farm.workers)
    assert found == run_jobs(DATA, totals(4))
    assert [len(attempts(tmp_path, number)) for number in range(4)] == [1, 1, 2, 1]


def test_no_worker_a_worker_of_another_version_and_a_lost_scheduler_are_each_named(tmp_path, monkeypatch):
    file = tmp_path / "results.jsonl"
    run_jobs(DATA, totals(1), results=file)
    kept = r"(?s:.*)1 of 2 jobs are finished and kept"
    with running(tmp_path) as farm:
        with monkeypatch.context() as patch, pytest.raises(EdgeharError, match="no usable worker" + kept):
            patch.setattr(dispatch, "PATIENCE_SECONDS", 0.2)
            run_jobs(DATA, totals(2), farm.workers, file)

        (older := tmp_path / "older.py").write_text("import edgehar\nedgehar.__version__ = '0.0.1'\n")
        farm.add_workers(1, "--preload", older)
        with pytest.raises(EdgeharError, match=r"worker tcp://127.* has edgehar 0\.0\.1 where this" + kept):
            run_jobs(DATA, totals(2), farm.workers, file)

        def kill_the_scheduler(stage, done, total):
            if done == 2:
                farm.scheduler.send_signal(signal.SIGKILL)

        monkeypatch.setattr("edgehar.__version__", "0.0.1")
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
        with pytest.raises(EdgeharError, match=r"scheduler tcp://127.* was lost.*\n2 of 4 jobs are finished"):
            run_jobs(DATA, totals(4), farm.workers, file, kill_the_scheduler)


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "127.0.0.1:{}x", "nonsense://127.0.0.1:{}"])
def test_an_unreachable_scheduler_is_one_message(monkeypatch, form):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = form.format(closed.getsockname()[1])
        with pytest.raises(EdgeharError, match=f"No Dask scheduler answered at {address}"):
            run_jobs(DATA, totals(2), Workers(scheduler=address))


def test_the_local_cluster_stays_on_loopback_and_outlives_a_deadly_job(monkeypatch, tmp_path):
    monkeypatch.setattr(dispatch, "MOST_LOSSES", 2)
    file = tmp_path / "results.jsonl"
    jobs = [Job("listening", listening, {"number": 0}), *totals(2, job1="death")]
    with (
        pytest.warns(InputWarning, match="starts again"),
        pytest.raises(EdgeharError, match=r"job 1 failed: 2 workers died.*\n2 of 3"),
    ):
        run_jobs(DATA, jobs, Workers(2), file)
    addresses = run_jobs(DATA, jobs[:1], results=file)[0]
    assert len(addresses) >= 4 and set(addresses) == {"127.0.0.1"}
