import copy
import pickle

import numpy as np
import pandas as pd
import pytest

from edgehar import EdgeharError, InputWarning, Recognizer
from edgehar.data import Recording
from tests.graphs import CHANNELS
from tests.live import doing, trained_bundle

pytestmark = pytest.mark.filterwarnings("error")

SAMPLES = doing("walk", 6)
FRAME = pd.DataFrame(SAMPLES, columns=CHANNELS)
SHUFFLED = [5, 0, 4, 2, 1, 3]


def answers(samples, times=None, recognizer=None):
    made = (recognizer or Recognizer(trained_bundle())).push(samples, times)
    return [(p.time, p.confidence, p.novelty) for p in made]


def renamed(*names):
    return FRAME.set_axis(names, axis=1).iloc[:, SHUFFLED]


@pytest.mark.parametrize(
    "held",
    [
        FRAME.iloc[:, SHUFFLED],
        FRAME.iloc[:, SHUFFLED].assign(label="walk", time=np.arange(300) / 50),
        FRAME.iloc[:, SHUFFLED].to_records(index=False),
        FRAME.iloc[:, SHUFFLED].to_dict("list"),
        FRAME.astype("Float32"),
        pd.DataFrame(SAMPLES),
        renamed("ax", "ay", "az", "gx", "gy", "gz"),
        renamed(*(f"{sensor} {axis} (SI)" for sensor in ("Accel", "Gyroscope") for axis in "XYZ")),
        renamed(*(f"wrist.{name}" for name in CHANNELS)),
        Recording(SAMPLES[:, SHUFFLED], [CHANNELS[at] for at in SHUFFLED], 50),
    ],
)
def test_whatever_has_names_is_taken_by_them(held):
    assert answers(held) == answers(SAMPLES)


def test_the_rows_of_a_frame_are_taken_by_name_too():
    recognizer, rows = Recognizer(trained_bundle()), FRAME.iloc[:, SHUFFLED].iterrows()
    assert [made for _, row in rows for made in answers(row, None, recognizer)] == answers(SAMPLES)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_column_of_dates_shows_a_gap(zone):
    seconds = np.arange(300) / 50 + np.repeat([0, 60], 150)
    dates = pd.Timestamp("2024-03-04", tz=zone) + pd.to_timedelta(seconds, "s")
    assert answers(FRAME.assign(timestamp=dates)) == answers(SAMPLES, seconds)


def test_names_that_say_nothing_are_taken_in_order_with_one_warning():
    recognizer, frame = Recognizer(trained_bundle()), FRAME.set_axis(list("uvwpqr"), axis=1)
    with pytest.warns(InputWarning, match="in that order") as caught:
        made = answers(frame[:100], None, recognizer) + answers(frame[100:], None, recognizer)
    assert made == answers(SAMPLES) and len(caught) == 1


@pytest.mark.parametrize(
    ("held", "words"),
    [
        (FRAME.drop(columns="gyro_y"), "each of gyro_y,"),
        (FRAME.drop(columns="gyro_z").assign(time=0), "each of gyro_z,"),
        (renamed("acc_x", "acc_y", "acc_z", "mag_x", "mag_y", "mag_z"), "each of gyro_x"),
        (pd.concat([FRAME, FRAME[["acc_x"]]], axis=1), "each of acc_x,"),
        (Recording(SAMPLES, CHANNELS, 100), "rate_hz=100"),
        ("walk.csv", "pipeline.predict"),
    ],
)
def test_what_cannot_be_matched_is_refused(held, words):
    with pytest.raises(EdgeharError, match=words):
        answers(held)


def test_masked_values_are_missing_ones():
    mask = np.arange(SAMPLES.size).reshape(SAMPLES.shape) % 50 == 7
    with pytest.warns(InputWarning, match="masked"):
        masked = answers(np.ma.array(np.where(mask, 999, SAMPLES), mask=mask))
        assert masked == answers(np.where(mask, np.nan, SAMPLES))


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_has_the_options_and_a_stream_of_its_own(copied):
    recognizer = Recognizer(trained_bundle(), hop=16, rate_hz=52, axes="x,y,z", smooth=False)
    assert answers(SAMPLES, None, copied(recognizer)) == answers(SAMPLES, None, recognizer)
    with pytest.raises(EdgeharError, match="middle of a stream"):
        copied(recognizer)
    recognizer.reset()
    assert copied(recognizer).hop == 16


def test_anything_but_a_bundle_is_pointed_to_export():
    with pytest.raises(EdgeharError, match=r"not a dict.*export\(run"):
        Recognizer({})
