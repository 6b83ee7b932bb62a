"""The native engine: the C runtime as an extension."""

import os
from typing import TYPE_CHECKING

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.decision.prediction import Prediction
from edgehar.runtime.engines.base import Setup

if TYPE_CHECKING:
    from edgehar.runtime._native import Stream


def available_kernels() -> list[str]:
    """The sets of kernels that this processor runs, fastest first. The last is `plain`."""
    try:
        from edgehar.runtime._native import kernels
    except ImportError as error:
        raise EdgeharError(
            f"The native engine was not built when edgehar was installed ({error}). Install a C compiler and "
            "Python's headers (on Debian: sudo apt install gcc python3-dev), then install edgehar again. "
            "The numpy engine gives the same answers meanwhile."
        ) from error
    return kernels()


# Named as the other engines' classes are. The extension's own object is returned, with nothing around it,
# because Python calls the methods of a C type faster than those of its subclass.
def NativeStream(bundle: Bundle, setup: Setup, kernels: str | None = None) -> "Stream":
    """A stream on the named kernels, or on those that EDGEHAR_KERNELS names, or else on the fastest."""
    available = available_kernels()
    kernels = kernels or os.environ.get("EDGEHAR_KERNELS") or available[0]
    if kernels not in available:
        raise EdgeharError(f"There are no {kernels!r} kernels here. Use one of: {', '.join(available)}.")
    from edgehar.runtime._native import Stream

    gains, order = np.asarray(setup.gains, np.float32).tobytes(), np.array(setup.order, np.uint16).tobytes()
    try:
        return Stream(
            bundle.model_file,
            setup.hop,
            gains,
            order,
            kernels,
            tuple(bundle.classes),
            bundle.rate_hz,
            Prediction,
            setup.smooth,
        )
    except ValueError as error:
        raise EdgeharError(f"The native engine cannot run this model: {error}.") from error
