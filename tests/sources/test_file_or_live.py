"""The same samples give the same answer from a file, from a pipe, and pushed with their stamps."""

import os
import threading

import numpy as np
import pytest

from edgehar import Recognizer
from edgehar.data import open_recording
from edgehar.pipeline.timeline.activities import predict
from edgehar.sources import open_source, recognise
from tests.live import doing, trained_bundle

pytestmark = pytest.mark.filterwarnings("ignore::edgehar.InputWarning")

ROWS = np.arange(1000)
FAULTS = {
    "jitter": lambda ticks: ticks,
    "lost samples": lambda ticks: ticks[ROWS % 37 != 36],
    "a gap": lambda ticks: np.delete(ticks, slice(400, 470)),
    "swapped rows": lambda ticks: ticks[ROWS + (ROWS % 200 == 20) - (ROWS % 200 == 21)],
    "rows sent twice": lambda ticks: np.repeat(ticks, 1 + (ROWS % 50 == 9)),
}
STAMPS = {
    "true stamps": lambda ticks: ticks,
    "a stray stamp": lambda ticks: ticks + 10**6 * (np.arange(len(ticks)) == 700),
    "shared stamps": lambda ticks: ticks[np.arange(len(ticks)) - (np.arange(len(ticks)) % 90 == 60)],
}


@pytest.mark.parametrize("stamps", STAMPS)
@pytest.mark.parametrize("fault", FAULTS)
def test_uneven_samples_give_the_same_confidences_by_every_way_in(tmp_path, fault, stamps):
    bundle, rng = trained_bundle(), np.random.default_rng(0)
    fine = np.concatenate([doing("walk", 10, rate_hz=1000), doing("row", 10, rate_hz=1000)])
    ticks = FAULTS[fault](20 * ROWS + rng.integers(-6, 7, 1000) * (ROWS > 0))
    samples, times = fine[ticks], STAMPS[stamps](ticks) / 1000
    path, header = tmp_path / "take.csv", ",".join(["time_s", *bundle.channels])
    np.savetxt(path, np.c_[times, samples], "%.9g", ",", header=header, comments="")

    pieces = list(predict(Recognizer(bundle, smooth=False), open_recording(path)))
    recognizer = Recognizer(bundle, smooth=False)
    ways = [[p for sample, time in zip(samples, times, strict=True) for p in recognizer.push(sample, time)]]
    if hasattr(os, "mkfifo"):
        os.mkfifo(pipe := tmp_path / "pipe")
        threading.Thread(target=pipe.write_bytes, args=[path.read_bytes()], daemon=True).start()
        source = open_source(pipe, bundle.channels)
        ways.append([p for _, made in recognise(bundle, source, smooth=False) for p in made])
    for made in ways:
        assert [p.time for p in made] == pytest.approx(np.concatenate([piece.time for piece in pieces]))
        wanted = np.concatenate([piece.confidence for piece in pieces])
        assert [p.confidence for p in made] == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("chunk", [1, 7, 500])
def test_a_short_run_of_nan_is_interpolated_as_in_a_file(tmp_path, chunk):
    bundle, samples, times = trained_bundle(), doing("walk", 10), np.arange(500) / 50
    samples[[60, 200, 201, 202], 1] = samples[300:310] = np.nan
    path, header = tmp_path / "take.csv", ",".join(["time_s", *bundle.channels])
    np.savetxt(path, np.c_[times, samples], "%.9g", ",", header=header, comments="")
    filed = [piece.confidence for piece in predict(Recognizer(bundle, smooth=False), open_recording(path))]
    recognizer, starts = Recognizer(bundle, smooth=False), range(0, 500, chunk)
    made = [p for at in starts for p in recognizer.push(samples[at : at + chunk], times[at : at + chunk])]
    assert [p.confidence for p in made] == pytest.approx(np.concatenate(filed), abs=1e-4)
