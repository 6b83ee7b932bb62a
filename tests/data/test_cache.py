import os

import numpy as np
import pytest

from edgehar.base.errors import InputWarning
from edgehar.data import ReadOptions, cache, load_dataset, spool
from tests.data.samples import clean


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EDGEHAR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "WORTH_CACHING", 0)
    clean(tmp_path / "data/p1/walk/take.csv")
    return tmp_path / "data"


def is_mapped(dataset):
    return spool.is_mapped(dataset.recordings[0].samples)


def test_a_second_load_is_mapped_and_equal_and_warns_again(folder):
    (folder / "p1/walk/empty.csv").touch()
    loads = []
    for _ in range(2):
        with pytest.warns(InputWarning, match="is empty"):
            loads.append(load_dataset(folder))
    assert list(map(is_mapped, loads)) == [False, True]
    for field, value in vars(loads[0].recordings[0]).items():
        again = getattr(loads[1].recordings[0], field)
        np.testing.assert_equal(*((vars(again), vars(value)) if field == "origin" else (again, value)))


def test_a_changed_file_or_option_is_read_afresh(folder):
    before = load_dataset(folder).recordings[0].samples
    assert load_dataset(folder, ReadOptions(signs="ios")).recordings[0].samples[0, 2] == -before[0, 2]
    clean(folder / "p1/walk/take.csv", seconds=4)
    assert len(load_dataset(folder).recordings[0].samples) == 200


def test_a_damaged_entry_is_read_afresh(folder):
    load_dataset(folder)
    next(folder.parent.rglob("samples.f32")).write_bytes(b"cut")
    assert not is_mapped(load_dataset(folder))
    assert is_mapped(load_dataset(folder))


def test_other_contents_under_the_same_name_size_and_date_are_read_afresh(folder):
    path = folder / "p1/walk/take.csv"
    before, status = load_dataset(folder).recordings[0].samples, path.stat()
    path.write_text(path.read_text().replace(",7.", ",6."))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert not np.array_equal(load_dataset(folder).recordings[0].samples, before)


def test_a_file_that_was_only_touched_is_not_read_again(folder):
    load_dataset(folder)
    os.utime(folder / "p1/walk/take.csv", (1, 1))
    assert is_mapped(load_dataset(folder))
