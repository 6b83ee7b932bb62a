"""A health researcher has phone exports from four people, and follows the README to a model and a report."""

import html
import json
import re
import shlex
import shutil
import unicodedata
import zipfile

import numpy as np
import pytest
from typer.testing import CliRunner

from edgehar.cli.app import app
from tests.data.samples import G, lines_of, write

TIMES = np.arange(1200) / 100
ZOE = unicodedata.normalize("NFD", "Zoë Müller")  # as macOS stores it
# Where gravity points, and the size of a stride.
ACTIVITIES = {"walking": ([0, G, 0], 3.0), "sitting": ([0, 0.6 * G, 0.8 * G], 0.0), "lying": ([G, 0, 0], 0.0)}


def table(header, stamps, values):
    return "\n".join([header, *lines_of(stamps, values), ""])


def sensor_logger(platform):
    def save(folder, movement, gravity, rotation):
        sign = -1 if platform == "ios" else 1
        sensors = {"Accelerometer": sign * movement, "Gravity": sign * gravity, "Gyroscope": rotation}
        sensors |= {"TotalAcceleration": movement + gravity} if platform == "android" else {}
        with zipfile.ZipFile(folder / "2024-03-09_16-00-00.zip", "w") as archive:
            for name, values in sensors.items():
                rows = np.c_[TIMES, values[:, ::-1]]
                archive.writestr(
                    f"{name}.csv", table("time,seconds_elapsed,z,y,x", (TIMES + 1.71e9) * 1e9, rows)
                )
            archive.writestr("Metadata.csv", f"version,platform,standardisation\n3,{platform},false\n")
            archive.writestr("Annotation.csv", "")

    return save


def phyphox(folder, movement, gravity, rotation):
    sensors = (
        ("Accelerometer", "Acceleration", "m/s^2", movement + gravity),
        ("Gyroscope", "Gyroscope", "rad/s", rotation),
    )
    with zipfile.ZipFile(folder / "My Experiment 2024-03-09 20-10-25.zip", "w") as archive:
        for name, title, unit, values in sensors:
            header = ",".join(['"Time (s)"', *(f'"{title} {axis} ({unit})"' for axis in "xyz")])
            archive.writestr(f"{name}.csv", table(header, TIMES, values))
        archive.writestr("meta/device.csv", '"property","value"\n"deviceBrand","samsung"\n')


def physics_toolbox_with_ios_signs(folder, movement, gravity, rotation):
    stamps = [f"2024-03-09 18:28:{time:07.4f}" for time in TIMES]
    values = np.c_[-(movement + gravity) / G, -movement, rotation]
    write(folder / "sensor.csv", "time,gFx,gFy,gFz,ax,ay,az,wx,wy,wz", lines_of(stamps, values))


PEOPLE = {
    "José": (sensor_logger("ios"), ["Walking", "Sitting", "Lying down"]),
    ZOE: (physics_toolbox_with_ios_signs, ["walking ", "sitting", "lying down"]),
    "ann": (phyphox, ["walking", "Sitting"]),
    "Bo Li": (sensor_logger("android"), ["WALKING", "sitting", "lying-down"]),
}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    root, random = tmp_path / "my étude", np.random.default_rng(0)
    for person, (save, folders) in PEOPLE.items():
        for folder, (down, stride) in zip(folders, ACTIVITIES.values(), strict=False):
            (root / person / folder).mkdir(parents=True)
            steps = stride * np.sin(2 * np.pi * random.uniform(1.7, 2.1) * TIMES[:, None] + np.arange(6))
            signal = (steps + random.normal(0, 0.1, steps.shape)) * np.repeat([1, 0.3], 3)
            save(root / person / folder, signal[:, :3], np.tile(down, (len(TIMES), 1)), signal[:, 3:])
    (root / ".DS_Store").write_bytes(b"\0\0\0\1Bud1")
    write(root / "study notes.txt", "Ann could not lie down.")
    write(root / "participants.csv", "name,age,height", "José,34,178", "ann,45,170")
    [take] = (root / "Bo Li/WALKING").iterdir()
    shutil.copy(take, take.with_stem(f"{take.stem} (1)"))
    return root


def edgehar(line):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.filterwarnings("ignore:Left out")
def test_phone_exports_become_a_report_and_a_model(study, tmp_path):
    found = json.loads(edgehar("inspect 'my étude' --json"))
    assert found["people"] == ["ann", "Bo Li", "José", "Zoë Müller"]
    assert (found["classes"], found["recordings"]) == (["lying_down", "sitting", "walking"], 11)
    signs, copy = found["warnings"]
    assert "(1).zip is a copy of" in copy

    write(study / "edgehar.ini", re.findall(r"'(\[.*?\]|signs = ios)'", signs))
    assert json.loads(edgehar("inspect 'my étude' --json"))["warnings"] == [copy]

    flags = "--model phaser --data 'my étude' --int8 --epochs 3 --preset tiny"
    scores = json.loads(edgehar(f"evaluate {flags} --folds 2 --report report.html --json"))
    assert scores["new_wearers"] and min(row["accuracy"] for row in scores["people"]) > 0.9
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    assert "on 4 people it has never seen" in page and "Zoë Müller" in page

    edgehar(f"export {flags} --out model")
    [day] = json.loads(edgehar(f"predict model 'my étude/{ZOE}/lying down' --json"))["days"]
    assert max(day["minutes"], key=day["minutes"].get) == "lying_down"
