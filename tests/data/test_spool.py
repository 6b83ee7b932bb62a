import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.base.errors import EdgeharError
from edgehar.data import load_dataset, spool
from tests.data.samples import clean
from tests.wearers import swings


@given(st.lists(st.tuples(st.integers(0, 300), st.sampled_from(["f4", "i2", "u1"])), max_size=20))
def test_spooled_arrays_keep_their_values_whatever_follows_them(monkeypatch, shapes):
    monkeypatch.setattr(spool, "IN_MEMORY", 100)
    arrays = [(np.arange(3 * n) + i).astype(kind).reshape(3, n).T for i, (n, kind) in enumerate(shapes)]
    with spool.Spool() as on_disk:
        kept = [on_disk.keep(array) for array in arrays]
    for before, after in zip(arrays, kept, strict=True):
        np.testing.assert_array_equal(after, before, strict=True)


def test_choosing_channels_and_resampling_leave_the_samples_on_disk(monkeypatch):
    dataset = swings(people=20, lengths=(20_000, 20_000))

    def altered():
        return dataset.select("acc_*", classes=["brisk"]).at_rate(25)

    expected = altered()
    monkeypatch.setattr(spool, "IN_MEMORY", 0)
    tracemalloc.start()
    found = altered()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sum(recording.samples.nbytes for recording in expected.recordings) / 2
    for one, other in zip(found.recordings, expected.recordings, strict=True):
        np.testing.assert_array_equal(one.samples, other.samples)
        np.testing.assert_array_equal(one.labels, other.labels)


def test_the_first_reading_goes_to_disk_too(tmp_path, monkeypatch):
    clean(tmp_path / "p1/walk/take.csv")
    expected = load_dataset(tmp_path).recordings[0].samples
    monkeypatch.setattr(spool, "IN_MEMORY", 0)
    found = load_dataset(tmp_path).recordings[0].samples
    assert spool.is_mapped(found) and not spool.is_mapped(expected)
    np.testing.assert_array_equal(found, expected)


def test_a_scratch_folder_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "IN_MEMORY", 0)
    monkeypatch.setattr(spool, "scratch_folder", lambda: tmp_path / "gone")
    with pytest.raises(EdgeharError, match=r"gone.*EDGEHAR_CACHE"):
        swings().select("acc_*")
