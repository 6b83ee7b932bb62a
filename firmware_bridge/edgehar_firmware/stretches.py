"""The recorded samples that a board is tried on."""

from os import PathLike

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data import ReadOptions, open_recording
from edgehar.runtime.bundle import Bundle
from edgehar_export.known import REPLAY_FILE, replay
from edgehar_firmware.protocol import Stretch

MOST_VALUES = 1 << 20  # an hour of six channels at 50 Hz
_SAME_RATE = 0.02  # as far as a sensor's clock strays


def stretches_of(
    bundle: Bundle, recording: str | PathLike[str] | None, reading: ReadOptions | None
) -> list[Stretch]:
    """The bundle's replay, or else the recording, cut at its gaps."""
    if recording is None:
        if reading not in (None, ReadOptions()):
            raise EdgeharError("The flags for reading files go with --recording FILE.")
        if REPLAY_FILE not in bundle.files:
            raise EdgeharError(f"This bundle has no {REPLAY_FILE}. Give samples with --recording FILE.")
        return [replay(bundle)]
    window = bundle.graph.window
    most = left = max(MOST_VALUES // len(bundle.channels), 2 * window)
    parts: list[list[NDArray[np.float32]]] = []
    opened = open_recording(recording, reading)
    for chunk in opened.chunks(channels=bundle.channels, rate_hz=bundle.rate_hz):
        if chunk.fresh:
            parts.append([])
        parts[-1].append(chunk.samples[:left])
        left -= len(chunk.samples)
        if left < 0:
            message = f"Only the first {most / bundle.rate_hz:,.0f} s of {recording} are used."
            doubt(message)
            break
    stretches = [whole for whole in map(np.concatenate, parts) if len(whole) >= window]
    if not stretches:
        raise EdgeharError(
            f"{recording} has no unbroken {window / bundle.rate_hz:.3g} s, which one decision takes."
        )
    logged, wanted = opened.rate_hz, bundle.rate_hz
    if abs(logged / wanted - 1) > _SAME_RATE:
        # The check passes all the same, as it is the desktop that resamples.
        message = (
            f"{recording} is at {logged:.4g} Hz, and was resampled for this check. The C does not resample: "
            f"give it {wanted:g} samples a second, or train with --model-rate {logged:.4g}."
        )
        doubt(message)
    return stretches
