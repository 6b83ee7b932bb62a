import numpy as np
import pytest

from edgehar.base.errors import EdgeharError
from edgehar.data import UNLABELLED, ReadOptions, from_arrays, from_frame
from tests.data.samples import IMU, G, motion

VALUES = motion(np.arange(200) / 50)


def test_windows_with_a_class_and_a_person_each_make_a_data_set():
    data = from_arrays(np.stack([VALUES] * 3), ["Walk", "walk ", 2.0], [10, 2, 2], rate_hz=50, channels=IMU)
    assert (data.classes, data.people) == (("2", "walk"), ("2", "10"))
    assert [r.labels[0] for r in data.recordings] == [1, 1, 0]


def test_one_recording_may_have_a_label_for_each_sample_and_its_own_units():
    labels = ["sit"] * 100 + [None, np.nan] * 50
    [one] = from_arrays(VALUES / [G, G, G, 1, 1, 1], labels, rate_hz=50, channels=IMU, units="g").recordings
    assert one.labels.tolist() == [0] * 100 + [UNLABELLED] * 100
    np.testing.assert_allclose(one.samples, VALUES, atol=1e-5)


@pytest.mark.parametrize(
    ("samples", "labels", "cause"),
    [
        ([VALUES.T], None, "Transpose"),
        ([VALUES], ["a", "b"], "2 entries"),
        ([VALUES * np.nan], None, "NaN"),
        ([], None, "no recordings"),
        ([[["x"] * 6]], None, "not all numbers"),
    ],
)
def test_arrays_that_do_not_fit_are_refused(samples, labels, cause):
    with pytest.raises(EdgeharError, match=cause):
        from_arrays(samples, labels, rate_hz=50, channels=IMU)


@pytest.mark.parametrize("clock", ["date_range", "timedelta_range", None])
def test_a_frame_is_understood_as_a_file_would_be(clock):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(VALUES / [G, G, G, 1, 1, 1], columns=IMU)
    frame = frame.assign(subject=[1] * 100 + [2] * 100, activity=["Sit", "walk"] * 100)
    if clock:
        frame.index = getattr(pandas, clock)(
            "2024-03-04" if clock == "date_range" else "0s", periods=200, freq="20ms"
        )
    data = from_frame(frame, None if clock else ReadOptions(rate_hz=50))
    assert (data.people, data.classes, data.rate_hz) == (("1", "2"), ("sit", "walk"), 50)
    assert data.recordings[1].labels.tolist() == [0, 1] * 50
    np.testing.assert_allclose(data.recordings[1].samples, VALUES[100:], atol=1e-5)


def test_arrays_have_a_ledger_too():
    takes = np.ones((2, 100, 1))
    ledger = from_arrays(takes, ["walk", None], ["ann", "bob"], rate_hz=50, channels=["emg"]).ledger
    assert (ledger.found, ledger.total("seconds", "used")) == ({"seconds": 4, "people": 2}, 2)
    assert ledger.balances and "bob has no labels" in ledger.line()
