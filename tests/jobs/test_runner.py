import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.data import Dataset
from edgehar.jobs import Job, Workers, run_jobs
from edgehar.jobs.gpus import free_gpu, visible_gpus
from edgehar.jobs.results import Results
from edgehar.jobs.versions import differences
from tests.jobs.chores import attempts, total, totals
from tests.wearers import swings

DATA = swings(2, (20, 20))


def test_a_second_call_runs_only_the_new_jobs(tmp_path):
    file = tmp_path / "results.jsonl"
    first = run_jobs(DATA, totals(2, tmp_path), results=file)
    assert run_jobs(DATA, totals(3, tmp_path), results=file) == [*first, first[0] + 2]
    assert len(attempts(tmp_path)) == 3
    assert [json.loads(line)["settings"]["number"] for line in file.read_text().splitlines()] == [0, 1, 2]


@pytest.mark.parametrize(
    "change",
    [
        lambda r: replace(r, samples=r.samples + 1),
        lambda r: replace(r, labels=1 - r.labels),
        lambda r: replace(r, person=r.person + "x"),
        lambda r: replace(r, rate_hz=25),
    ],
)
def test_other_data_has_other_keys_but_another_name_does_not(tmp_path, change):
    for dataset in DATA, Dataset(DATA.recordings, "moved"), Dataset(tuple(map(change, DATA.recordings))):
        run_jobs(dataset, totals(1, tmp_path), results=tmp_path / "results.jsonl")
    assert len(attempts(tmp_path)) == 2


@pytest.mark.filterwarnings("ignore:Line . of")
@given(st.floats(0, 1))
def test_a_file_cut_anywhere_gives_the_same_results_and_heals(tmp_path_factory, share):
    file = tmp_path_factory.mktemp("cut") / "results.jsonl"
    expected = run_jobs(DATA, totals(3), results=file)
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert run_jobs(DATA, totals(3), results=file) == expected
    healed = file.read_bytes()
    assert run_jobs(DATA, totals(3), results=file) == expected
    assert file.read_bytes() == healed


def test_an_altered_result_is_not_believed(tmp_path):
    file = tmp_path / "results.jsonl"
    expected = run_jobs(DATA, totals(1), results=file)
    file.write_text(json.dumps(json.loads(file.read_text()) | {"result": 0}))
    with pytest.warns(InputWarning, match=r"Line 1 .* altered"):
        assert run_jobs(DATA, totals(1), results=file) == expected


def test_another_kind_of_file_is_left_alone(tmp_path):
    (file := tmp_path / "notes.jsonl").write_text('{"mine": 1}\n')
    with pytest.raises(EdgeharError, match="left alone"):
        run_jobs(DATA, totals(1), results=file)
    assert file.read_text() == '{"mine": 1}\n'


def test_results_of_the_first_format_still_read(tmp_path):
    from edgehar.evaluate.packing import unpacked

    file = Path(shutil.copy(Path(__file__).parents[1] / "fixtures/results-v1.jsonl", tmp_path))
    key = json.loads(file.read_text())["key"]
    result = Results(file).read({key})[key].result
    scores = unpacked(result)
    assert (scores.accuracy, set(scores.people)) == (result["accuracy"], {"p3"})
    assert scores.diagnostics.cost.parameters > 1000


def test_failing_jobs_are_named_and_the_others_are_kept(tmp_path):
    file = tmp_path / "results.jsonl"
    with pytest.raises(EdgeharError) as raised:
        run_jobs(DATA, totals(5, job0="mistake", job1="bug", job3="mistake"), results=file)
    mistake, bug, kept = str(raised.value).splitlines()
    assert mistake == "job 0 and 1 more failed: Too little data."
    assert bug.startswith("job 1 failed: IndexError: list index out of range (chores.py, line")
    assert kept.startswith(f"2 of 5 jobs are finished and kept in {file}")
    assert len(file.read_text().splitlines()) == 2


def test_with_nothing_kept_the_first_failure_ends_the_work(tmp_path):
    with pytest.raises(EdgeharError, match="job 0 failed"):
        run_jobs(DATA, totals(3, tmp_path, job0="mistake"))
    assert len(attempts(tmp_path)) == 1


def test_a_warning_comes_once_and_again_with_a_kept_result(tmp_path):
    for _ in range(2):
        with pytest.warns(InputWarning, match="A doubt") as caught:
            run_jobs(DATA, totals(2, job0="doubt", job1="doubt"), results=tmp_path / "results.jsonl")
        assert len(caught) == 1


def test_only_jobs_side_by_side_need_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert len(run_jobs(DATA, totals(2), Workers(1))) == 2
    assert len(run_jobs(DATA, [Job("alone", total, {"number": 0})], Workers(8))) == 1
    with pytest.raises(EdgeharError, match=r"\[cluster\]"):
        run_jobs(DATA, totals(2), Workers(2))


@pytest.mark.parametrize("given", [(0, None), (10_000, None), (2, "tcp://127.0.0.1:1"), (None, " ")])
def test_impossible_workers_are_refused(given):
    with pytest.raises(EdgeharError, match=r"--workers|--scheduler"):
        Workers(*given)


def test_only_versions_that_change_results_count_as_different():
    here = {"python": "3.11.7.final.0", "torch": "2.13.0+cpu", "edgehar": "0.1.0"}
    assert not differences(here, {"python": "3.11.2.final.0", "torch": "2.13.1+cu128", "edgehar": "0.1.0"})
    assert differences(here, {**here, "python": "3.12.0", "torch": None}) == (
        "python 3.12 where this computer has 3.11, and no torch where this computer has 2.13"
    )


def test_two_workers_that_see_one_gpu_under_different_numbers_do_not_both_get_it(monkeypatch):
    def seen(listed):
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", listed)
        monkeypatch.setattr("torch.cuda.device_count", lambda: len(listed.split(",")))
        return visible_gpus()

    monkeypatch.setattr("edgehar.jobs.gpus.fault_of", lambda device: None)
    both, second = seen("0,1"), seen("1")
    assert free_gpu(both, second) == both[0]
    assert free_gpu(second, [both[1]]) is None
