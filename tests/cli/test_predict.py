import csv
import json
import tracemalloc
import warnings
from datetime import datetime, timezone

import numpy as np
import pytest
from typer.testing import CliRunner

from edgehar import Recognizer
from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.base.zones import zone_named
from edgehar.cli.app import app
from edgehar.data import ReadOptions, from_arrays, open_recording
from edgehar.data.reading.formats import text
from edgehar.data.windows import labelled_stretches
from edgehar.pipeline import DailyTotals, Timeline
from edgehar.pipeline import predict as timeline_of
from edgehar.pipeline.timeline.text import Bouts, csv_rows
from edgehar.pipeline.timeline.wear import Wear
from edgehar.runtime.bundle import Bundle
from edgehar_calib.decisions.live import fit_live
from tests.data.samples import HEADER, IMU, G, clean, lines_of, motion, read, write
from tests.live import eventful_bundle, session
from tests.sources.senders import csv_of

pytestmark = pytest.mark.filterwarnings("ignore::edgehar.base.errors.InputWarning")
TIMES = np.arange(1000) / 50


@pytest.fixture
def predict(bundle_path):
    def run(*arguments):
        result = CliRunner().invoke(
            app, ["predict", *map(str, (bundle_path, *arguments))], catch_exceptions=False
        )
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) if "--json" in arguments else result.stdout

    return run


def answers(result):
    return [(p["time"], p["label"], pytest.approx(p["confidence"], abs=0.03)) for p in result["predictions"]]


