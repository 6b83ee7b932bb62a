"""The app's logic, which runs without Kivy."""

import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

from edgehar import Recognizer
from tests.graphs import CHANNELS, signal
from tests.live import counting_bundle, doing, eventful_bundle, session, trained_bundle
from tests.sources.senders import until

COMPANION = Path(__file__).parents[2] / "examples" / "companion"
MONDAY, TUESDAY = date(2024, 1, 1), date(2024, 1, 2)


@pytest.fixture
def app(monkeypatch):
    monkeypatch.syspath_prepend(COMPANION)
    from companion import sensors, totals, tracker, walkthrough

    return SimpleNamespace(**vars(sensors) | vars(totals) | vars(walkthrough) | vars(tracker))


def replay(app, classes):
    """Each class swings at its own pitch, about its own resting point."""
    ticks = np.arange(700)[:, None]
    made = {
        name: (4 * np.sin(ticks * 0.1 * (number + 1) + np.arange(6)) + 4 * signal(1, number)).astype(
            np.float32
        )
        for number, name in enumerate(classes)
    }
    return app.Replay(made, 50)


def feed(tracker, sensors, count, start=0, day=MONDAY):
    for tick in range(start, start + count):
        tracker.feed(sensors.read(), tick / 50, day)


def test_totals_outlive_the_app_and_start_anew_each_day(app, bundle_path, tmp_path):
    zipped = Path(shutil.make_archive(tmp_path / "bundle", "zip", bundle_path)).read_bytes()
    sensors = replay(app, "abc")
    tracker = app.Tracker(zipped, sensors, tmp_path)
    feed(tracker, sensors, 128 + 32 * 9)
    feed(tracker, sensors, 32 * 5, 128 + 32 * 9, TUESDAY)
    tracker.stop()
    again = app.Tracker(zipped, sensors, tmp_path)
    assert sum(again.state(MONDAY).totals.values()) == pytest.approx(10 * 0.64)
    assert sum(again.state(TUESDAY).totals.values()) == pytest.approx(5 * 0.64)


def test_a_damaged_day_is_set_aside(app, tmp_path):
    (tmp_path / "2024-01-01.json").write_text('{"seconds": {"wal')
    assert app.Totals(tmp_path).of(MONDAY) == {} and (tmp_path / "2024-01-01.damaged").exists()


def test_the_walkthrough_keeps_ten_seconds_after_each_countdown(app):
    walk, samples = app.Walkthrough(["walk", "sit", "run"], 50), signal(700)
    walk.begin()
    phases = [walk.add(sample) or walk.phase for sample in samples]
    assert [phases[0], phases[150], phases[650]] == ["ready", "recording", "waiting"]
    walk.skip()
    walk.begin()
    walk.interrupt()
    assert (walk.activity, walk.phase) == ("run", "waiting") and list(walk.takes) == ["walk"]
    assert_allclose(walk.takes["walk"], samples[150:650])


def test_a_fit_is_used_at_once_and_after_a_restart(app, bundle_path, tmp_path):
    classes = Recognizer(bundle_path).classes
    sensors = replay(app, classes)
    tracker = app.Tracker(bundle_path, sensors, tmp_path)

    def named(tracker):
        labels = []
        for name in classes:
            tracker.stop()
            sensors.ask_for(name)
            feed(tracker, sensors, 200)
            labels.append(tracker.state(MONDAY).latest.label)
        return sum(label == name for label, name in zip(labels, classes, strict=True))

    before = named(tracker)
    tracker.begin_walkthrough()
    for _ in classes:
        tracker.begin_take()
        feed(tracker, sensors, 650)
    assert tracker.state(MONDAY).step is None and tracker.notice
    assert before < named(tracker) == named(app.Tracker(bundle_path, sensors, tmp_path))


def test_events_are_totalled_and_the_wearer_is_never_asked_to_act_one_out(app, tmp_path):
    eventful_bundle(counts=True).write(tmp_path / "bundle")
    samples = session(("sit", 5), ("run", 3), ("row", 20), ("run", 3), ("sit", 8))
    sensors = app.Replay({"all": samples}, 50)
    tracker = app.Tracker(tmp_path / "bundle", sensors, tmp_path)
    feed(tracker, sensors, len(samples))
    assert tracker.state(MONDAY).counts == {"run": 2, "row": pytest.approx(12, abs=2)}
    tracker.begin_walkthrough()
    assert (tracker.state(MONDAY).step, tracker.notice) == (None, app.NO_FIT)


