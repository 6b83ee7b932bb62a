import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from edgehar import EdgeharError, InputWarning, Recognizer
from edgehar.data import ReadOptions, Recording
from edgehar.pipeline import predict, predict_files
from tests.graphs import CHANNELS
from tests.live import KNOWN, doing, trained_bundle

MORNING = 1_711_785_600


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    trained_bundle().write(folder := tmp_path_factory.mktemp("bundle"))
    return folder


def frame_of(samples, start=0, rate_hz=50):
    return pd.DataFrame(samples, columns=CHANNELS).assign(time=start + np.arange(len(samples)) / rate_hz)


def save(path, samples, start=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    frame_of(samples, start).to_csv(path, index=False)
    return path


def confidences(*arguments):
    return np.concatenate([piece.confidence for piece in predict(*arguments)])


def test_a_path_a_frame_and_a_recording_give_one_timeline(bundle, tmp_path):
    samples = np.vstack([doing("walk", 6, rate_hz=100), doing("row", 6, rate_hz=100)])
    frame = frame_of(samples, rate_hz=100).iloc[:, ::-1]
    frame.to_csv(path := tmp_path / "take.csv", index=False)
    wanted = confidences(Recognizer(bundle), Recording(samples[:, ::-1], CHANNELS[::-1], 100))
    for held in path, str(path), frame:
        assert confidences(bundle, held) == pytest.approx(wanted, abs=1e-4)


def test_a_frame_without_a_clock_is_said_to_be_at_the_models_rate_and_an_array_is_refused(bundle):
    samples = doing("walk", 6)
    with pytest.warns(InputWarning, match="at 50 Hz"):
        made = confidences(bundle, pd.DataFrame(samples, columns=CHANNELS))
    assert made.tolist() == Recognizer(bundle).push_many(samples).confidence.tolist()
    with pytest.raises(EdgeharError, match=r"Recording\(samples"):
        confidences(bundle, samples)


@pytest.mark.parametrize(
    ("names", "apart", "people"),
    [
        (["ann/w.csv", "bob/w.csv"], 0, ["ann", "bob"]),
        (["ann/w.csv", "bob/w.csv"], 3600, ["ann", "bob"]),
        (["walk/ann/1.csv", "walk/bob/1.csv", "row/ann/1.csv"], 60, ["ann", "bob"]),
        (["p1_a.csv", "p2_a.csv", "p2_b.csv"], 60, ["p1", "p2"]),
        (["walk/1.csv", "row/1.csv"], 60, []),
        (["day 1/a.csv", "2024-03-30_10-00/a.csv"], 60, []),
        (["a.csv", "b.csv"], 19, []),
    ],
)
def test_each_persons_files_are_totalled_apart(bundle, tmp_path, names, apart, people):
    for number, name in enumerate(names):
        save(tmp_path / name, doing("walk", 20, number), MORNING + apart * number)
    result = predict_files(bundle, [tmp_path])
    assert list(result.people) == people and bool(result.days) != bool(people) and not result.doubts
    days = result.summary()["days"]
    assert [day["person"] for day in days] == (people or [None])
    assert sum(sum(day["minutes"].values()) for day in days) == pytest.approx(len(names) / 3, rel=0.02)


def test_recordings_that_overlap_in_time_are_never_added_up(bundle, tmp_path):
    paths = [save(tmp_path / f"{'abc'[n]}.csv", doing("walk", 20, n), MORNING + 5 * n**4) for n in range(3)]
    with pytest.warns(InputWarning, match=r"a\.csv, \S+b\.csv overlap in time"):
        assert len(predict_files(bundle, paths).people) == 3


def test_a_column_names_the_person_and_several_in_one_file_are_told(bundle, tmp_path):
    for number, person in enumerate(["ann", "bob", np.repeat(["cy", "di"], 250)]):
        frame = frame_of(doing("walk", 10, number)).assign(subject=person)
        frame.to_csv(tmp_path / f"log{number}.csv", index=False)
    with pytest.warns(InputWarning, match=r"log2\.csv holds several people \(cy, di\)"):
        assert list(predict_files(bundle, [tmp_path]).people) == ["ann", "bob", "cy, di"]


def test_a_turned_sensor_gets_one_warning_with_the_files_and_flags_that_mend_it(bundle, tmp_path):
    for name in KNOWN:
        save(tmp_path / f"{name}.csv", doing(name, 20) * np.tile([-1, -1, 1], 2))
    with pytest.warns(InputWarning):
        (said,) = predict_files(bundle, [tmp_path]).doubts
    assert ".csv" in said and "axes={" not in said
    axes = re.search(r"--axes=(\S+)", said)
    reading = ReadOptions(axes=axes and axes[1], signs="ios" if said.endswith("ios") else None)
    mended = predict_files(bundle, [tmp_path], reading=reading)
    assert not mended.doubts and all(mended.days["day 1"][name] > 15 for name in KNOWN)


def test_a_class_named_unknown_is_totalled_once():
    renamed = replace(trained_bundle(), classes=tuple(n.replace("walk", "(unknown)") for n in KNOWN))
    (piece,) = predict(Recognizer(renamed), Recording(doing("walk", 10), CHANNELS, 50), unworn_minutes=0)
    assert set(piece.label) == {KNOWN.index("walk")} and set(piece.activity) == {len(KNOWN)}


def test_a_hop_that_leaves_signal_out_of_the_totals_is_told_of_or_refused(bundle, tmp_path):
    path = save(tmp_path / "take.csv", doing("walk", 20))
    with pytest.warns(InputWarning, match="only 3 s of 20 s"):
        predict_files(bundle, [path], hop=2048)
    with pytest.raises(EdgeharError, match="shorter --hop"):
        predict_files(bundle, [path], hop=1 << 24)


def test_the_table_spells_out_control_characters(bundle, tmp_path):
    predict_files(bundle, [save(tmp_path / "é\x1b[31m\x9b.csv", doing("walk", 4))], out=tmp_path / "out.csv")
    assert r"é\x1b[31m\x9b.csv" in (tmp_path / "out.csv").read_text("utf-8")
