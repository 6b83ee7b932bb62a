"""Who wore the sensor and what they did, where names and tables are not as tidy as they might be."""

from datetime import datetime, timezone

import numpy as np
import pytest

from edgehar.base.errors import EdgeharError
from edgehar.data import load_dataset
from edgehar.data.reading.apps import RECORDING_MARK
from tests.data.reading.study.test_study import counts
from tests.data.samples import HEADER, G, lines_of, motion, read, report, warned, write

NOON = datetime(2024, 3, 30, 12, tzinfo=timezone.utc).timestamp()


def take(path, seconds=8, start=0, label=None, above=(), times=None):
    """Noise makes each file unlike the others. `label` is one for all rows, or one for each half."""
    times = start + np.arange(seconds * 50) / 50 if times is None else times
    random = np.random.default_rng(list(str(path).encode()[-40:]))
    rows = lines_of(times, motion(times - times[0]) + random.normal(0, 0.1, (len(times), 6)))
    if label is not None:
        cells = np.repeat(label, len(rows) // np.size(label))
        rows = [f"{row},{cell}" for row, cell in zip(rows, cells, strict=True)]
    return write(path, list(above), HEADER + ",label" * (label is not None), rows)


def diary(root, *rows):
    take(root / "ann/day.csv")
    write(root / "labels.csv", "start,end,label", *rows)
    return root


@pytest.mark.parametrize("order", [1, -1])
def test_a_row_within_another_wins_in_any_order_and_is_told(tmp_path, order):
    diary(tmp_path, *["2,3,fall", "0,8,walk"][::order])
    assert counts(tmp_path) == {("ann", "fall"): 50, ("ann", "walk"): 350}
    assert "(fall) lies within line" in warned(tmp_path)


def test_time_that_two_rows_claim_gets_no_label(tmp_path):
    found = report(diary(tmp_path, "0,4,walk", "3,6,sit", "6,8,run", "6,8,lie"))
    assert counts(tmp_path) == {("ann", "walk"): 150, ("ann", "sit"): 100}
    assert (found["ledger"]["seconds"]["left_out"], found["ledger"]["rows"]["left_out"]) == (3, 2)
    assert "line 3 (sit) and line 2 (walk)" in " ".join(found["warnings"])


def test_rows_that_touch_or_repeat_are_no_conflict(tmp_path):
    assert warned(diary(tmp_path, "0,4.02,walk", "4,8,sit", "5,7,Sit.")) == ""


@pytest.mark.parametrize("rows", [["start,end,label", "2.5,2.5,tap"], ["time,label", "2.5,tap"]])
def test_a_moment_labels_one_sample(tmp_path, rows):
    write(diary(tmp_path) / "labels.csv", rows)
    assert np.flatnonzero(load_dataset(tmp_path).recordings[0].labels == 0).tolist() == [125]


def test_a_note_may_have_line_breaks_and_an_inch_mark(tmp_path):
    rows = ["start,end,label,notes", '0,2,walk,"slow,', '""very"" slow', '"', '2,4,sit,5" stool', "4,5,run,"]
    write(diary(tmp_path) / "labels.csv", rows)
    assert counts(tmp_path) == {("ann", "walk"): 100, ("ann", "sit"): 100, ("ann", "run"): 50}
    write(tmp_path / "labels.csv", rows[:2], rows[-1])
    assert "line 2: a quote is opened and never closed" in warned(tmp_path)


@pytest.mark.parametrize(
    ("folder", "cell"), [("31", "31.0"), ("007", "7"), ("P01", "p1"), ("Ann B", "ann_b")]
)
def test_a_table_reaches_a_person_however_a_spreadsheet_wrote_the_name(tmp_path, folder, cell):
    take(tmp_path / folder / "day.csv")
    write(tmp_path / "labels.csv", "person,start,end,label", f"{cell},0,2,walk", "zoe,0,2,sit")
    assert counts(tmp_path) == {(folder, "walk"): 100}
    assert "They name: zoe." in warned(tmp_path) and "zoe has rows of labels, and no" in warned(tmp_path)


@pytest.mark.parametrize(
    "table",
    [
        ["date,start,end,label", "2024-03-30,12:00:00,12:00:02,walk", "2024-03-31,12:00:00,12:00:04,sit"],
        [
            "Day;From;Duration;Activity",
            "30.03.2024;12:00;2;walk",
            "31.03.2024;12:00;2;sit",
            ";12:00:02;2;sit",
        ],
        [
            "Start date,Start time,End date,End time,Activity",
            "3/29/2024,11:00 PM,3/30/2024,12:00:02 PM,walk",
            "3/31/2024,12:00:00 PM,3/31/2024,12:00:04 PM,sit",
        ],
        ["date,start,end,label", "2024-03-30,12:00:00,12:00:02,walk", "2024-03-30,23:00,12:00:04,sit"],
    ],
    ids=["iso", "given once", "two dates", "past midnight"],
)
def test_a_diary_may_keep_its_dates_in_a_column_of_their_own(tmp_path, table):
    seconds = np.arange(200) / 50
    take(tmp_path / "ann/week.csv", times=NOON + np.r_[seconds, 86400 + seconds])
    write(tmp_path / "labels.csv", table)
    assert counts(tmp_path) == {("ann", "walk"): 100, ("ann", "sit"): 200}


@pytest.mark.parametrize("day", ["2024-03-30 ", ""])
def test_a_diary_without_a_zone_is_doubted_until_the_zone_is_given(tmp_path, day):
    take(tmp_path / "ann/day.csv", start=NOON)
    write(tmp_path / "labels.csv", "start,end,label", f"{day}13:00:01,{day}13:00:03,walk")
    assert "read as UTC. Give --labels-zone" in warned(tmp_path)
    assert counts(tmp_path, labels_zone="Europe/Berlin") == {("ann", "walk"): 100}
    assert warned(tmp_path, labels_zone="+01:00") == ""


@pytest.mark.parametrize("pattern", ["{}/{}/a.csv", "{}/{}_1.csv"])
def test_one_persons_table_leaves_the_others_their_folders(tmp_path, pattern):
    for activity in "walk", "burpee":
        take(tmp_path / pattern.format("ann", activity))
    table = take(tmp_path / pattern.format("eve", "circuit")).with_name("labels.csv")
    write(table, "start,end,label", "0,2,walk")
    assert counts(tmp_path) == {("ann", "walk"): 400, ("ann", "burpee"): 400, ("eve", "walk"): 100}


def test_a_person_whom_nothing_labels_is_told(tmp_path):
    take(tmp_path / "bob/day.csv")
    (diary(tmp_path, "0,2,walk") / "labels.csv").rename(tmp_path / "ann/labels.csv")
    assert "bob has no labels" in warned(tmp_path)


def test_a_column_that_contradicts_its_folder_or_the_table_is_told(tmp_path):
    for folder, label in ("ann/walk", "walk"), ("ann/sit", "sit"), ("bob/walk", "sit"):
        take(tmp_path / folder / "a.csv", label=label)
    assert "filed under another" in warned(tmp_path)
    write(tmp_path / "ann/sit/labels.csv", "start,end,label", "0,4,sit", "4,8,walk")
    assert "contradicts the label column" in warned(tmp_path)


@pytest.mark.parametrize("name", ["{:04}", "{}", "2024-03-0{}_10-00-00", "3f{}a9c"])
@pytest.mark.parametrize(("label", "classes"), [("walk", ["walk"]), ("curl", ["curl"]), ("", []), (None, [])])
def test_the_numbers_of_files_are_not_classes(tmp_path, name, label, classes):
    for number, person in enumerate(["p1", "p1", "p2", "p2"], 1):
        take(tmp_path / person / f"{name.format(number)}.csv", seconds=2, label=label)
    found = report(tmp_path)
    assert (found["people"], found["classes"]) == (["p1", "p2"], classes)


def test_numbers_that_everyone_has_are_classes_with_a_warning(tmp_path):
    for path in "p1/1", "p1/2", "p2/1", "p2/2":
        take(tmp_path / f"{path}.csv", seconds=2)
    assert report(tmp_path)["classes"] == ["1", "2"] and "--layout person." in warned(tmp_path)


@pytest.mark.parametrize(
    ("folder", "labels", "people", "warns"),
    [
        ("p02", ["sit", "walk"], [""], False),
        ("p02", [["sit", "walk"]] * 2, [""], False),
        ("mine", ["sit", "walk"], [""], True),
        ("study", [["sit", "walk"]] * 2, ["1", "2"], True),
    ],
)
def test_numbered_files_are_people_only_if_each_is_a_whole_session(tmp_path, folder, labels, people, warns):
    for number, label in enumerate(labels, 1):
        take(tmp_path / folder / f"{number}.csv", seconds=2, label=label)
    found = report(tmp_path / folder)
    assert (found["people"], bool(found["warnings"])) == (people, warns)
    assert report(tmp_path / folder, layout="person")["people"] == ["1", "2"]


@pytest.mark.parametrize(
    ("folders", "people", "warns"),
    [
        ("40417-1 40417-2 52210-1 52210-2", None, True),
        ("ann ann_2 bob", None, True),
        ("casey-1 casey-2 dan-1", None, True),
        ("p01s1 p01s2 p02s1", "p01 p02", True),
        ("sub-01_ses-1 sub-01_ses-2 sub-02_ses-1", "sub-01 sub-02", False),
        ("healthy-1 healthy-2 stroke-1 stroke-2", None, False),
        ("leeds_01 leeds_02 york_03 york_04", None, False),
        ("S_01 S_02 site1-01 site1-02 site2-01", None, False),
        ("ann_day1 ann_day2 bob_pre bob_post", "ann bob", False),
        ("p-1 p-2 subject_3 subject_4", None, False),
        ("control_1 control_2 patient_1 patient_2", None, False),
        ("runner_1 runner_2 runner_3", None, False),
    ],
)
def test_one_wearers_sessions_are_not_several_people(tmp_path, folders, people, warns):
    for folder in folders.split():
        take(tmp_path / folder / "walk/a.csv", seconds=2)
    found = report(tmp_path)
    assert (found["people"], bool(found["warnings"])) == ((people or folders).split(), warns)
    assert len(report(tmp_path, layout="person/activity")["people"]) == len(folders.split())


def test_a_layout_says_that_numbered_names_are_sessions(tmp_path):
    for folder in "ann", "ann-2", "bob_1", "bob_2", "cy (1)":
        take(tmp_path / folder / "walk/a.csv", seconds=2)
    found = report(tmp_path, layout="person-session/activity")
    assert (found["people"], found["warnings"]) == (["ann", "bob", "cy"], [])


@pytest.mark.parametrize(
    ("pattern", "people"),
    [
        ("{activity}/p{number}.csv", ["p1", "p2"]),
        ("{activity}/{number}.csv", [""]),
        ("00{number}_{activity}.csv", ["001", "002"]),
        ("{activity}-{name}_1.csv", ["ann", "bob"]),
        ("{activity}_{number}.csv", [""]),
    ],
)
def test_a_path_that_repeats_the_label_column_names_no_new_person(tmp_path, pattern, people):
    for number, name in (1, "ann"), (2, "bob"):
        for activity in "walk", "sit down":
            path = pattern.format(number=number, name=name, activity=activity)
            take(tmp_path / path, seconds=2, label=activity)
    found = report(tmp_path)
    assert (found["people"], found["classes"], found["warnings"]) == (people, ["sit_down", "walk"], [])


@pytest.mark.parametrize(
    ("files", "people"),
    [("HC01 HC02 PD01", None), ("child_1 child_2", None), ("JS_1 JS_2 ann1 ann2", "ann JS")],
)
def test_a_number_in_a_files_name_is_kept_where_it_is_the_persons(tmp_path, files, people):
    for name in files.split():
        take(tmp_path / f"{name}.csv", seconds=2, label=["walk", "sit"])
    assert report(tmp_path)["people"] == (people or files).split()


@pytest.mark.parametrize(("name", "is_told"), [("hip", True), ("wrist", False), ("take", False)])
def test_a_study_of_another_placement_than_was_asked_for_is_told(tmp_path, recwarn, name, is_told):
    take(tmp_path / f"ann/walk/{name}.csv")
    load_dataset(tmp_path, channels=["wrist.acc_*"])
    assert ["Its name says hip" in str(warning.message) for warning in recwarn] == [True] * is_told


@pytest.mark.parametrize(
    ("folder", "words"),
    [
        ("p3/wlak", "the class walk and others have wlak"),
        ("p3/walk (1)", "the class walk and others have walk_(1)"),
        ("P02/walk", "P02, p2 were taken for different people"),
    ],
)
def test_a_second_spelling_of_a_class_or_a_person_is_told(tmp_path, folder, words):
    for path in "p1/walk", "p2/walk", folder:
        take(tmp_path / path / "a.csv", seconds=2)
    assert words in warned(tmp_path)


@pytest.mark.parametrize(
    ("path", "is_person"),
    [
        ("cy/walk/notes.txt", True),
        ("p3/consent.pdf", True),
        ("plots/walk/a.png", False),
        ("x/notes.txt", False),
    ],
)
def test_someone_who_left_only_notes_is_missed(tmp_path, path, is_person):
    for person in "ann", "bob":
        take(tmp_path / person / "walk/a.csv", seconds=2)
    write(tmp_path / path, "The battery was flat.")
    assert ("has a folder, but no recording" in warned(tmp_path)) == is_person


def test_codes_that_recur_for_everyone_are_classes(tmp_path):
    for name in "s1_a1_t1", "s1_a2_t1", "s2_a1_t1", "s2_a2_t1":
        take(tmp_path / f"{name}.csv", seconds=2)
    assert set(counts(tmp_path)) == {(p, a) for p in ("s1", "s2") for a in ("a1_t", "a2_t")}


@pytest.mark.parametrize(
    "rows",
    [
        ["start,duration (min),label", "3,0.05,walk"],
        ["start_ms,Duration in seconds,label", "3000,3,walk"],
        ["start,duration_ms,label", "3,3000,walk"],
        ["start_min,end_min,label", "0.05,0.1,walk"],
    ],
)
def test_each_column_of_times_has_its_own_unit(tmp_path, rows):
    write(diary(tmp_path) / "labels.csv", rows)
    assert np.flatnonzero(load_dataset(tmp_path).recordings[0].labels == 0).tolist() == list(range(150, 300))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Day,start,end,label|1,12:00:00,12:00:02,walk|2,12:00:02,12:00:04,sit", "'Day' tells days apart"),
        ("on,start,end,label|Sat,12:00:00,12:00:02,walk|Sun,12:00:02,12:00:04,sit", "'on' tells days apart"),
        ("Tag,start,end,label|30.03.2024,12:00:00,12:00:02,a|31.03.2024,12:00:02,12:00:04,b", "'Tag' tells"),
        ("on,start,end,label|Sat,12:00:00,12:00:02,walk|Sat,12:00:02,12:00:04,sit", ""),
        ("start,duration,label|12:00,5,walk", "durations name no unit"),
        ("start,duration (s),label|12:00,5,walk", ""),
        ("time,label|0,walking|4,sitting", "read as one moment"),
        ("time,label|1,fall|4,sit_to_stand", ""),
    ],
)
def test_a_diary_that_has_another_reading_says_so(tmp_path, rows, words):
    take(tmp_path / "ann/day.csv", start=NOON)
    write(tmp_path / "labels.csv", rows.split("|"))
    said = " ".join(report(tmp_path, labels_zone="UTC")["warnings"])
    assert words in said if words else not said


