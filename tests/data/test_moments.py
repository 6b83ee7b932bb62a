"""Finding a moment from any sort of label, and the signal around it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.data import Dataset, Recording
from edgehar.data.episodes import MIDDLE, episodes, signal_around
from edgehar.data.moments import classes_like_moments, find_moments
from edgehar.data.windows import Stretches, labelled_stretches
from tests.knocks import RATE, STYLES, knocks
from tests.wearers import swings

WINDOW = 90


def bumps(dataset):
    stretches = labelled_stretches(dataset)
    return find_moments(stretches[stretches.labels == dataset.classes.index("bump")], WINDOW)


@pytest.mark.parametrize("style", STYLES)
def test_a_moment_is_found_however_it_was_labelled(style):
    dataset, truth = knocks(style)
    assert bumps(dataset).middles / RATE == pytest.approx(list(truth.values()), abs=0.2)


@pytest.mark.parametrize("style", STYLES)
def test_only_classes_that_are_one_burst_look_like_moments(style):
    assert classes_like_moments(labelled_stretches(knocks(style)[0])) == ["bump"]
    assert classes_like_moments(labelled_stretches(swings())) == []


@given(st.integers(0, 399), st.sampled_from([5, 12.5, 20, 33, 100]))
def test_the_mark_of_one_sample_outlasts_a_change_of_rate(row, rate_hz):
    labels = np.where(np.arange(400) == row, 0, -1)
    changed = Recording(np.zeros((400, 1)), ("a",), 50, "p", labels, ("tap",)).at_rate(rate_hz)
    marked = np.flatnonzero(changed.labels == 0) / rate_hz
    assert len(marked) and marked == pytest.approx(row / 50, abs=1.01 / min(rate_hz, 50))


@given(st.lists(st.tuples(st.integers(-20, 120), st.integers(1, 40)), max_size=6))
def test_what_is_left_of_a_stretch_is_all_that_no_hole_covers(holes):
    dataset = Dataset([Recording(np.zeros((100, 1)), ("a",), 50)])

    def stretches(rows):
        return Stretches(dataset, *np.array([(0, *row, 7) for row in rows], np.int64).reshape(-1, 4).T)

    def covered(rows):
        return [sample for start, length in rows for sample in range(start, start + length)]

    left = stretches([(10, 80)]).without(stretches(holes))
    assert covered(zip(left.starts, left.lengths, strict=True)) == sorted(
        {*range(10, 90)} - {*covered(holes)}
    )


def test_a_recording_shorter_than_the_window_is_held_at_both_ends():
    dataset, truth = knocks("file", people=1, each=1, states=())
    first, whole = round(truth["p1/0.csv"] * RATE) - 20, dataset.recordings[0]
    short = Dataset([replace(whole, samples=whole.samples[first : first + 40], labels=whole.labels[:40])])
    moments = bumps(short)
    (episode,) = episodes(signal_around(moments.spans), moments, WINDOW)
    middle = episode.marks[0, MIDDLE]
    assert episode.recorded == 40 and min(middle, len(episode.samples) - middle) > WINDOW / 2
    assert episode.start + middle / RATE == pytest.approx(20 / RATE, abs=0.2)
    assert np.array_equal(episode.samples[[0, -1]], short.recordings[0].samples[[0, -1]])


def test_a_recording_remembers_its_labels_through_renaming_and_resampling():
    dataset = knocks()[0].renamed("bump=bump,*=background").at_rate(10).as_background()
    assert [recording.labels_as_read for recording in dataset.recordings[:2]] == [
        ((0, "sit"),),
        ((0, "walk"),),
    ]
