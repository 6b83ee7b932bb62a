import io
import os
import pickle
import shutil

import numpy as np
import pytest

from edgehar.base.errors import EdgeharError
from edgehar.data import UNLABELLED, load_dataset
from edgehar.data.public import demo
from tests.data.samples import G


def test_the_demo_set_is_in_si_units():
    data = load_dataset("demo")
    assert (len(data.recordings), len(data.people), len(data.classes), data.rate_hz) == (140, 10, 7, 50)
    assert (
        9.5 < np.median([np.median(np.linalg.norm(r.samples[:, :3], axis=1)) for r in data.recordings]) < 11.5
    )


def test_the_demo_sets_unpickler_builds_nothing_but_arrays():
    with pytest.raises(EdgeharError, match="never needs"):
        demo._ArraysOnly(io.BytesIO(pickle.dumps(os.getcwd))).load()


@pytest.mark.parametrize(
    ("name", "rate", "people", "shape", "first", "label"),
    [
        ("hapt", 50, ("1",), 6, 0.9180556 * G, "standing"),
        ("dsads", 25, ("1", "2"), 45, 6.0793, "ascending_stairs"),
        ("usc_had", 100, ("1", "13"), 6, 11.402976, "walking_forward"),
        ("emg_gestures", 1000, ("1",), 8, 1e-5, "rest"),
    ],
)
def test_a_publishers_files_read_from_a_folder_or_a_zip(
    shared, tmp_path, name, rate, people, shape, first, label
):
    folder = shared / "data/originals" / name
    for source in folder, shutil.make_archive(tmp_path / "download", "zip", folder.parent, name):
        data = load_dataset(source)
        one = data.recordings[0]
        assert (data.rate_hz, data.people, len(data.channels)) == (rate, people, shape)
        assert one.samples[0, 0] == pytest.approx(first)
        assert data.classes[one.labels[one.labels != UNLABELLED][0]] == label
        assert list(data.classes) == np.load(shared / f"data/{name}.npz")["classes"].tolist()


def test_hapts_labels_count_from_one_and_include_their_ends(shared):
    labels = load_dataset(shared / "data/originals/hapt").recordings[0].labels
    assert labels[[248, 249, 1231, 1232]].tolist() == [UNLABELLED, 4, 4, 6]


def test_movement_aals_sites_are_its_people(shared):
    data = load_dataset(shared / "data/movement_aal.zip")
    assert (len(data.recordings), data.people, data.rate_hz) == (314, ("site1", "site2", "site3"), 8)


def test_a_missing_part_is_named(tmp_path):
    (tmp_path / "acc_exp01_user01.txt").write_text("0 0 1\n")
    with pytest.raises(EdgeharError, match=r"gyro_exp01_user01\.txt"):
        load_dataset(tmp_path)
