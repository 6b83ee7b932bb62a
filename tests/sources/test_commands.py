"""`edgehar stream` and `edgehar record`, each as a process of its own."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from edgehar import Recognizer
from edgehar.data import load_dataset
from tests.live import doing, trained_bundle
from tests.sources.senders import PATIENCE, csv_of, lines_of, motion, until

SAMPLES = motion(640)


@pytest.fixture
def start():
    started = []

    def edgehar(*arguments):
        command = [sys.executable, "-c", "from edgehar.cli.app import main; main()", *map(str, arguments)]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        started.append(subprocess.Popen(command, text=True, bufsize=1, **pipes))
        return started[-1]

    yield edgehar
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def recording(tmp_path):
    (tmp_path / "walk.csv").write_text(csv_of(SAMPLES))
    return tmp_path / "walk.csv"


def test_a_file_and_standard_input_give_the_recognizers_decisions(start, bundle_path, recording):
    options = "--json", "--hop", 64, "--engine", "numpy"
    replayed, _ = start("stream", bundle_path, "--source", recording, *options).communicate()
    piped, _ = start("stream", bundle_path, "--source", "-", *options).communicate(recording.read_text())
    lines, expected = (
        list(map(json.loads, replayed.splitlines())),
        Recognizer(bundle_path, hop=64).push(SAMPLES),
    )
    assert piped == replayed
    for key in "time", "label", "known", "started", "ended":
        assert [line[key] for line in lines] == [getattr(prediction, key) for prediction in expected]
    assert_allclose(
        [list(line["scores"].values()) for line in lines], [p.scores for p in expected], atol=1e-4
    )


def test_strange_movement_is_unknown_and_smoothing_can_be_turned_off(start, tmp_path):
    bundle = trained_bundle()
    samples = np.concatenate([doing(activity, 6) for activity in ("walk", "run", "wave")]).round(2)
    bundle.write(tmp_path)
    printed = []
    for flag, smooth in ("--smooth", True), ("--no-smooth", False):
        out, _ = start("stream", tmp_path, "--source", "-", "--hop", 8, flag).communicate(csv_of(samples))
        printed.append([line.split("\t")[1] for line in out.splitlines()])
        expected = Recognizer(bundle, hop=8, smooth=smooth).push(samples)
        assert printed[-1] == [prediction.activity or "unknown" for prediction in expected]
    assert printed[0] != printed[1] and (printed[0][0], printed[0][-1]) == ("walk", "unknown")


def test_declared_units_and_rate_give_the_same_labels(start, bundle_path):
    doubled = motion(1280, 100) / np.repeat([9.80665 / 1000, np.pi / 180], 3)
    process = start("stream", bundle_path, "--source", "-", "--units", "mg,deg/s", "--rate", 100, "--json")
    lines = list(map(json.loads, process.communicate("\n".join(lines_of(doubled)))[0].splitlines()))
    expected = Recognizer(bundle_path).push(SAMPLES)[:-1]  # the resampler still holds the last samples
    assert [line["label"] for line in lines] == [prediction.label for prediction in expected]


def test_decisions_are_flushed_as_they_come_and_ctrl_c_ends_cleanly(start, bundle_path):
    process, rows = start("stream", bundle_path, "--source", "-"), csv_of(SAMPLES).splitlines(keepends=True)
    process.stdin.write("".join(rows[:129]))
    assert process.stdout.readline().startswith("2.56\t")
    process.stdin.write("".join(rows[129:161]))
    assert process.stdout.readline().startswith("3.20\t")
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) == 0 and "Traceback" not in process.stderr.read()


def test_a_reader_that_leaves_ends_the_stream_quietly(start, bundle_path, recording):
    process = start("stream", bundle_path, "--source", recording, "--speed", 4)
    process.stdout.readline()
    process.stdout.close()
    process.wait(PATIENCE)
    assert not any(word in process.stderr.read() for word in ["Error", "Exception"])


def test_input_shorter_than_a_window_says_so(start, bundle_path):
    process = start("stream", bundle_path, "--source", "-")
    out, errors = process.communicate(csv_of(SAMPLES[:50]))
    assert process.returncode == 2 and not out and "2.56 s" in errors


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda n: n.name)
def test_a_recording_survives_however_it_is_ended(start, tmp_path, number):
    process = start(
        "record", "--source", "-", "--person", "ann", "--activity", "walk", "--out", tmp_path, "--json"
    )
    process.stdin.write(csv_of(SAMPLES))
    until(lambda: any(file.read_text().count("\n") == 642 for file in tmp_path.glob("ann/walk/*.csv")))
    process.send_signal(number)
    if process.wait(PATIENCE) != -signal.SIGKILL:
        assert process.returncode == 0 and json.loads(process.stdout.read())["samples"] == 640
    assert_allclose(load_dataset(tmp_path).recordings[0].samples, SAMPLES)