def test_the_decisions_are_the_recognizers_in_json_and_csv_and_on_screen(tmp_path, predict, bundle_path):
    path = clean(tmp_path / "take.csv", seconds=20)
    right = Recognizer(bundle_path).push(read(path))
    assert answers(predict(path, "--json")) == [(round(p.time, 3), p.label, p.confidence) for p in right]
    assert "Totals" in predict(path, "--out", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        rows = [(float(row["time"]), row["label"], float(row["confidence"])) for row in csv.DictReader(file)]
    assert rows == [(round(p.time, 3), p.label, pytest.approx(p.confidence, abs=0.001)) for p in right]


def test_only_a_model_with_events_or_counts_adds_their_columns_to_the_csv(tmp_path, predict):
    samples = session(("row", 15), ("run", 3), ("sit", 5)).round(2)
    take, out, bundle = tmp_path / "take.csv", tmp_path / "out.csv", tmp_path / "bundle"
    take.write_text(csv_of(samples))
    eventful_bundle(counts=True).write(bundle)
    CliRunner().invoke(app, ["predict", str(bundle), str(take), "--out", str(out)], catch_exceptions=False)
    rows = [(row["event"] or None, int(row["count"])) for row in csv.DictReader(out.read_text().splitlines())]
    assert rows == [(p.event, p.count) for p in Recognizer(bundle).push(samples)]
    assert any(event for event, _ in rows) and any(count for _, count in rows)
    predict(take, "--out", out)
    assert out.read_text().startswith("file,time,clock,activity,label,confidence\n")


@pytest.mark.parametrize(
    ("rate", "scale", "flags"),
    [(100, 1, ()), (50, 1 / G, ()), (50, 1000 / G, ()), (50, -1 / G, ("--signs", "ios"))],
)
def test_another_rate_unit_or_declared_sign_gives_the_same_labels(tmp_path, predict, rate, scale, flags):
    times = np.arange(20 * rate) / rate
    other = write(tmp_path / "other.csv", HEADER, lines_of(times, motion(times) * np.repeat([scale, 1], 3)))
    usual = predict(clean(tmp_path / "take.csv", seconds=20), "--json")
    assert [a[:2] for a in answers(predict(other, "--json", *flags))] == [a[:2] for a in answers(usual)]


def test_undeclared_ios_signs_point_gravity_where_training_never_had_it(tmp_path, bundle_path):
    bundle = Bundle.load(bundle_path)
    worn = from_arrays(motion(TIMES), bundle.classes[0], rate_hz=50, channels=IMU)
    seen = labelled_stretches(worn).windows(bundle.graph.window).cut()
    recognizer = Recognizer(fit_live(bundle, seen, seen))
    path = write(tmp_path / "ios.csv", HEADER, lines_of(TIMES, motion(TIMES) * np.repeat([-1 / G, 1], 3)))
    for signs, is_doubted in (None, True), ("ios", False):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            list(timeline_of(recognizer, open_recording(path, ReadOptions(signs=signs))))
        assert any("orientation" in str(warning.message) for warning in caught) is is_doubted


def test_slow_or_clipped_input_warns(tmp_path, predict):
    with pytest.warns(InputWarning, match="5 Hz, far below 50 Hz"):
        predict(clean(tmp_path / "slow.csv", rate=5))
    hard = motion(TIMES) + np.sin(15 * TIMES)[:, None] * [30, 0, 0, 0, 0, 0]
    with pytest.warns(InputWarning, match="clipped.*acc_x"):
        predict(write(tmp_path / "hard.csv", HEADER, lines_of(TIMES, np.clip(hard, -2 * G, 2 * G))))


def test_no_window_reaches_across_a_gap(tmp_path, predict):
    path = write(tmp_path / "take.csv", HEADER, lines_of(TIMES + 100 * (TIMES >= 10), motion(TIMES)))
    times = [p["time"] for p in predict(path, "--json")["predictions"]]
    assert min(time for time in times if time > 10) == times[0] + 110


def test_long_stillness_is_counted_apart_and_a_short_rest_is_not(tmp_path, predict, monkeypatch):
    monkeypatch.setattr(text, "FIRST_BLOCK_BYTES", 50_000)
    monkeypatch.setattr(text, "BLOCK_BYTES", 50_000)
    times = np.arange(300 * 50) / 50
    still = ((times >= 20) & (times < 60)) | ((times >= 100) & (times < 250))
    values = np.where(still[:, None], [0, 0, G, 0, 0, 0], motion(times))
    values += np.random.default_rng(0).normal(0, 0.03, values.shape)
    result = predict(
        write(tmp_path / "take.csv", HEADER, lines_of(times, values)), "--json", "--unworn-minutes", 1
    )
    [day] = result["days"]
    assert (day["not_worn_minutes"], sum(day["minutes"].values())) == pytest.approx((2.5, 2.5), abs=0.02)
    unworn = [p["time"] for p in result["predictions"] if p["activity"] == "(not worn)"]
    assert (unworn[0], unworn[-1]) == pytest.approx((100, 250), abs=0.7)


def test_a_dropout_does_not_end_the_time_that_a_sensor_lies_unworn(tmp_path, predict):
    times = np.delete(np.arange(100 * 50), np.s_[2500:2600]) / 50
    values = np.random.default_rng(0).normal([0, 0, G, 0, 0, 0], 0.03, (len(times), 6))
    path = write(tmp_path / "take.csv", HEADER, lines_of(times, values))
    [day] = predict(path, "--json", "--unworn-minutes", 1)["days"]
    assert (day["not_worn_minutes"], day["minutes"]) == (pytest.approx(98 / 60, abs=0.03), {})


def test_the_timelines_clock_is_set_back_with_the_files(tmp_path, predict):
    stamps = [f"2024-10-27 02:{'59' if t < 10 else '00'}:{(t + 50) % 60:06.3f}" for t in TIMES]
    predict(
        write(tmp_path / "take.csv", HEADER, lines_of(stamps, motion(TIMES))), "--out", tmp_path / "out.csv"
    )
    assert ",2024-10-27T02:00:09" in (tmp_path / "out.csv").read_text().splitlines()[-1]


def test_with_the_rule_for_wear_turned_off_nothing_counts_as_not_worn(tmp_path, predict):
    result = predict(clean(tmp_path / "take.csv", seconds=20), "--json", "--unworn-minutes", 0)
    assert result["days"][0]["not_worn_minutes"] == 0


@pytest.mark.parametrize("missing", [slice(None), slice(None, None, 100)], ids=["dead", "dropouts"])
def test_an_accelerometer_that_gives_nan_is_not_taken_for_one_that_lies_still(missing):
    samples, wear = motion(np.arange(6000) / 50).astype(np.float32), Wear([0, 1, 2], 50, 60)
    samples[missing, :3] = np.nan
    wear.add(samples)
    assert wear.worn(np.arange(1.0, 120)).all()


def test_a_still_sensor_is_not_worn_though_it_has_a_dead_axis_and_dropouts():
    samples, wear = np.full((6000, 3), 5.7, np.float32), Wear([0, 1, 2], 50, 60)
    samples[:, 0] = samples[::100] = np.nan
    wear.add(samples)
    assert not wear.worn(np.arange(1.0, 120)).any()


def test_totals_split_at_local_midnight(tmp_path, predict):
    start = datetime(2024, 3, 4, 22, 59, 54, tzinfo=timezone.utc).timestamp()
    path = write(tmp_path / "take.csv", HEADER, lines_of(TIMES + start, motion(TIMES)))
    assert [day["day"] for day in predict(path, "--json")["days"]] == ["2024-03-04"]
    days = predict(path, "--json", "--timezone", "+01:00")["days"]
    assert [day["day"] for day in days] == ["2024-03-04", "2024-03-05"]
    assert sum(days[0]["minutes"].values()) == pytest.approx(0.1, abs=0.003)


def timeline(activities, seconds, start=None, names=("sit", "walk", "(unknown)", "(not worn)")):
    activity, each = np.array(activities), np.full(len(activities), float(seconds))
    return Timeline(np.cumsum(each), each, activity, np.ones(len(each), np.float32), activity, names, start)


def test_the_day_on_which_clocks_go_forward_has_23_hours():
    zone, piece = (
        zone_named("Europe/Berlin"),
        timeline([0] * 24, 3600, datetime(2024, 3, 30, 23, tzinfo=timezone.utc)),
    )
    totals = DailyTotals(zone)
    totals.add(piece)
    assert totals.days() == {"2024-03-31": {"sit": 23 * 3600}, "2024-04-01": {"sit": 3600}}
    clocks = [row.split(",")[2] for row in csv_rows("f", piece, zone).split()]
    assert clocks[:2] == ["2024-03-31T01:00:00.000+01:00", "2024-03-31T03:00:00.000+02:00"]


@pytest.mark.parametrize(
    ("every", "right"), [(0, [(0, 2, 0), (2, 3, 1), (3, 5, 0), (5, 8, 1)]), (4, [(0, 4, 0), (4, 8, 1)])]
)
def test_bouts_join_across_pieces(every, right):
    piece, bouts = timeline([0, 0, 1, 0, 0, 1, 1, 1], 1), Bouts(every)
    found = [*bouts.add(piece[:1]), *bouts.add(piece[1:6]), *bouts.add(piece[6:]), *bouts.finish()]
    assert [(bout.start, bout.end, bout.activity) for bout in found] == right


def test_labels_stay_text_in_the_csv():
    [row] = csv.reader([csv_rows("a,b", timeline([0], 1, names=('=SUM("x")', "", "")), None)])
    assert (row[0], row[4]) == ("a,b", '\'=SUM("x")')


def test_a_failed_run_leaves_earlier_results_and_other_files_alone(tmp_path, predict):
    good, short, out = (
        clean(tmp_path / "take.csv"),
        clean(tmp_path / "short.csv", seconds=1),
        tmp_path / "out.csv",
    )
    predict(good, "--out", out)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(EdgeharError, match="no stretch as long as"):
        predict(short, "--out", out)
    with pytest.raises(EdgeharError, match="left alone"):
        predict(good, "--out", good)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("later", "word"), [(0, "seconds since"), (2 * 86400, "hour of the day")])
def test_the_plot_has_lanes_or_days(tmp_path, predict, later, word):
    pytest.importorskip("matplotlib")
    path = write(
        tmp_path / "take.csv", HEADER, lines_of(TIMES + 1.7e9 + later * (TIMES >= 10), motion(TIMES))
    )
    predict(path, "--plot", tmp_path / "timeline.svg")
    assert word in (tmp_path / "timeline.svg").read_text()


def test_memory_does_not_grow_with_the_recording(tmp_path, bundle_path, monkeypatch):
    monkeypatch.setattr(text, "FIRST_BLOCK_BYTES", 30_000)
    monkeypatch.setattr(text, "BLOCK_BYTES", 30_000)
    peaks, recognizer = [], Recognizer(bundle_path)
    for seconds in 60, 600:
        recording = open_recording(clean(tmp_path / "take.csv", seconds=seconds))
        tracemalloc.start()
        assert sum(piece.seconds.sum() for piece in timeline_of(recognizer, recording)) > seconds - 1
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
