"""A maker records on a Raspberry Pi, trains on the desktop, copies the bundle back and runs it at boot."""

import csv
import json
import os
import shlex
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from itertools import cycle
from pathlib import Path

import numpy as np
import pytest

from tests.data.samples import G
from tests.journeys.test_researcher import edgehar
from tests.sources.senders import PATIENCE

pytest.importorskip("termios")

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "raspberry_pi"
# Where gravity points, and the size of the movement.
ACTIVITIES = {"squat": ([0, G, 0], 2.0), "push_up": ([G, 0, 0], 3.0), "background": ([0, 0, G], 0.0)}
# What makes this Python a Pi's: none of the desktop's packages, and a sensor on the bus.
SITE = """
import os, sys
sys.modules.update(dict.fromkeys(["torch", "onnx", "onnxruntime", "ai_edge_litert", "scipy", "pandas"]))
if wearer := os.environ.get("WEARER"):
    import numpy, smbus2
    from tests.sources import test_mpu6050 as mock
    mock.SAMPLES, chip = numpy.load(wearer), mock.Chip()
    chip.burst = 50
    smbus2.SMBus = lambda bus: chip
"""
# Stands in for `python3 -m venv FOLDER`, with edgehar installed already.
PYTHON3 = """#!/bin/sh
mkdir -p "$3/bin" && cd "$3/bin"
printf '#!/bin/sh\\n' > pip
printf '#!/bin/sh\\nexec "%s" "$@"\\n' "$REAL_PYTHON" > python
printf '#!/bin/sh\\nexec "%s" -c "from edgehar.cli.app import main; main()" "$@"\\n' "$REAL_PYTHON" > edgehar
chmod +x pip python edgehar
"""


def doing(activity, seed=0):
    """20 s at 50 Hz, [time, channel] in SI units."""
    down, size = ACTIVITIES[activity]
    waves = size * np.sin(2 * np.pi * 1.5 * np.arange(1000)[:, None] / 50 + np.arange(6))
    noise = np.random.default_rng(seed).normal(0, 0.1, waves.shape)
    return (waves + noise) * np.repeat([1, 0.3], 3) + [*down, 0, 0, 0]


class Pi:
    """A device install below `root`."""

    def __init__(self, root):
        self.root = root
        (root / "tools").mkdir(parents=True)
        (root / "tools/sitecustomize.py").write_text(SITE)
        (root / "tools/python3").write_text(PYTHON3)
        (root / "tools/python3").chmod(0o755)
        self.environment = os.environ | {
            "DESTDIR": str(root),
            "REAL_PYTHON": sys.executable,
            "PATH": f"{root}/tools:{root}/usr/local/bin:{os.defpath}",
            "PYTHONPATH": f"{root}/tools:{ROOT}",
        }

    def start(self, line, wearer=None):
        environment = self.environment
        if wearer is not None:
            np.save(self.root / "wearer.npy", wearer)
            environment = environment | {"WEARER": str(self.root / "wearer.npy")}
        return subprocess.Popen(shlex.split(line), env=environment, stdout=subprocess.PIPE, text=True)

    def run(self, line, wearer=None):
        with self.start(line, wearer) as process:
            output = process.communicate(timeout=PATIENCE)[0]
        assert process.returncode == 0
        return output

    def first_line(self, line, wearer=None):
        """Then it is stopped as systemd would stop it."""
        with self.start(line, wearer) as process:
            watchdog = threading.Timer(PATIENCE, process.kill)
            watchdog.start()
            first = process.stdout.readline()
            process.terminate()
            process.communicate()
            watchdog.cancel()
        assert process.returncode == 0
        return first.strip()

    def install(self, bundle):
        return self.run(shlex.join([str(EXAMPLE / "install.sh"), str(bundle)]))

    def unit_command(self):
        unit = (self.root / "etc/systemd/system/edgehar.service").read_text()
        [line] = (line for line in unit.splitlines() if line.startswith("ExecStart="))
        words = line.removeprefix("ExecStart=").split()
        return shlex.join(f"{self.root}{word}" if word.startswith("/") else word for word in words)


@contextmanager
def board_printing_counts(samples):
    """The port of a board that prints `millis()` and an MPU-6050's raw counts, faster than real time."""
    import tty

    board, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(board, False)
    counts = np.c_[samples[:, :3] / G * 16384, np.degrees(samples[:, 3:]) * 131].round().astype(int)
    done = threading.Event()

    def sketch():
        for number, row in enumerate(cycle(counts)):
            if done.wait(0.004):
                return
            with suppress(BlockingIOError):  # nobody is listening yet
                os.write(board, "\t".join(map(str, [20 * number, *row])).encode() + b"\r\n")

    thread = threading.Thread(target=sketch)
    thread.start()
    try:
        yield os.ttyname(port)
    finally:
        done.set()
        thread.join()
        os.close(board)
        os.close(port)


@pytest.mark.filterwarnings("ignore:Nobody could be spared")
def test_activities_recorded_on_a_pi_are_logged_at_boot(bundle_path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pi = Pi(tmp_path / "pi")
    assert "Engine:" in pi.install(bundle_path)
    stream = "edgehar stream pi/opt/edgehar/bundle --source mpu6050 --json"
    assert json.loads(pi.first_line(stream, doing("squat")))["label"] not in ACTIVITIES

    for activity in ACTIVITIES:
        flags = f"--person ann --activity {activity} --out my-data --seconds 18 --countdown 1"
        assert "Saved 18.0 s at 50 Hz" in pi.run(f"edgehar record --source mpu6050 {flags}", doing(activity))
    assert json.loads(edgehar("inspect my-data --json"))["warnings"] == []
    edgehar("export --model phaser --int8 --data my-data --epochs 3 --preset tiny")

    pi.install("phaser-int8")
    log = pi.root / "var/lib/edgehar/activities.csv"
    log.parent.mkdir(parents=True)  # systemd's StateDirectory
    assert pi.first_line(pi.unit_command(), doing("squat", seed=1)) == "squat"
    with board_printing_counts(doing("push_up", seed=2)) as port:
        source = f"serial:{port} --acc-unit '1/16384 g' --gyro-unit '1/131 deg/s'"
        assert pi.first_line(pi.unit_command().removesuffix("mpu6050") + source) == "push_up"
    assert [row["activity"] for row in csv.DictReader(log.read_text().splitlines())] == ["squat", "push_up"]
