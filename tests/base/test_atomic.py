import errno
import os
import stat
import sys

import pytest

from edgehar import EdgeharError
from edgehar.base.atomic import growing_file, new_file, replacing_folder, steadily
from edgehar.base.workspace import reserved, sweep, workspace

posix = pytest.mark.skipif(sys.platform == "win32", reason="modes and links are those of POSIX")


def test_a_file_is_replaced_only_when_the_writing_finishes(tmp_path):
    target = tmp_path / "a.txt"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), new_file(target) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with new_file(target) as partial:
        partial.write_text("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_a_folder_is_replaced_whole_and_only_when_the_writing_finishes(tmp_path):
    target = tmp_path / "out"
    for name in "first", "second":
        with replacing_folder(target) as partial:
            (partial / "mark").touch()
            (partial / name).touch()
    with pytest.raises(OSError, match="full"), replacing_folder(target) as partial:
        (partial / "third").touch()
        raise OSError("the disk is full")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["mark", "out", "second"]


def test_an_error_names_the_output_and_not_its_temporary_name(tmp_path):
    with pytest.raises(OSError, match=r"No space.*a\.txt") as caught, new_file(tmp_path / "a.txt") as partial:
        raise OSError(errno.ENOSPC, "No space", str(partial))
    assert caught.value.errno == errno.ENOSPC


@posix
def test_a_private_output_stays_private_and_a_link_to_it_stays_a_link(tmp_path):
    (tmp_path / "out").mkdir(0o700)
    (tmp_path / "link").symlink_to("out")
    with replacing_folder(tmp_path / "link") as partial:
        (partial / "new").touch()
    assert (tmp_path / "link").is_symlink() and (tmp_path / "out/new").exists()
    assert stat.S_IMODE((tmp_path / "out").stat().st_mode) == 0o700


def test_the_longest_name_can_be_written(tmp_path):
    with new_file(target := tmp_path / ("歩" * 85)) as partial:
        partial.write_text("new")
    assert target.read_text() == "new"


@posix
def test_everything_is_on_the_disk_before_it_is_moved_and_the_move_afterwards(tmp_path, monkeypatch):
    synced, target = [], tmp_path / "out"
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file).st_ino, target.exists())))
    with replacing_folder(target) as partial:
        (partial / "c").mkdir()
        (partial / "c/a").touch()
    parts = {(path.stat().st_ino, False) for path in (target, *target.rglob("*"))}
    assert set(synced) == parts | {(tmp_path.stat().st_ino, True)}


def test_a_sweep_spares_a_writer_at_work_and_files_that_only_look_like_its_own(tmp_path):
    (tmp_path / ".edgehar-notes.partial").mkdir()
    with workspace(tmp_path) as folder:
        (folder / "new").touch()
        sweep(tmp_path)
        assert (folder / "new").exists()
    assert [path.name for path in tmp_path.iterdir()] == [".edgehar-notes.partial"]


def test_what_another_computer_left_is_swept_only_after_a_day(tmp_path):
    (folder := tmp_path / f".edgehar-{'0' * 16}.partial").mkdir()
    sweep(tmp_path)
    assert folder.exists()
    os.utime(folder, (0, 0))
    sweep(tmp_path)
    assert not folder.exists()


def test_a_name_is_reserved_for_one_at_a_time(tmp_path):
    with reserved(tmp_path / "runs/a") as first, reserved(tmp_path / "runs/a") as second:
        assert first and not second
    with reserved(tmp_path / "runs/a") as third:
        assert third
    assert not list(tmp_path.iterdir())


def test_a_growing_file_has_one_writer(tmp_path):
    with growing_file(tmp_path / "a.csv", lambda _: None) as file:
        print("first", file=file, flush=True)
        with pytest.raises(EdgeharError, match="Another"), growing_file(tmp_path / "a.csv", lambda _: None):
            pass
    assert [path.read_text() for path in tmp_path.iterdir()] == ["first\n"]


def test_a_folder_that_is_replaced_while_it_is_read_is_read_again(tmp_path):
    def write(text):
        with replacing_folder(tmp_path / "out") as partial:
            for name in "ab":
                (partial / name).write_text(text)

    def read():
        first = (tmp_path / "out/a").read_text()
        if first == "old":
            write("new")
        return first, (tmp_path / "out/b").read_text()

    write("old")
    assert steadily(tmp_path / "out", read) == ("new", "new")