@pytest.mark.parametrize("activities", ["bus car train", "none punch", "raw rest", "p1 p2"])
def test_what_record_saved_is_read_back_under_its_names(tmp_path, activities):
    for path in (f"{person}/{activity}" for person in ("ann", "bob") for activity in activities.split()):
        take(tmp_path / path / "2024-03-04_10-00-00.csv", seconds=2, above=[f"{RECORDING_MARK}1"])
    found = report(tmp_path)
    assert (found["people"], found["classes"], found["warnings"]) == (["ann", "bob"], activities.split(), [])


def test_folders_of_a_split_are_passed_over(tmp_path):
    for path in "train/ann/train", "train/ann/bus", "test/bob/train":
        take(tmp_path / path / "a.csv")
    assert set(counts(tmp_path)) == {("ann", "train"), ("ann", "bus"), ("bob", "train")}


def test_settings_for_raw_files_do_not_convert_a_recorded_one_again(tmp_path):
    path = take(tmp_path / "ann/walk/a.csv", above=[f"{RECORDING_MARK}1"])
    before = read(path)
    write(tmp_path / "edgehar.ini", "signs = ios", "gyro-unit = deg/s")
    np.testing.assert_array_equal(read(path), before)
    assert "gyro-unit, signs was not applied" in warned(path)
    write(tmp_path / "edgehar.ini", "[ann]", "signs = ios")
    np.testing.assert_array_equal(read(path)[:, :3], -before[:, :3])


