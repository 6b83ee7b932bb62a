import csv
import os
import shlex
import subprocess
import sys
from datetime import datetime
from itertools import groupby
from pathlib import Path

import pytest

from edgehar import Recognizer
from tests.graphs import signal
from tests.live import counting_bundle, eventful_bundle, session
from tests.sources.senders import csv_of

EXAMPLE = Path(__file__).parents[2] / "examples" / "raspberry_pi"


def test_the_units_command_logs_each_activity_of_a_replay(bundle_path, tmp_path):
    samples, log = signal(3000).round(2), tmp_path / "activities.csv"
    (tmp_path / "replay.csv").write_text(csv_of(samples))
    (line,) = (
        s for s in (EXAMPLE / "edgehar.service").read_text().splitlines() if s.startswith("ExecStart=")
    )
    here = {
        "/opt/edgehar/venv/bin/python": sys.executable,
        "/opt/edgehar/log_activities.py": EXAMPLE / "log_activities.py",
        "/opt/edgehar/bundle": bundle_path,
        "/var/lib/edgehar/activities.csv": log,
        "--source": "--source",
        "mpu6050": tmp_path / "replay.csv",
    }
    subprocess.run([here[word] for word in shlex.split(line.removeprefix("ExecStart="))], check=True)

    spells = [list(made) for _, made in groupby(Recognizer(bundle_path).push(samples), lambda p: p.activity)]
    rows = list(csv.DictReader(log.read_text().splitlines()))
    assert len(spells) > 1 and [row["activity"] for row in rows] == [spell[0].activity for spell in spells]
    seconds = [0.64 * len(spell) for spell in spells]
    assert [float(row["seconds"]) for row in rows] == pytest.approx(seconds, abs=0.06)


def test_the_log_takes_a_phones_token_from_the_environment(bundle_path, tmp_path):
    arguments = bundle_path, tmp_path / "log.csv", "--source", "http:127.0.0.1:0"
    command = [sys.executable, EXAMPLE / "log_activities.py", *arguments]
    environment = os.environ | {"EDGEHAR_TOKEN": "short"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=30)
    assert done.returncode == 2 and "eight or more" in done.stderr


def test_each_bout_is_logged_with_its_count_also_the_one_cut_off_by_the_end(tmp_path):
    counting_bundle().write(tmp_path / "bundle")
    (tmp_path / "replay.csv").write_text(csv_of(session(("row", 20), ("sit", 8), ("walk", 20)).round(2)))
    arguments = tmp_path / "bundle", tmp_path / "log.csv", "--source", tmp_path / "replay.csv"
    subprocess.run([sys.executable, EXAMPLE / "log_activities.py", *arguments], check=True)
    rows = csv.DictReader((tmp_path / "log-counts.csv").read_text().splitlines())
    assert [(row["activity"], int(row["count"])) for row in rows] == [
        ("row", pytest.approx(12, abs=1)),
        ("walk", pytest.approx(38, abs=2)),
    ]


def test_each_event_is_logged_once(tmp_path):
    eventful_bundle().write(tmp_path / "bundle")
    samples = session(("sit", 5), ("run", 3), ("sit", 10), ("run", 3), ("sit", 5))
    (tmp_path / "replay.csv").write_text(csv_of(samples.round(2)))
    arguments = tmp_path / "bundle", tmp_path / "log.csv", "--source", tmp_path / "replay.csv"
    subprocess.run([sys.executable, EXAMPLE / "log_activities.py", *arguments], check=True)
    first, second = csv.DictReader((tmp_path / "log-events.csv").read_text().splitlines())
    apart = datetime.fromisoformat(second["time"]) - datetime.fromisoformat(first["time"])
    assert (first["event"], second["event"], apart.seconds) == ("run", "run", pytest.approx(13, abs=2))
