"""Each command that writes, under each fault. Every path here has spaces and another script in it."""

import random
import re
import signal
from functools import partial

import pytest

from tests.faults import processes as faults
from tests.faults.scene import COMMANDS, contents

each_command = pytest.mark.parametrize("name", COMMANDS)


@each_command
def test_a_kill_at_any_step_leaves_the_earlier_result_or_the_new_one(scene, name):
    folder, steps = scene.finished(name)
    is_new = [scene.assert_unharmed(name, step) for step in [*steps, folder]]
    assert not is_new[0] and is_new[-1]


@each_command
def test_after_a_kill_the_same_command_finishes_and_clears_up(scene, name):
    folder, steps = scene.copy(), len(scene.finished(name)[1])
    fault = partial(faults.killed_at, random.Random(name).randrange(steps // 2, steps))
    assert scene.run(folder, COMMANDS[name].line, fault).status == -signal.SIGKILL
    scene.assert_unharmed(name, folder)
    scene.assert_recovers(name, folder)


@each_command
def test_a_full_disk_is_one_message_that_names_the_output(scene, name):
    folder, command = scene.copy(), COMMANDS[name]
    room = len(scene.before[command.out]) + 100 if name == "compare" else 1000
    exports = name in ("export", "calibrate")  # whose checks would meet a limit on size first
    fault = partial(faults.full_from, 6) if exports else partial(faults.files_limited_to, room)
    ended = scene.run(folder, command.line, fault)
    assert ended.status == 2 and command.out in ended.errors.partition("Error: ")[2], ended.errors
    scene.assert_unharmed(name, folder)
    assert not list(folder.glob("*.partial"))


@each_command
@pytest.mark.parametrize("locked", ["the output", "everything"])
def test_what_is_read_only_stays_as_it_is(scene, name, locked):
    folder, command = scene.copy(), COMMANDS[name]
    top = folder / command.out if locked == "the output" else folder
    for path in top, *top.rglob("*"):
        path.chmod(path.stat().st_mode & 0o555)
    ended = scene.run(folder, command.line, faults.bound_by_permissions)
    assert ended.status == 2 and command.out in ended.errors, ended.errors
    assert not re.search("Training|Fitting|Jobs", ended.errors), "it is refused before the work"
    assert contents(folder) == scene.before


def test_two_exports_to_one_folder_both_succeed(scene):
    folder = scene.copy()
    both = [scene.start(folder, COMMANDS["export"].line) for _ in range(2)]
    assert [process.wait().status for process in both] == [0, 0]
    assert scene.assert_unharmed("export", folder) and not list(folder.glob(".*"))


def test_two_trainings_at_once_are_each_given_a_run_of_their_own(scene):
    folder, line = scene.copy(), COMMANDS["train"].line.partition(" --out")[0]
    both = [scene.start(folder, f"{line} --seed {seed}") for seed in range(2)]
    assert [process.wait().status for process in both] == [0, 0]
    assert sorted(path.name for path in (folder / "runs").iterdir()) == ["phaser-1", "phaser-2"]


@pytest.mark.parametrize("name", ["train", "record", "compare", "predict"])
def test_files_are_finished_though_nobody_reads_what_is_printed(scene, name):
    folder = scene.copy()
    assert scene.run(folder, COMMANDS[name].line, partial(faults.unread, 1, 2)).status == 0
    assert scene.assert_unharmed(name, folder)
