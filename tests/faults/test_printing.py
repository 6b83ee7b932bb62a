"""Standard output that is closed, full or narrow. The interpreter's own exit is part of these tests."""

import os
import shlex
import signal
import subprocess
import sys

import pytest
import typer

from tests.faults.processes import PATIENCE, run
from tests.faults.scene import LONG
from tests.sources.senders import csv_of

EDGEHAR = shlex.join([sys.executable, "-c", "from edgehar.cli.app import main; main()"])
STREAM = "stream 'пакет 1' --source 'βόλτα 1.csv'"
LINES = ["--help", STREAM, "predict 'пакет 1' 'βόλτα 1.csv' --json", "inspect 'données 1'"]


def shell(scene, line, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": PATIENCE} | options
    return subprocess.run(f"exec {EDGEHAR} {line}", shell=True, cwd=scene.home, **options)


@pytest.fixture
def unread():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("line", LINES)
def test_a_reader_that_left_is_no_error(scene, unread, line):
    done = shell(scene, line, stdout=unread)
    assert done.returncode == 0 and b"rror" not in done.stderr, done.stderr


def test_a_live_stream_ends_when_its_reader_leaves(scene, unread):
    reader, writer = os.pipe()  # which stays open, as a sensor would
    with os.fdopen(reader, "rb") as source, os.fdopen(writer, "wb") as sensor:
        sensor.write(csv_of(LONG[:400]).encode())
        sensor.flush()
        assert shell(scene, "stream 'пакет 1' --source -", stdin=source, stdout=unread).returncode == 0


@pytest.mark.parametrize("line", LINES)
def test_output_lost_to_a_full_disk_is_an_error(scene, line):
    done = shell(scene, f"{line} > /dev/full")
    assert done.returncode == 2 and done.stderr.endswith(
        b"Error: standard output: No space left on device.\n"
    )


@pytest.mark.parametrize(
    ("line", "status"), [(f"{STREAM} >&- 2>&-", 0), ("stream nothing --source - 2> /dev/full", 2)]
)
def test_the_status_is_right_with_nowhere_to_print(scene, line, status):
    assert shell(scene, line).returncode == status


def test_ctrl_c_before_the_command_is_parsed_is_quiet(tmp_path):
    ended = run(tmp_path, "--help", interrupt_typer)
    assert (ended.status, ended.errors) == (130, "")


def interrupt_typer():
    typer.main.get_command = lambda _: signal.raise_signal(signal.SIGINT)


def test_names_that_the_encoding_lacks_are_spelt_out(scene):
    done = shell(scene, "inspect 'données 1'", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0 and rb"\u674e" in done.stdout
