"""The extension's twins of the slowest loops here. Each is None where the extension was not built."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float32]  # [channel, time]

interpolated: Callable[[NDArray[np.float64], Signal, float, int], Signal] | None
decimated: Callable[[Signal, NDArray[np.float32], int, int], Signal] | None
try:
    from edgehar.runtime._native import decimated, interpolated
except ImportError:
    interpolated = decimated = None
