"""Made-up signal for the built-in bundle, so that the package holds no samples of the public sets."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.bundle import Bundle
from edgehar.runtime.input.units import GRAVITY
from edgehar_export.known import KNOWN_FILE, REPLAY_FILE, known_file, replay_file

_GAITS = (1.0, 0.0), (1.8, 2.5), (2.7, 9.0)  # steps a second and their size in m/s²: rest, a walk and a run
_SECONDS = 20  # of each


def _gait(cadence: float, size: float, rate_hz: float) -> NDArray[np.float64]:
    """[time, axis]. The body bounces and surges with each step, and sways with each stride."""
    phase = 2 * np.pi * cadence * np.arange(_SECONDS * rate_hz) / rate_hz
    sway, surge = 0.3 * np.sin(phase / 2), 0.5 * np.cos(phase)
    bounce = np.sin(phase) + 0.35 * np.sin(2 * phase + 1)
    return size * np.column_stack([sway, surge, bounce]) + [0, 0, GRAVITY]


def with_made_up_signal(bundle: Bundle) -> Bundle:
    gaits = np.array([_gait(cadence, size, bundle.rate_hz) for cadence, size in _GAITS])
    gaits = (gaits + np.random.default_rng(0).normal(0, 0.05, gaits.shape)).astype(np.float32)
    files = {
        KNOWN_FILE: known_file(bundle, gaits[:, : bundle.network.window]),
        REPLAY_FILE: replay_file(bundle, gaits, np.arange(len(gaits))),
    }
    return replace(bundle, files={**bundle.files, **files}, about={**bundle.about, "made_up_signal": True})
