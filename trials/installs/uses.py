"""What a user does with an installed edgehar, each with a check of the result."""

import json
import math
import random
from pathlib import Path

EXTRAS = "train,onnx,tflite"
ENGINES = "native", "tflite", "onnx", "numpy"
FILES = {"model.edgehar", "graph.bin", "c/", "stream.onnx", "window.onnx", "stream.tflite", "window.tflite"}
HEADER = "time,acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z"
RATE_HZ = 50
AT_REST = 0, 0, 9.81, 0, 0, 0
TOLERANCE = 0.1  # on each score
# Bundles of a small data set, with the flags that export each.
BUNDLES = {
    "phaser-int8": ["--model", "phaser", "--int8", "--epochs", "3"],
    "ci-int8": ["--model", "ci", "--int8", "--epochs", "1"],
    "whole-window": ["--model", "asam", "--epochs", "1"],
}


def table(samples):
    rows = (",".join(map(str, [number / RATE_HZ, *sample])) for number, sample in enumerate(samples))
    return "\n".join([HEADER, *rows, ""])


def write_recordings(folder, people, pitches_hz):
    """Made-up activities, which differ in their pitch."""
    noise = random.Random(0)
    for person in people:
        for activity, pitch_hz in pitches_hz.items():
            angles = (2 * math.pi * pitch_hz * number / RATE_HZ for number in range(30 * RATE_HZ))
            samples = [
                [rest + math.sin(angle + axis) + noise.gauss(0, 0.2) for axis, rest in enumerate(AT_REST)]
                for angle in angles
            ]
            (folder / person / activity).mkdir(parents=True, exist_ok=True)
            (folder / person / activity / "take.csv").write_text(table(samples), "utf-8")


def export(environment, *flags):
    """What it reports. Export itself runs each file that it writes."""
    return json.loads(environment.run("edgehar", "export", *flags, "--json").stdout)


def export_small(workshop, environment, name):
    write_recordings(workshop.folder / "recordings", "abcd", {"stroll": 1, "jog": 2.5, "shake": 6})
    return export(environment, *BUNDLES[name], "--data", "../recordings", "--out", name)


def bundles(workshop, *names):
    """Their folders, exported with today's libraries. Ask for them before making an environment."""
    (folder := workshop.folder / "bundles").mkdir(exist_ok=True)
    if absent := [name for name in names if not (folder / name).exists()]:
        environment, pins = workshop.environment(), workshop.source / "constraints.txt"
        environment.install(f"{workshop.wheel}[{EXTRAS}]", "--constraint", pins)
        for name in absent:
            export_small(workshop, environment, name)
            (environment.work / name).rename(folder / name)
    return [folder / name for name in names]


def stream(environment, bundle, engines):
    """Each engine names the bundle's known window rightly, and goes on to give the scores of the first."""
    known = json.loads((environment.work / bundle / "known.json").read_bytes())
    source, wanted = table(known["samples"] * 4), None
    for engine in engines:
        flags = "--source", "-", "--units", "m/s2,rad/s", "--engine", engine, "--no-smooth", "--json"
        lines = environment.run("edgehar", "stream", bundle, *flags, given=source).stdout.splitlines()
        scores = [json.loads(line)["scores"] for line in lines]
        assert len(scores) >= 4, f"{engine} made {len(scores)} decisions on four windows"
        assert max(scores[0], key=scores[0].get) == known["label"], f"{engine} misnames the known window"
        wanted = wanted or scores
        worst = max(abs(a[name] - b[name]) for a, b in zip(scores, wanted, strict=True) for name in a)
        assert worst <= TOLERANCE, f"{engine} is {worst} from {engines[0]}"


def run_window_file(environment, file):
    """As an app would, without edgehar."""
    environment.run("python", Path(__file__).with_name("app.py"), file)


def calibrate(environment, bundle):
    """A new activity becomes a class, and the wearer's bundle streams."""
    write_recordings(environment.work / "wearer", ["ada"], {"stroll": 1, "buzz": 15})
    done = environment.run("edgehar", "calibrate", bundle, "--data", "wearer", "--out", "ada", "--json")
    fit = json.loads(done.stdout)
    assert "buzz" in fit["classes"], fit["reason"]
    stream(environment, "ada", ["auto"])


def refused(environment, extra, *command):
    """A command that needs a missing extra says, in one line, what to install."""
    lines = environment.run("edgehar", *command, status=2, given=table([AT_REST] * 200)).stderr.splitlines()
    assert "pip install" in lines[-1] and extra in lines[-1].partition("pip install")[2], lines
