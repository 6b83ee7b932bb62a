"""What `record` stores: its format, and what a reader makes of a take that was cut short."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from edgehar import EdgeharError, InputWarning
from edgehar.data import load_dataset
from edgehar.sources import Block, record
from edgehar.sources.take import Take
from tests.graphs import CHANNELS
from tests.sources.test_recorder import SAMPLES, Device

FIXTURE = Path(__file__).parents[1] / "fixtures/recording-v1"


def take(folder, samples, rate_hz=50):
    block = Block(samples, np.arange(len(samples)) / rate_hz, CHANNELS, rate_hz)
    made = Take(folder / "ann/walk", block)
    made.write(block.samples, block.times)
    made.close()
    return made.path


def test_a_recording_of_format_1_still_gives_its_values():
    expected, dataset = json.loads(FIXTURE.with_suffix(".json").read_bytes()), load_dataset(FIXTURE)
    assert (list(dataset.channels), list(dataset.classes), dataset.rate_hz) == (
        expected["channels"],
        expected["classes"],
        expected["rate_hz"],
    )
    for recording, samples in zip(dataset.recordings, expected["stretches"], strict=True):
        assert recording.person == expected["person"]
        assert_array_equal(recording.samples, np.float32(samples))


def test_a_take_begins_as_the_fixture_does(tmp_path):
    (stored,) = FIXTURE.rglob("*.csv")
    assert take(tmp_path, SAMPLES).read_bytes().splitlines()[:2] == stored.read_bytes().splitlines()[:2]


def test_a_newer_recording_asks_for_an_upgrade(tmp_path):
    (file,) = shutil.copytree(FIXTURE, tmp_path / "data").rglob("*.csv")
    file.write_bytes(file.read_bytes().replace(b"format 1", b"format 2"))
    with pytest.raises(EdgeharError, match=r"format 2.*upgrade"):
        load_dataset(tmp_path / "data")


@pytest.mark.parametrize("rate_hz", [0.5, 1, 12.5, 1000])
def test_neither_the_rate_nor_the_units_of_a_take_are_guessed(tmp_path, rate_hz):
    samples = SAMPLES * np.float32([1, 1, 1, 30, 30, 30])  # as fast as deg/s usually are
    take(tmp_path, samples, rate_hz)
    (recording,) = load_dataset(tmp_path).recordings
    assert recording.rate_hz == rate_hz
    assert_array_equal(recording.samples, samples)


@pytest.mark.parametrize("lost", [2, 8, 30])
def test_a_take_cut_within_its_last_line_loses_that_line_and_says_so(tmp_path, lost):
    path = take(tmp_path, SAMPLES)
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.warns(InputWarning, match="left out"):
        assert_array_equal(load_dataset(tmp_path).recordings[0].samples, SAMPLES[:-1])


def test_a_take_of_one_sample_is_not_left_to_spoil_the_data_set(tmp_path):
    with pytest.raises(EdgeharError, match="Nothing was saved"):
        record(Device(), tmp_path, "ann", "walk", countdown=0, seconds=0.02)
    assert not list(tmp_path.rglob("*.csv"))
