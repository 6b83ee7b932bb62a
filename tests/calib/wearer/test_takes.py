import numpy as np
import pandas as pd
import pytest

from edgehar.data import Recording
from edgehar_calib.wearer.takes import wearer_windows
from tests.graphs import CHANNELS
from tests.live import doing, trained_bundle

SAMPLES = doing("walk", 10, rate_hz=100)
FRAME = pd.DataFrame(SAMPLES, columns=CHANNELS).iloc[:, ::-1]
TIMED = FRAME.assign(time_ms=10 * np.arange(1000))


def windows(take, rate_hz=None, **options):
    return wearer_windows(trained_bundle(), {"walk": take}, rate_hz, **options).samples


@pytest.mark.parametrize("axes", [None, "y,-x,z"])
def test_whatever_holds_a_take_gives_the_same_windows(tmp_path, axes):
    TIMED.to_csv(path := tmp_path / "walk.csv", index=False)
    wanted = windows(SAMPLES, 100, axes=axes)
    for take in FRAME, [FRAME], SAMPLES.tolist(), [SAMPLES.tolist()], SAMPLES[None]:
        np.testing.assert_array_equal(windows(take, 100, axes=axes), wanted)
    for take in TIMED, path, [str(path)], Recording(SAMPLES[:, ::-1], CHANNELS[::-1], 100):
        np.testing.assert_allclose(windows(take, axes=axes), wanted, atol=1e-4)


def test_declared_units_apply_to_a_frame_with_a_clock():
    in_degrees = TIMED.assign(**{name: np.degrees(TIMED[name]) for name in CHANNELS[3:]})
    np.testing.assert_allclose(windows(in_degrees, units="deg/s"), windows(SAMPLES, 100), atol=1e-4)
