"""What goes wrong between the files of a study, each of which is sound by itself."""

import shutil
import unicodedata
import zipfile

import numpy as np
import pytest

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.data import ReadOptions, load_dataset
from edgehar.data.reading.study.opening import open_recordings
from tests.data.samples import HEADER, G, lines_of, motion, report, warned, write

TIMES = np.arange(400) / 50
IOS = np.repeat([-1, 1], 3)


def take(seed):
    return motion(TIMES, size=0.5) + np.random.default_rng(seed).normal(0, 0.3, (400, 6))


def save(path, values, times=TIMES):
    return write(path, HEADER, lines_of(times[: len(values)], values))


def study(root, people=("ann", "bo"), iphones=()):
    for number, (person, activity) in enumerate((p, a) for p in people for a in ("sit", "walk")):
        save(root / person / activity / "take.csv", take(number) * (IOS if person in iphones else 1))
    return root


@pytest.mark.parametrize("name", ["take (1).csv", "take - Kopie.csv", "Copy of take.txt", "monday.csv"])
def test_a_copy_under_the_same_person_counts_once(tmp_path, name):
    shutil.copy(study(tmp_path) / "ann/sit/take.csv", tmp_path / "ann/sit" / name)
    found = report(tmp_path)
    assert (found["recordings"], found["samples"], len(found["duplicates"])) == (4, 1600, 1)
    assert "is a copy of" in found["warnings"][0]


def test_a_copy_of_one_sensors_file_is_not_a_recording_that_lacks_the_other(tmp_path):
    for name, part in (
        ("Accelerometer", slice(3)),
        ("Accelerometer (1)", slice(3)),
        ("Gyroscope", slice(3, 6)),
    ):
        write(tmp_path / f"ann/sit/{name}.csv", "time,x,y,z", lines_of(TIMES, take(0)[:, part]))
    found = report(tmp_path)
    assert (found["recordings"], len(found["channels"])) == (1, 6)


def test_files_that_only_begin_alike_both_count(tmp_path, monkeypatch):
    monkeypatch.setattr("edgehar.data.reading.formats.text.FIRST_BLOCK_BYTES", 8192)
    save(tmp_path / "ann/sit/take.csv", take(0))
    save(tmp_path / "ann/sit/take 2.csv", np.r_[take(0)[:390], take(1)[390:]])
    assert report(tmp_path)["recordings"] == 2


@pytest.mark.parametrize(
    ("path", "warning"), [("ann/sit/cut.csv", "counts twice"), ("ann/walk/cut.csv", "different classes")]
)
def test_a_partial_copy_is_kept_with_a_warning(tmp_path, path, warning):
    save(study(tmp_path) / path, take(0)[37:])
    assert warning in warned(tmp_path) and report(tmp_path)["recordings"] == 5


def test_a_timeline_takes_each_recording_once(tmp_path):
    paths = [save(tmp_path / f"{name}.csv", take(seed)) for name, seed in (("a", 0), ("b", 1), ("c", 0))]
    with pytest.warns(InputWarning, match=r"c\.csv is a copy of .*a\.csv"):
        assert [recording.name for recording in open_recordings(paths, None)] == list(map(str, paths[:2]))


@pytest.mark.parametrize("iphones", [("bo",), ("bo", "cy"), ("ann", "bo", "cy")])
def test_people_with_opposite_signs_are_named_until_the_settings_say_so(tmp_path, iphones):
    people = ("ann", "bo", "cy", "di")
    warning = warned(study(tmp_path, people, iphones))
    for group in iphones, [person for person in people if person not in iphones]:
        assert f"way for {', '.join(group)}" in warning
    write(tmp_path / "edgehar.ini", *([f"[{person}]", "signs = ios"] for person in iphones))
    assert warned(tmp_path) == ""


@pytest.mark.parametrize("folder", [unicodedata.normalize("NFD", "Zoë/walk"), "walk/zoë ", "walk/Zoë.zip"])
@pytest.mark.parametrize("name", ["edgehar.ini", "edgehar.ini.txt"])
def test_a_section_reaches_a_person_however_the_name_is_stored(tmp_path, folder, name):
    path = save(tmp_path / folder.removesuffix(".zip") / "take.csv", take(0) * IOS)
    if folder.endswith(".zip"):
        shutil.make_archive(path.parent, "zip", path.parent)
        shutil.rmtree(path.parent)
    write(tmp_path / name, "[Zoë]", "signs = ios")
    np.testing.assert_allclose(load_dataset(tmp_path).recordings[0].samples, take(0), atol=1e-4)


def test_a_section_that_reaches_nothing_is_reported(tmp_path):
    write(study(tmp_path) / "edgehar.ini", "[anne]", "signs = ios")
    assert "[anne] of edgehar.ini matches no file" in warned(tmp_path)


@pytest.mark.parametrize(("name", "doubted"), [("walking", True), ("wallk", True), ("run", False)])
def test_one_class_under_two_names_is_doubted(tmp_path, name, doubted):
    (study(tmp_path) / "bo/walk").rename(tmp_path / "bo" / name)
    assert (f"walk and others have {name}" in warned(tmp_path)) == doubted


def test_nan_is_kept_from_a_data_set(tmp_path):
    with pytest.raises(EdgeharError, match="cannot hold NaN"):
        load_dataset(study(tmp_path), ReadOptions(keep_nan=True))


def test_names_in_a_zip_from_macos_keep_their_accents(tmp_path):
    with zipfile.ZipFile(tmp_path / "study.zip", "w") as archive:
        archive.write(save(tmp_path / "take.csv", take(0)), "Zo##/walk/take.csv")
    unflagged = (tmp_path / "study.zip").read_bytes().replace(b"Zo##", "Zoë".encode())
    (tmp_path / "study.zip").write_bytes(unflagged)
    assert load_dataset(tmp_path / "study.zip").people == ("Zoë",)


def test_files_near_a_thousand_counts_get_one_unit(tmp_path):
    for name, counts in ("sit", 1008), ("stand", 1020), ("lie", 1040):
        values = motion(TIMES, size=0.05)[:, :3] / G * counts
        write(tmp_path / f"ann/{name}/take.csv", "time,ax,ay,az", lines_of(TIMES, values, places=0))
    assert [sensor["unit"] for sensor in report(tmp_path)["sensors"]] == ["1/1024 g"]


def test_a_placement_that_starts_late_moves_no_label_and_its_loss_is_told(tmp_path):
    save(tmp_path / "ann/wrist.csv", take(0), TIMES + 1.7e9)
    save(tmp_path / "ann/chest.csv", take(1)[150:], TIMES + 1.7e9 + 3)
    write(tmp_path / "ann/labels.csv", "start,end,label", "0,4,sit", "4,8,walk")
    with pytest.warns(InputWarning, match=r"Only 5 s of 8 s .* least is of chest\.acc, chest\.gyro"):
        [recording] = load_dataset(tmp_path).recordings
    assert np.bincount(recording.labels).tolist() == [50, 200]
