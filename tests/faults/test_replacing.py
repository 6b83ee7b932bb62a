"""Replacing a folder, with a real fault at every step, both with an exchange and with two renames."""

import itertools
import signal
from functools import partial
from pathlib import Path

import pytest

from edgehar.base.atomic import read_folder
from edgehar.base.ownership import FolderKind
from edgehar.base.workspace import sweep
from tests.faults import processes as faults
from tests.faults.processes import Process, run
from tests.faults.scene import contents

KIND = FolderKind("a test", lambda folder: dict.fromkeys(["a", "c/b"]))
both_ways = pytest.mark.parametrize("ways", [(), (faults.without_exchange,)], ids=["exchange", "renames"])


def write(text, out=Path("out"), times=1):
    for _ in range(times):
        with KIND.writing(out) as folder:
            (folder / "c").mkdir()
            for name in "a", "c/b":
                (folder / name).write_text(text)


def write_or_fail():
    try:
        write("new")
    except OSError:
        raise SystemExit(2) from None


def whole(text):
    return {"out": None, "out/a": text, "out/c": None, "out/c/b": text}


@both_ways
@pytest.mark.parametrize("fault", [faults.killed_at, faults.interrupted_at, faults.full_from])
def test_a_fault_at_any_step_leaves_one_whole_folder(tmp_path, ways, fault):
    absent = 0
    for step in itertools.count():
        write("old", tmp_path / "out")
        status = run(tmp_path, write_or_fail, *ways, partial(fault, step)).status
        absent += not (tmp_path / "out").exists()
        assert read_folder(tmp_path / "out", (tmp_path / "out/a").exists)
        sweep(tmp_path)
        assert contents(tmp_path) in ([whole(b"old"), whole(b"new")] if status else [whole(b"new")])
        if not status:
            break
    assert step > 5
    assert absent == (1 if ways and fault is faults.killed_at else 0)


def test_a_kill_while_clearing_up_after_a_kill_loses_nothing(tmp_path):
    for first in itertools.count():
        write("old", tmp_path / "out")
        run(tmp_path, write_or_fail, faults.without_exchange, partial(faults.killed_at, first))
        if not (tmp_path / "out").exists():
            break
    for step in range(6):
        assert run(tmp_path, write_or_fail, partial(faults.killed_at, step)).status == -signal.SIGKILL
    sweep(tmp_path)
    assert contents(tmp_path) == whole(b"old")


@both_ways
def test_writers_that_race_all_succeed_and_leave_one_whole_folder(tmp_path, ways):
    writers = [Process(tmp_path, partial(write, text, times=30), *ways) for text in "xyz"]
    assert [writer.wait().status for writer in writers] == [0, 0, 0]
    sweep(tmp_path)
    assert contents(tmp_path) in [whole(text) for text in (b"x", b"y", b"z")]