def test_a_path_that_leaves_a_folder_leaves_its_settings_behind(tmp_path, monkeypatch):
    before = read(take(tmp_path / "android/a.csv"))
    monkeypatch.chdir(write(tmp_path / "iphone/edgehar.ini", "signs = ios").parent)
    np.testing.assert_array_equal(read("../android/a.csv"), before)


def test_a_layout_in_the_settings_holds_for_a_folder_below_them_and_not_in_a_section(tmp_path):
    for activity in "curl", "press":
        take(tmp_path / "ann" / activity / "a.csv")
    write(tmp_path / "edgehar.ini", "layout = person/activity")
    assert set(counts(tmp_path / "ann")) == {("", "curl"), ("", "press")}
    write(tmp_path / "edgehar.ini", "[ann]", "layout = activity/person")
    assert "layout has no effect there" in warned(tmp_path)


@pytest.mark.parametrize(
    ("axes", "turn"),
    [("x,-y,-z", [[1, 0, 0], [0, -1, 0], [0, 0, -1]]), ("x,z,-y", [[1, 0, 0], [0, 0, 1], [0, -1, 0]])],
)
def test_a_turned_sensor_is_named_with_the_axes_that_mend_it(tmp_path, axes, turn):
    times, random = np.arange(100) / 50, np.random.default_rng(0)
    for number in range(1, 7):
        for activity, axis in {"walk": 0, "stand": 0, "lie": 1, "sit": 2}.items():
            down = G * np.array(turn if number > 4 else np.eye(3))[axis]
            values = np.r_[down, 0, 0, 0] + random.normal(0, 0.3, (100, 6))
            write(tmp_path / f"p{number}/{activity}/a.csv", HEADER, lines_of(times, values))
    assert f"'axes = {axes}' for p5, p6" in warned(tmp_path)
    write(tmp_path / "edgehar.ini", "[p[56]]", f"axes = {axes}")
    assert "gravity" not in warned(tmp_path)


@pytest.mark.parametrize(
    ("folders", "people"),
    [("north/ann north/bob south/cy", "ann bob cy"), ("ann/left ann/right bob/left", "ann bob")],
)
def test_a_spare_level_above_the_activities_is_not_taken_for_them(tmp_path, folders, people):
    for folder in folders.split():
        take(tmp_path / folder / "walk/a.csv", seconds=2)
    found = report(tmp_path)
    assert (found["people"], found["classes"]) == (people.split(), ["walk"])
    assert "Two levels of folders" in found["warnings"][0]


def test_one_person_who_lies_a_folder_deeper_is_told(tmp_path):
    for folder in "ann/walk", "late/bob/walk":
        take(tmp_path / folder / "a.csv", seconds=2)
    assert "read as bob by late" in warned(tmp_path)


def test_an_unknown_zone_is_refused(tmp_path):
    with pytest.raises(EdgeharError, match="Unknown time zone"):
        report(tmp_path, labels_zone="Mars/Olympus")
