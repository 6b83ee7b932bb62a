import shutil
import warnings
import zipfile
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pytest

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.data import ReadOptions, load_dataset
from tests.data.samples import HEADER, IMU, G, clean, lines_of, motion, read, report, write

TIMES = np.arange(400) / 50
VALUES = motion(TIMES)
EVERYONE = {(person, activity): 400 for person in ("p1", "p2") for activity in ("sit", "walk")}


def counts(source, **options):
    """Labelled samples by person and class."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dataset = load_dataset(source, ReadOptions(**options))
    return dict(
        Counter(
            (r.person, r.classes[label])
            for r in dataset.recordings
            if r.labels is not None
            for label in r.labels
            if label >= 0
        )
    )


def study(folder, pattern="{person}/{activity}/take.csv"):
    for number, (person, activity) in enumerate(EVERYONE):
        clean(folder / pattern.format(person=person, activity=activity), hz=0.3 + number / 10)
    return folder


def sensor_files(folder, names=("Accelerometer", "Gyroscope"), values=VALUES, header="time,x,y,z"):
    for number, name in enumerate(names):
        write(folder / f"{name}.csv", header, lines_of(TIMES + 1.7e9, values[:, 3 * number : 3 * number + 3]))


@pytest.mark.parametrize(
    "pattern",
    [
        "{person}/{activity}/take.csv",
        "{activity}/{person}/take.csv",
        "wrapper/more/{person}/{activity}/1.txt",
        "{person}/{activity}/monday/take.csv",
        "{person}/{activity}_02.csv",
        "{activity}/{person}.csv",
        "wrapper/{person}/{activity}.csv",
        "{person}_{activity}_1.csv",
    ],
)
def test_people_and_activities_come_from_the_paths(tmp_path, pattern):
    assert counts(study(tmp_path, pattern)) == EVERYONE


def test_one_person_and_no_person_both_work(tmp_path):
    shutil.rmtree(study(tmp_path) / "p2")
    assert counts(tmp_path) == {("p1", "sit"): 400, ("p1", "walk"): 400}
    assert counts(tmp_path / "p1") == {("", "sit"): 400, ("", "walk"): 400}


@pytest.mark.parametrize(
    "activity", ["arm raise", "Head Rotation", "free throw", "rotation", "leg", "light", "test"]
)
def test_an_activity_may_be_named_like_a_sensor_or_a_limb(tmp_path, activity):
    for person in "ann", "bo":
        for name in activity, "arm":
            clean(tmp_path / person / name / "1.csv")
    assert counts(tmp_path) == {
        (p, a): 400 for p in ("ann", "bo") for a in ("arm", activity.lower().replace(" ", "_"))
    }


def test_an_unclear_layout_names_both_readings_and_can_be_declared(tmp_path):
    for folder in "ann", "bo":
        clean(tmp_path / folder / "curl.csv")
    with pytest.warns(InputWarning, match="activities or people"):
        load_dataset(tmp_path)
    assert counts(tmp_path, layout="person/activity") == {("ann", "curl"): 400, ("bo", "curl"): 400}


def test_spellings_of_a_class_are_one_class(tmp_path):
    for person, name in enumerate(["Walk", "walk", "walk "]):
        clean(tmp_path / f"p{person}" / name / "take.csv")
    assert {activity for _, activity in counts(tmp_path)} == {"walk"}


def test_a_zip_with_clutter_reads_as_the_folder(tmp_path):
    write(study(tmp_path / "data") / "README.txt", "Recorded in 2024.")
    write(tmp_path / "data/__MACOSX/p1/._take.csv", "junk")
    write(tmp_path / "data/participants.csv", "id,age", "p1,31", "p2,44")
    assert counts(shutil.make_archive(tmp_path / "study", "zip", tmp_path, "data")) == EVERYONE


@pytest.mark.parametrize("form", ["folder", "export", "zip", "trials"])
def test_a_file_for_each_sensor_is_one_recording(tmp_path, form):
    for person, activity in EVERYONE:
        folder = tmp_path / "data" / person / activity
        if form == "zip":
            sensor_files(tmp_path / "loose")
            shutil.make_archive(folder / "2024-03-04_10-00-00", "zip", tmp_path / "loose")
        else:
            names = ("t1_acc", "t1_gyro") if form == "trials" else ("Accelerometer", "Gyroscope")
            sensor_files(folder / ("2024-03-04_10-00-00" if form == "export" else ""), names)
            write(folder / "Location.csv", "time,latitude", "1700000000,1.5", "1700000001,1.6")
    assert counts(tmp_path / "data") == EVERYONE
    assert report(tmp_path / "data")["channels"] == list(IMU)


def test_a_file_for_each_placement_is_one_recording(tmp_path):
    study(study(tmp_path, "{person}/{activity}/left_wrist.csv"), "{person}/{activity}/hip.csv")
    assert counts(tmp_path) == EVERYONE
    assert load_dataset(tmp_path).placements == ("hip", "left_wrist")


@pytest.mark.parametrize(
    ("platform", "standard", "sign"), [("ios", "false", -1), ("ios", "true", 1), ("android", "false", 1)]
)
def test_sensor_loggers_metadata_gives_the_signs(tmp_path, platform, standard, sign):
    down = VALUES[:, :3] / np.linalg.norm(VALUES[:, :3], axis=1, keepdims=True) * G
    for name, part in (
        ("Accelerometer", sign * (VALUES[:, :3] - down)),
        ("Gravity", sign * down),
        ("Gyroscope", VALUES[:, 3:]),
    ):
        write(
            tmp_path / f"{name}.csv",
            "time,seconds_elapsed,z,y,x",
            lines_of((TIMES + 1.7e9) * 1e9, np.c_[TIMES, part[:, ::-1]]),
        )
    write(tmp_path / "Metadata.csv", "version,platform,standardisation", f"3,{platform},{standard}")
    np.testing.assert_allclose(read(tmp_path), VALUES, atol=1e-4)


def test_people_and_labels_come_from_columns(tmp_path):
    rows = lines_of(TIMES, VALUES)
    body = [
        f"{person},{name},{row}" for person in ("p1", "p2") for name in ("Walk ", "", "sit") for row in rows
    ]
    assert counts(write(tmp_path / "all.csv", f"Subject ID,Activity,{HEADER}", body)) == EVERYONE


def test_a_label_column_that_never_changes_gives_way_to_the_folders(tmp_path):
    for path in study(tmp_path).rglob("*.csv"):
        write(path, HEADER + ",label", [row + ",0" for row in path.read_text().split()[1:]])
    assert counts(tmp_path) == EVERYONE


START = datetime(2024, 3, 4, 10)


@pytest.mark.parametrize(
    "table",
    [
        ["start,end,label", "1,3,walk", "4,8,Sit"],
        ["Activity;Begin (ms);Duration (ms)", "walk;1000;2000", "sit;4000;4000"],
        ["1.0\t3.0\twalk", "4.0\t8.0\tsit"],
        ["start_sample,end_sample,class", "50,150,walk", "200,400,sit"],
        ["from,to,label", "10:00:01,10:00:03,walk", "10:00:04,10:00:08,sit"],
        ["start,end,label", "0:01,0:03,walk", "0:04,0:08,sit"],
        [
            "start_time,end_time,label",
            "03/04/2024 10:00:01,03/04/2024 10:00:03,walk",
            "2024-03-04T10:00:04,2024-03-04T10:00:08,sit",
        ],
        ["file,start,end,label", "take.csv,1,3,walk", "p1/take,4,8,sit", "other.csv,0,8,run"],
    ],
    ids=lambda table: table[1],
)
def test_labels_come_from_a_table_of_times(tmp_path, table):
    stamps = [(START + timedelta(seconds=t)).isoformat() for t in TIMES]
    write(tmp_path / "p1/take.csv", HEADER, lines_of(stamps, VALUES))
    write(tmp_path / "p1/labels.csv", table)
    assert counts(tmp_path) == {("p1", "walk"): 100, ("p1", "sit"): 200}


def test_label_rows_that_reach_nothing_are_reported(tmp_path):
    write(tmp_path / "times.csv", "start,end,label", "1,3,walk", "100,103,sit")
    with pytest.warns(InputWarning, match=r"1 of 2 rows fall in no recording \(lines 3\)"):
        load_dataset(clean(tmp_path / "take.csv"), ReadOptions(labels=str(tmp_path / "times.csv")))


def test_a_resting_file_takes_its_unit_from_its_lively_neighbours(tmp_path):
    for name, size in ("walk", 0.9), ("sit", 0.001):
        values = motion(TIMES, size=size) * np.repeat([1, 180 / np.pi], 3)
        write(tmp_path / "p1" / name / "take.csv", HEADER, lines_of(TIMES, values))
    np.testing.assert_allclose(
        load_dataset(tmp_path).recordings[0].samples, motion(TIMES, size=0.001), atol=1e-4
    )


def test_the_settings_file_overrides_guesses_and_flags_override_it(tmp_path):
    for person, sign in ("p1", 1), ("p2", -1):
        write(
            tmp_path / person / "walk/take.csv",
            ",".join(IMU),
            lines_of(None, VALUES * np.repeat([sign, 1], 3)),
        )
    write(tmp_path / "edgehar.ini", "rate = 50 Hz  # from the sketch", "[p2]", "signs = iOS")
    one, other = load_dataset(tmp_path).recordings
    np.testing.assert_array_equal(one.samples, other.samples)
    np.testing.assert_array_equal(read(tmp_path / "p2/walk/take.csv"), one.samples)
    assert report(tmp_path, rate_hz=25)["rate_hz"] == 25
    write(tmp_path / "edgehar.ini", "rtae = 50")
    with pytest.raises(EdgeharError, match="no setting 'rtae'"):
        load_dataset(tmp_path)


def test_recordings_at_other_rates_are_brought_to_the_usual_one(tmp_path):
    clean(study(tmp_path) / "p3/walk/take.csv", rate=100)
    clean(tmp_path / "p3/sit/take.csv", rate=5)
    with pytest.warns(InputWarning, match="5 Hz, far below 50 Hz"):
        dataset = load_dataset(tmp_path)
    assert {len(recording.samples) for recording in dataset.recordings} == {400}


def test_a_missing_sensor_is_named_with_the_way_out(tmp_path):
    write(study(tmp_path) / "p3/walk/take.csv", "time,acc_x,acc_y,acc_z", lines_of(TIMES, VALUES[:, :3]))
    with pytest.raises(EdgeharError, match=r"p3.*lacks gyro_x.*--channels acc_x,acc_y,acc_z"):
        load_dataset(tmp_path)
    assert load_dataset(tmp_path, channels=["acc_*"]).people == ("p1", "p2", "p3")


@pytest.mark.parametrize(
    ("lines", "why"), [([""], "is empty"), ([HEADER, "0,0,0,9.8,0,0,0"], "has too few rows")]
)
def test_an_unreadable_file_is_left_out_with_a_warning(tmp_path, lines, why):
    write(study(tmp_path) / "p1/walk/second.csv", lines)
    with pytest.warns(InputWarning, match=rf"second\.csv {why}"):
        assert len(load_dataset(tmp_path).recordings) == 4


@pytest.mark.parametrize("name", ["nowhere", "empty", "empty.zip"])
def test_a_source_without_recordings_is_refused(tmp_path, name):
    (tmp_path / "empty").mkdir()
    zipfile.ZipFile(tmp_path / "empty.zip", "w").close()
    with pytest.raises(EdgeharError, match=r"no file or folder|holds no recording"):
        load_dataset(tmp_path / name)


def test_a_trimmed_copy_in_other_units_under_another_person_is_found(tmp_path):
    noisy = [VALUES + np.random.default_rng(seed).normal(0, 0.3, VALUES.shape) for seed in (1, 2)]
    for person, values in ("p1", noisy[0]), ("p2", noisy[1]), ("p3", noisy[0][37:] / [G, G, G, 1, 1, 1]):
        write(tmp_path / person / "walk/take.csv", HEADER, lines_of(TIMES[: len(values)], values))
    assert report(tmp_path)["duplicates"] == [
        [str(tmp_path / person / "walk/take.csv") for person in ("p1", "p3")]
    ]


NAMED = {(person, activity): 400 for person in ("ann", "bob") for activity in ("sit", "walk")}


def named_study(root, pattern):
    for number, (person, activity) in enumerate(NAMED):
        clean(root / pattern.format(person=person, activity=activity), hz=0.3 + number / 10)
    return root


@pytest.mark.parametrize(
    "pattern",
    ["{person}/Day 1/{activity}/1.csv", "visit_2/{person}/{activity}.csv", "{activity}/{person}.csv"],
)
def test_people_are_found_around_sessions_and_in_names_that_recur(tmp_path, pattern):
    assert counts(named_study(tmp_path, pattern)) == NAMED


@pytest.mark.parametrize(
    "pattern, layout",
    [("{person}_{activity}_1.csv", "person/activity"), ("{activity} - {person}.csv", "activity/person")],
)
def test_names_that_may_hold_a_person_are_asked_about_and_cut_by_the_layout(tmp_path, pattern, layout):
    with pytest.warns(InputWarning, match=f"--layout {layout}"):
        load_dataset(named_study(tmp_path, pattern))
    assert counts(tmp_path, layout=layout) == NAMED


def test_a_zip_beside_its_unpacked_folder_counts_once(tmp_path):
    named_study(tmp_path, "{person}/{activity}/take/1.csv")
    shutil.make_archive(str(tmp_path / "ann/sit/take"), "zip", tmp_path / "ann/sit/take")
    assert counts(tmp_path) == NAMED


def test_a_table_of_times_may_call_its_people_by_name(tmp_path):
    clean(tmp_path / "ann/a.csv")
    clean(tmp_path / "bob/a.csv", hz=0.7)
    write(tmp_path / "labels.csv", "Name,Activity,From,To", "ann,sit,0,4", "bob,walk,0,2")
    assert counts(tmp_path) == {("ann", "sit"): 200, ("bob", "walk"): 100}
