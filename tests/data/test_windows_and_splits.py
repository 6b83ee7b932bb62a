import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.base.errors import EdgeharError
from edgehar.data import UNLABELLED, Dataset, Recording
from edgehar.data.splits import folds_of, label_fraction, split
from edgehar.data.windows import fitting_window, labelled_stretches
from tests.wearers import swings


def numbered(plans):
    """From (person, [(label, length), ...]). A sample holds its recording, its row and its label."""
    recordings = []
    for number, (person, runs) in enumerate(plans):
        labels = np.repeat(*np.array(runs).T).astype(np.int16)
        samples = np.stack([np.full(len(labels), number), np.arange(len(labels)), labels], 1).astype(
            np.float32
        )
        recordings.append(
            Recording(samples, ("recording", "row", "label"), 50.0, person, labels, ("a", "b", "c"))
        )
    return labelled_stretches(Dataset(tuple(recordings)))


def used(stretches):
    return {(r, row) for s in range(len(stretches)) for r, row, _ in stretches.samples(s).tolist()}


runs = st.lists(st.tuples(st.integers(UNLABELLED, 2), st.integers(1, 90)), min_size=1, max_size=6)
plans = st.lists(st.tuples(st.sampled_from("pqrst"), runs), min_size=1, max_size=8)


@given(plans, st.integers(2, 30))
def test_windows_lie_inside_one_recording_and_one_label(plans, window):
    windows = numbered([*plans, ("p", [(0, 30)])]).windows(window).cut()
    recording, row, label = windows.samples.transpose(2, 0, 1)
    assert (recording == recording[:, :1]).all()
    assert (np.diff(row) == 1).all()
    assert (label == windows.labels[:, None]).all()
    assert (label != UNLABELLED).all()


@given(plans)
def test_the_parts_share_no_sample_lose_none_and_leave_every_class_to_training(plans):
    stretches = numbered([*plans, ("p", [(0, 100), (1, 100)])])
    stretches = stretches[stretches.lengths >= 10]
    parts = split(stretches, 10)
    sets = [used(part) for part in (parts.training, parts.validation, parts.test)]
    assert sum(map(len, sets)) == len(set.union(*sets)) == stretches.lengths.sum()
    assert min(part.lengths.min() for part in (parts.training, parts.validation, parts.test)) >= 10
    assert set(parts.training.labels) == set(stretches.labels)


def test_the_last_quarter_is_tested_and_the_person_before_validates():
    people = split(labelled_stretches(swings(10)), 128).split
    assert (people.test, people.validation, len(people.training)) == (("p9", "p10"), ("p8",), 7)
    assert people.new_wearers


@pytest.mark.parametrize("people", [1, 2])
def test_with_too_few_people_time_is_held_out_and_the_split_says_so(people):
    assert not split(labelled_stretches(swings(people)), 128).split.new_wearers


def test_three_people_give_one_to_the_test_and_both_others_to_training():
    people = split(labelled_stretches(swings(3)), 128).split
    assert (people.training, people.test, people.new_wearers) == (("p1", "p2"), ("p3",), True)


@pytest.mark.parametrize(
    ("holdout", "message"), [(["p7"], "no person 'p7'.*p1, p2"), (["p1", "p2"], "nobody to train on")]
)
def test_a_bad_holdout_is_named(holdout, message):
    with pytest.raises(EdgeharError, match=message):
        split(labelled_stretches(swings(2)), 128, holdout)


def test_too_little_signal_to_split_says_how_much_it_takes():
    with pytest.raises(EdgeharError, match=r"three windows of 2\.56 s"):
        split(labelled_stretches(swings(1, (200, 200))), 128)


def test_folds_follow_array_split():
    assert folds_of("abcdefghij", 4) == [tuple("abc"), tuple("def"), tuple("gh"), tuple("ij")]
    with pytest.raises(EdgeharError, match="3 labelled people"):
        folds_of("abc", 4)


@pytest.mark.parametrize(
    ("runs", "window"),
    [
        ([(0, 900), (1, 900)], 128),
        ([(0, 125), (1, 125)], 125),
        ([(0, 9000), (1, 60)], 60),
        ([(0, 9000), (1, 9000), (2, 3)], 128),
    ],
)
def test_the_default_window_shrinks_to_fit_short_recordings_but_not_blips(runs, window):
    assert fitting_window(numbered([("p", runs)])) == window


def test_a_label_fraction_keeps_that_share_of_each_class_and_at_least_a_window():
    kept = label_fraction(numbered([("p", [(0, 1000), (1, 20)])]), 10, 0.1, seed=0)
    assert np.bincount(kept.labels).tolist() == [10, 1]
    assert len(used(kept)) == 110


def test_balanced_windows_hold_as_many_of_a_rare_class():
    windows = numbered([("p", [(0, 1000), (1, 20)])]).windows(10).balanced(50)
    assert np.bincount(windows.labels).tolist() == [25, 25]
