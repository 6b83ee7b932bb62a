from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from edgehar import EdgeharError
from edgehar.data import load_dataset
from edgehar.sources import Block, Source, open_source, record, recorder
from edgehar.sources.base import Settings
from tests.graphs import CHANNELS
from tests.sources.senders import csv_of, motion

SAMPLES = motion(1000) * np.float32(1.0001)


class Device(Source):
    """Gives ten samples at a time, from each (first, last, rate) in turn, with a break between them."""

    def __init__(self, *stretches):
        super().__init__("the device", Settings())
        self._stretches = stretches or [(0, 1000, 50)]

    def _read(self):
        for number, (first, last, rate_hz) in enumerate(self._stretches):
            for at in range(first, last, 10):
                times = 100 * number + np.arange(at, at + 10) / rate_hz
                yield Block(SAMPLES[at : at + 10], times, CHANNELS, rate_hz, at == first)


def test_training_reads_back_exactly_what_was_recorded(tmp_path):
    record(Device(), tmp_path, "Zoë", "Walk up", countdown=0)
    (recording,) = load_dataset(tmp_path).recordings
    assert (recording.person, recording.classes, recording.rate_hz) == ("Zoë", ("walk_up",), 50)
    assert_array_equal(recording.samples, SAMPLES)


def test_the_countdown_is_not_saved_and_the_seconds_asked_for_are(tmp_path):
    told = []
    saved = record(Device(), tmp_path, "ann", "walk", seconds=4.1, countdown=3, on_time=told.append)
    (recording,) = load_dataset(tmp_path).recordings
    assert saved.samples == 205 and saved.seconds == 4.1
    assert_array_equal(recording.samples, SAMPLES[159:364])
    assert told[0] == pytest.approx(-3) and told[-1] == pytest.approx(4.1) and told == sorted(told)


def test_a_file_loses_nothing_to_the_countdown(tmp_path):
    (tmp_path / "in.csv").write_text(csv_of(motion(60)))
    assert record(open_source(tmp_path / "in.csv"), tmp_path / "out", "ann", "walk").samples == 60


@pytest.mark.parametrize(("speed", "lost"), [(1, 256), (10, 0)], ids=["live", "a replay"])
def test_a_pipe_loses_the_countdown_only_if_it_keeps_time_with_the_clock(tmp_path, monkeypatch, speed, lost):
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(recorder, "time", clock)

    class Pipe(Device):
        is_live = None

        def _read(self):
            for first, last in pairwise([0, *range(106, 1000, 8), 1000]):
                clock.monotonic = lambda last=last: last / 50 / speed
                yield Block(SAMPLES[first:last], np.arange(first, last) / 50, CHANNELS, 50, not first)

    assert record(Pipe(), tmp_path, "ann", "walk").samples == pytest.approx(1000 - lost, abs=8 * bool(lost))


def test_no_window_can_span_a_break_and_a_new_rate_starts_a_new_file(tmp_path):
    source = Device((0, 300, 50), (300, 600, 50), (600, 1000, 80))
    assert len(record(source, tmp_path, "ann", "walk", countdown=0).files) == 2
    recordings = load_dataset(tmp_path).recordings
    assert_allclose(sorted(recording.seconds for recording in recordings), [5, 6, 6])


def test_an_earlier_take_is_never_overwritten(tmp_path):
    files = {record(Device(), tmp_path, "ann", "walk", countdown=0, seconds=1).files[0] for _ in range(3)}
    assert len(files) == 3 and all(len(file.read_text().splitlines()) == 52 for file in files)


@pytest.mark.parametrize("name", ["", "..", "../up", "a/b", "a\\b", ".hidden", "tab\there"])
def test_a_name_that_is_no_plain_folder_is_refused(tmp_path, name):
    with pytest.raises(EdgeharError, match="cannot name a folder"):
        record(Device(), tmp_path / "out", name, "walk")
    assert not any(tmp_path.iterdir())


def test_a_source_that_ends_within_the_countdown_leaves_nothing_behind(tmp_path):
    with pytest.raises(EdgeharError, match="Nothing was saved"):
        record(Device((0, 100, 50)), tmp_path, "ann", "walk")
    assert not any(tmp_path.iterdir())
