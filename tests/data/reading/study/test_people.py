import pytest

from edgehar import EdgeharError, InputWarning
from edgehar.data.reading.study.people import Clues, people_of


def people(paths, layout=None, stated="", span=None):
    parts = [path.split("/") for path in paths.split(", ")]
    return ", ".join(people_of([Clues(tuple(p[:-1]), p[-1], stated, span) for p in parts], "study", layout))


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        ("ann, bob", "ann, bob"),
        ("AB1001, AB1002, 1003", "AB1001, AB1002, 1003"),
        ("p01_week1, p01_week2, p02", "p01, p01, p02"),
        ("P01A, P01B", "P01A, P01B"),
        ("trial_p1, trial_p2", "trial_p1, trial_p2"),
        ("ann_day1, ann_day2, bob_day1", "ann, ann, bob"),
        ("ann (2025-03-04), ann (2025-09-01)", "ann, ann"),
        ("ann/a, ann/b, bob/raw/a, cy", "ann, ann, bob, cy"),
        ("ann/walking/0, ann/sitting/0", "ann, ann"),
        ("baseline/ann, follow-up/ann, cwa/bob", "ann, ann, bob"),
        ("north/p01, north/p02, south/p01", "north/p01, north/p02, south/p01"),
        ("siteA/1001, siteA/1002, controls/ann", "siteA/1001, siteA/1002, controls/ann"),
        ("2025-03-04, 2025-03-05", "study, study"),
    ],
)
def test_people_come_from_folders_and_names(paths, expected):
    assert people(paths) == expected


def test_the_header_names_the_person_where_the_device_named_the_file():
    assert people("12345_0000000001, 07_left_2025, ann, p100234", stated="07") == "07, 07, ann, p100234"


def test_recordings_of_the_same_time_are_not_one_persons():
    with pytest.warns(InputWarning, match="same time"):
        assert people("north/1001, north/1002", span=(0, 9000)) == "north/1001, north/1002"


def test_a_folder_that_may_hold_several_people_is_told():
    with pytest.warns(InputWarning, match="1001, 1002.*--layout"):
        assert people("north/1001, north/1002") == "north, north"


def test_a_layout_settles_it():
    assert people("ann-1, ann-2, bob-1", "person-session") == "ann, ann, bob"
    assert people("north/ann/1, north/bob", "*/person") == "ann, bob"
    assert people("ann, bob", "*") == "study, study"
    with pytest.raises(EdgeharError, match="deep enough"):
        people("ann", "*/person")
