"""A run's arrays come back from its folder as they were, however they lay in memory."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from edgehar.data import Dataset
from edgehar.train import TrainOptions, load_run, train
from tests.wearers import swings


@pytest.mark.parametrize("order", ["C", "F"])  # the second is how pandas and MATLAB give a table
def test_a_saved_run_has_the_signal_and_windows_that_it_had(order, tmp_path):
    recordings = tuple(replace(r, samples=np.asarray(r.samples, order=order)) for r in swings().recordings)
    run = train(Dataset(recordings), TrainOptions(kind="asam", epochs=1), tmp_path / "run")
    loaded = load_run(tmp_path / "run")
    pairs = [(getattr(run, part), getattr(loaded, part)) for part in ("calibration", "validation", "test")]
    pairs.append((run.signal.windows(run.window).cut(), loaded.signal.windows(run.window).cut()))
    for before, after in pairs:
        assert_array_equal(after.samples, before.samples)
        assert_array_equal(after.labels, before.labels)
