"""One recording to sums over epochs: a short pass for the calibration, and a whole one for the figures."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress
from edgehar.data import Chunk, RecordingFile
from edgehar.data.provenance import Provenance
from edgehar.data.reading.dates import seconds_of
from edgehar.data.reading.recording.origins import origin_of
from edgehar.data.reading.recording.recording_file import Reading, expected_seconds
from edgehar.pipeline.summary.behaviour import Behaviour
from edgehar.pipeline.summary.calibration import TOLERATED_MG, Calibration, calibration_of
from edgehar.pipeline.summary.columns import ENMO, INACTIVE, LIGHT, MVPA, NOT_WORN, VIGOROUS, WORN, Sums
from edgehar.pipeline.summary.definitions import Definitions
from edgehar.pipeline.summary.epochs import EpochTable, Measured
from edgehar.pipeline.summary.intensity import Intensity, NonWear
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.channels import placement_of, quantity_of, vectors
from edgehar.runtime.input.interpolation import grid_rate


def measure(
    recording: RecordingFile, model: Bundle, definitions: Definitions, progress: Progress
) -> Measured:
    """Doubts about the recording do not name it."""
    channels, axes = _channels(recording, model)
    reading, at_rest = Reading(recording, channels), Reading(recording, [channels[axis] for axis in axes])
    reading.refuse_problems()
    if at_rest.gravity is False:
        raise EdgeharError(f"{recording.name} has no gravity in its acceleration, which ENMO and wear need.")
    own_rate = reading.own_rate()
    rate = grid_rate(own_rate, model.rate_hz, exact=False)
    for message in reading.doubts() + reading.slowness(model.rate_hz):
        doubt(message)
    if (provenance := Provenance.within(model.about)).settings:
        provenance.check_reading([("This recording", origin_of(reading))])
    calibration = Calibration(why_not="it was turned off")
    if definitions.autocalibrate:
        calibration = calibration_of(_sound_rows(at_rest), at_rest.own_rate(), definitions.still_mg)

    layout = Sums(model, definitions)
    table = EpochTable(definitions.epoch_seconds, len(layout.columns))
    intensity, non_wear = Intensity(table, rate, definitions), NonWear(rate, definitions)
    behaviour = Behaviour(table, rate, model, layout)
    zero = seconds_of(recording.start) if recording.start else 0.0
    set_backs, behind, hours = [], 0.0, round(expected_seconds(recording) / 3600)
    for chunk in _sound_chunks(reading, rate):
        time, acc = zero + chunk.time, calibration.in_g(chunk.samples.T[axes])
        intensity.add(time, acc)
        non_wear.add(time, acc)
        behaviour.add(time, chunk.samples[:, : len(model.channels)], chunk.fresh)
        if chunk.set_back != behind:
            set_backs.append((time, chunk.set_back - behind))
            behind = chunk.set_back
        if hours > 1:
            progress("Hours", min(int(reading.seconds / 3600), hours), hours)
    intensity.finish()
    times, sums = table.finish()
    if not len(times):
        raise EdgeharError(f"{recording.name} holds less than a tenth of a second of signal.")
    unworn = np.flatnonzero(np.isin(times, non_wear.finish()))
    sums[unworn, NOT_WORN] = sums[unworn, WORN]
    sums[unworn[:, None], [WORN, ENMO, MVPA, INACTIVE, LIGHT, VIGOROUS]] = 0
    behaviour.finish(times, sums, definitions.epoch_seconds)
    if hours > 1:
        progress("Hours", hours, hours)

    for message in reading.findings() + behaviour.doubts():
        doubt(message)
    if (error := calibration.error_after_mg or 0) >= TOLERATED_MG:
        doubt(
            f"At rest it reads {error:.0f} mg away from 1 g, which may bias ENMO by as much. That could not "
            f"be corrected, as {calibration.why_not}."
        )
    return Measured(recording.start, own_rate, times, sums, set_backs, calibration)


def _channels(recording: RecordingFile, model: Bundle) -> tuple[list[str], list[int]]:
    """The channels to read, with the model's first; and which three of them are the acceleration."""
    channels = list(model.channels)
    own = [[recording.channels[axis] for axis in axes] for axes in _accelerations(recording.channels)]
    if len(own) > 1 and not any(map(placement_of, channels)):
        places = [placement_of(names[0]) for names in own]
        place = next((place for place in places if "wrist" in place), places[0])
        doubt(f"Of its {len(places)} sensors, only the one at {place} was summarised.")
        channels = [f"{place}.{name}" for name in channels]
    if not _accelerations(channels):
        if not own:
            raise EdgeharError(
                f"{recording.name} lacks three axes of acceleration, which ENMO and wear need."
            )
        channels += [name for name in own[0] if name not in channels]
    return channels, _accelerations(channels)[0]


def _accelerations(channels: list[str] | tuple[str, ...]) -> list[list[int]]:
    return [list(axes) for axes in vectors(channels) if quantity_of(channels[axes[0]]) == "acc"]


def _sound_rows(reading: Reading) -> Iterator[NDArray[np.float32]]:
    with suppress(EdgeharError):  # the second pass meets the same fault, and tells of it
        yield from reading.rows()


def _sound_chunks(reading: Reading, rate_hz: float) -> Iterator[Chunk]:
    """As far as the file can be read. Days of signal are not given up for a fault at their end."""
    try:
        yield from (chunk for chunk in reading.chunks(rate_hz) if len(chunk.samples))
    except EdgeharError as error:
        if not reading.seconds:
            raise
        doubt(f"Only the first {timedelta(seconds=round(reading.seconds))} of it could be read. {error}")
