import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.base.doubts import collected_doubts
from edgehar.base.errors import EdgeharError
from edgehar.data import Dataset, ReadOptions, Recording, load_dataset
from edgehar.data.marks import MOST_MARKS, is_marked, kept_marks
from edgehar.data.provenance import Provenance, namesakes
from tests.studies import write_recording

ACC = "acc_x", "acc_y", "acc_z"
STORED = Path(__file__).parents[1] / "fixtures" / "provenance-v1.json"


def gait(seed, seconds=60, rate_hz=50, person="ann"):
    """Everyone walks to the same beat, and differs only in the small things."""
    noise = np.random.RandomState(seed).normal(0, 0.3, (seconds * rate_hz, 3))  # a stream that never changes
    swing = np.sin(2 * np.pi * 1.9 * np.arange(len(noise))[:, None] / rate_hz + np.arange(3))
    return Recording(noise + 2 * swing + (0, 0, 9.8), ACC, rate_hz, person)


@given(
    st.integers(0, 999), st.integers(0, 4000), st.permutations(range(3)), st.sampled_from([1, -9.81, 0.102])
)
def test_a_piece_is_known_after_cutting_turning_rescaling_and_rounding(seed, start, order, factor):
    whole = gait(seed, rate_hz=100)
    kept = kept_marks([whole.at_rate(50)])
    piece = np.round(whole.samples[start : start + 2000, order] * factor, 3)
    assert is_marked([replace(whole, samples=piece).at_rate(50)], kept)


def test_other_people_with_the_same_beat_are_not_taken_for_those_seen():
    kept = kept_marks(gait(seed, 300) for seed in range(30))
    assert 0.95 * MOST_MARKS < len(kept) <= MOST_MARKS
    assert all(is_marked([gait(seed, 300)], kept) for seed in (0, 29))
    assert not any(is_marked([gait(seed, 300)], kept) for seed in range(30, 60))


def steady_walk(seed):
    """So even that every stride has its peaks in nearly the same order."""
    phase = 2 * np.pi * 0.9 * np.arange(3000)[:, None] / 20
    stride = sum(np.sin(n * phase + n * n * np.arange(1, 4)) / n for n in (1, 2, 3))
    return Recording(stride + np.random.RandomState(seed).normal(0, 0.03, stride.shape), ACC, 20)


def test_a_steady_stride_is_nobodys_mark():
    kept = kept_marks(map(steady_walk, range(10)))
    assert not any(is_marked([steady_walk(seed)], kept) for seed in range(10, 20))


@pytest.mark.parametrize("samples", [np.zeros((0, 3)), np.ones((5, 3)), np.ones((900, 3))])
def test_a_signal_that_is_too_short_or_never_moves_has_no_marks(samples):
    assert not len(kept_marks([Recording(samples, ACC, 50)]))


def test_a_record_of_the_first_version_still_knows_its_signal_and_its_settings():
    about = json.loads(STORED.read_bytes())
    provenance = Provenance.within(about)
    people = Dataset((gait(1, 20, person="other"), gait(0, 20, person="renamed")))
    assert provenance.recognised(people, people.people) == ("renamed",)
    assert list(map(str, provenance.settings)) == ["--axes=y,-x,z"]
    assert provenance.stored() == about["provenance"]


def test_an_absent_or_later_record_knows_nothing_and_a_damaged_one_is_refused():
    for about in {}, {"provenance": {"version": 2}}:
        assert Provenance.within(about).recognised(Dataset((gait(0),)), ["ann"]) == ()
    with pytest.raises(EdgeharError, match="damaged"):
        Provenance.within({"provenance": {"version": 1, "marks": "AAAA"}})


@pytest.mark.parametrize(
    ("person", "data", "seen", "is_alike"),
    [
        ("Ann", "later", ["ann"], True),
        ("P_07", "later", ["p7"], True),
        ("", "ann", ["Ann"], True),
        ("p1", "later", ["a/p1"], True),
        ("p1", "a", ["b/p1", "a/p2"], False),
        ("a/p1", "a+b", ["b/p1", "a/p2"], False),
        ("p10", "later", ["p1"], False),
        ("", "bob", ["ann"], False),
    ],
)
def test_a_name_is_known_in_any_spelling(person, data, seen, is_alike):
    assert bool(namesakes([person], data, seen)) == is_alike


def doubts_of(folder, trained, later, titles=ACC):
    write_recording(gait(0, 10), folder / "first" / "walk" / "a.csv")
    write_recording(replace(gait(1, 10), channels=titles), folder / "later" / "walk" / "a.csv")
    with collected_doubts(held=True):
        first, second = (
            load_dataset(folder / name, ReadOptions(**options))
            for name, options in (("first", trained), ("later", later))
        )
    with collected_doubts(held=True) as doubts:
        Provenance.of(first, first.people).check_reading((one.name, one.origin) for one in second.recordings)
    return doubts


@pytest.mark.parametrize(
    "setting",
    [{"axes": "y,-x,z"}, {"signs": "ios"}, {"acc_unit": "g"}, {"columns": "time,acc_y,acc_x,acc_z"}],
)
def test_a_setting_that_is_left_out_later_is_named_until_it_is_given(tmp_path, setting):
    [(name, value)] = setting.items()
    [said] = doubts_of(tmp_path, setting, {})
    assert f"--{name.replace('_', '-')}={value}" in said
    assert "a.csv" in said
    assert not doubts_of(tmp_path, setting, setting)


@pytest.mark.parametrize(
    ("trained", "later", "titles"),
    [
        ({"axes": "x,y,z", "signs": "android", "acc_unit": "m/s^2", "max_gap": 2}, {}, ACC),
        ({"axes": "y,-x,z"}, {"axes": "x,y,z"}, ACC),
        ({}, {"signs": "ios"}, ACC),
        ({"acc_unit": "g"}, {}, ("ax", "ay", "az")),
    ],
)
def test_nothing_is_said_of_an_equal_reading_a_declared_one_or_another_format(
    tmp_path, trained, later, titles
):
    assert not doubts_of(tmp_path, trained, later, titles)