def test_the_sensor_thread_leads_to_a_decision(app, bundle_path, tmp_path):
    tracker = app.Tracker(bundle_path, replay(app, "a"), tmp_path)
    tracker.start()
    try:
        assert until(lambda: tracker.state(date.today()).latest).time >= 2.56
    finally:
        tracker.stop()


@pytest.mark.parametrize(("platform", "acc"), [("android", (0, 4.903325, 9.80665)), ("ios", (0, -0.5, -1))])
def test_both_kinds_of_phone_give_the_same_samples_and_are_asked_for_100_hz(app, platform, acc):
    plyer = SimpleNamespace(accelerometer=Mock(acceleration=(None,) * 3), gyroscope=Mock(rotation=(1, 2, 3)))
    sensors = app.PhoneSensors(CHANNELS, platform, plyer)
    sensors.start()
    assert not sensors.read()
    plyer.accelerometer.acceleration = acc
    assert_allclose(sensors.read(), [0, 4.903325, 9.80665, 1, 2, 3])
    for sensor in plyer.accelerometer, plyer.gyroscope:
        assert sensor.mock_calls[-1].args[-1] == {"android": 10_000, "ios": 0.01}[platform]


def test_the_days_counts_add_up_over_bouts_and_outlive_the_app(app, tmp_path):
    counting_bundle().write(tmp_path / "bundle")
    tracker = app.Tracker(tmp_path / "bundle", replay(app, "a"), tmp_path)
    for tick, sample in enumerate(session(("row", 20), ("sit", 8), ("row", 20))):
        tracker.feed(sample, tick / 50, MONDAY)
    tracker.stop()
    again = app.Tracker(tmp_path / "bundle", replay(app, "a"), tmp_path)
    assert again.state(MONDAY).counts == {"row": pytest.approx(24, abs=2)}
    assert again.state(TUESDAY).counts == {}


ON_A_PHONE = """
import sys
from datetime import date
from pathlib import Path

# python-for-android builds these only when asked to, or not at all. The rest are not among the app's needs.
absent = "_lzma _bz2 _sqlite3 _ssl _hashlib _ctypes _uuid _curses _dbm _gdbm _tkinter readline grp"
for name in [*absent.split(), "typer", "rich", "torch", "scipy", "pandas", "edgehar.runtime._native"]:
    sys.modules[name] = None

import numpy as np
import edgehar.data, edgehar.sources
from companion.sensors import Replay
from companion.tracker import Tracker
from edgehar_calib import fit_to_wearer

bundle, folder = Path(sys.argv[1]).read_bytes(), Path(sys.argv[2])
samples = np.load(folder / "samples.npy")
tracker = Tracker(bundle, Replay({"any": samples}, 50), folder)
for tick, sample in enumerate(samples):
    tracker.feed(sample, tick / 50, date.today())
tracker.stop()
print(tracker._recognizer.engine, fit_to_wearer(bundle, {"new": samples}).bundle.classes[0])
"""


def test_the_device_side_runs_without_the_modules_that_phones_lack(tmp_path):
    trained_bundle().write(folder := tmp_path / "bundle")
    np.save(tmp_path / "samples.npy", doing("wave", 10))
    command = [sys.executable, "-c", ON_A_PHONE, shutil.make_archive(folder, "zip", folder), tmp_path]
    done = subprocess.run(command, cwd=COMPANION, capture_output=True, text=True)
    assert done.stdout.split() == ["numpy", trained_bundle().classes[0]], done.stderr


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
def test_sensors_that_stop_are_told_of_and_count_for_nothing(app, bundle_path, tmp_path):
    sensors = replay(app, "abc")
    tracker = app.Tracker(bundle_path, sensors, tmp_path)
    feed(tracker, app.Replay({"a": signal(1)}, 50), 1000)
    assert tracker.notice == app.STOPPED and sum(tracker.state(MONDAY).totals.values()) < 1
    feed(tracker, sensors, 128, 1000)
    assert not tracker.notice and tracker.state(MONDAY).latest.time == pytest.approx(22.56)
