"""No output takes the place of what edgehar did not write."""

import os

import pytest

from tests.faults import processes as faults
from tests.faults.scene import COMMANDS, QUICK, contents

MINE = b'{\n  "thesis": "chapter 1"\n}\n'
FOLDERS = "train", "export", "calibrate", "firmware"
FILES = {
    "mine.csv": "predict 'пакет 1' 'βόλτα 1.csv' --out mine.csv",
    "mine.csv.partial": "predict 'пакет 1' 'βόλτα 1.csv' --out mine.csv",
    "mine.png": "predict 'пакет 1' 'βόλτα 1.csv' --plot mine.png",
    "mine.svg": "inspect 'données 1' --plot mine.svg",
    "mine.pdf": "rank --data 'données 1' --plot mine.pdf",
    "mine.html": "evaluate --model 'пакет 1' --data 'données 1' --report mine.html",
    "mine.htm": f"compare {QUICK} --report mine.htm",
    "mine.json": f"compare {QUICK} --folds 2 --out mine.json",
    "mine.checkpoint": f"train {QUICK} --out mine",
    "mine/fold1/notes": f"evaluate {QUICK} --folds 2 --out mine",
    "mine/notes": "demo --out mine",
}


def assert_left_alone(scene, folder, line, words="left alone"):
    before = contents(folder)
    ended = scene.run(folder, line)
    assert ended.status == 2 and words in ended.errors, ended.errors
    assert contents(folder) == before


@pytest.mark.parametrize("file", FILES)
def test_a_users_file_is_left_alone(scene, file):
    folder = scene.copy()
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    (folder / file).write_bytes(MINE)
    assert_left_alone(scene, folder, FILES[file])


@pytest.mark.parametrize("name", COMMANDS)
def test_a_pipe_in_the_place_of_the_output_is_neither_replaced_nor_waited_for(scene, name):
    folder, command = scene.copy(), COMMANDS[name]
    (folder / command.out).rename(folder / "moved")
    os.mkfifo(folder / command.out)
    assert scene.run(folder, command.line).status == 2 and (folder / command.out).is_fifo()


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_of_another_kind_is_left_alone(scene, name):
    line = COMMANDS[name].line.partition(" --out")[0]
    for other in "données 1", COMMANDS["firmware" if name == "train" else "train"].out:
        assert_left_alone(scene, scene.copy(), f"{line} --out '{other}'")


@pytest.mark.parametrize("name", FOLDERS)
@pytest.mark.parametrize("added", [".env", "notes/", "link"])
def test_a_folder_of_ours_that_was_added_to_is_left_alone(scene, name, added):
    path = (folder := scene.copy()) / COMMANDS[name].out / added
    {".env": path.touch, "notes/": path.mkdir, "link": lambda: path.symlink_to(folder / "takes ✓")}[added]()
    assert_left_alone(scene, folder, COMMANDS[name].line, f"{path.name} was added")


@pytest.mark.parametrize("file", ["README.md", "c/edgehar_model.h"])
def test_a_bundle_whose_card_or_c_was_edited_is_left_alone(scene, file):
    folder, command = scene.copy(), COMMANDS["export"]
    (folder / command.out / file).write_bytes(MINE)
    assert_left_alone(scene, folder, command.line, f"{file} has been edited")


@pytest.mark.parametrize("name", ["train", "export", "firmware"])
def test_litter_and_damage_do_not_stand_in_the_way(scene, name):
    out = (folder := scene.copy()) / COMMANDS[name].out
    for litter in ".DS_Store", "._README.md", "Thumbs.db", "Desktop.ini", ".directory":
        (out / litter).write_bytes(b"\0")
    for file in *out.glob("*.bin"), *out.glob("*.safetensors"):
        file.write_bytes(b"torn")
    scene.assert_recovers(name, folder)


def test_a_project_under_git_is_replaced_though_gits_files_are_read_only(scene):
    folder, command = scene.copy(), COMMANDS["firmware"]
    (stored := folder / command.out / ".git/objects/ab").parent.mkdir(parents=True)
    stored.write_bytes(MINE)
    for path in stored, stored.parent:
        path.chmod(0o555)
    assert scene.run(folder, command.line, faults.bound_by_permissions).status == 0
    assert stored.read_bytes() == MINE and not list(folder.glob(".*"))


def test_the_working_folder_is_not_replaced_under_the_users_feet(scene):
    (empty := scene.copy() / "empty").mkdir()
    assert_left_alone(scene, empty, "firmware '../пакет 1' --board host --out .", "working folder")


@pytest.mark.parametrize("ending", ["png", "svg", "pdf"])
def test_a_plot_of_ours_is_replaced(tmp_path, ending):
    from edgehar.data import plot

    path, drawn = tmp_path / f"図 1.{ending}", set()
    for height in 1, 2:
        plot.check_plot(path)
        plot.save(plot.new_figure(height), path)
        drawn.add(path.read_bytes())
    assert len(drawn) == 2


def test_a_report_of_ours_is_replaced(scene):
    folder = scene.copy()
    line = "evaluate --model 'пакет 1' --data 'données 1' --report 'تقرير 1.html'"
    assert scene.run(folder, line).status == 0
    page = (folder / "تقرير 1.html").read_bytes()
    (folder / "تقرير 1.html").write_bytes(page[:2000])
    assert scene.run(folder, line).status == 0
    assert len((folder / "تقرير 1.html").read_bytes()) > 2000
