"""Recordings from different sensors, made alike, so that a model cannot tell the class from the sensor."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data.channel_faults import ChannelFaults
from edgehar.data.names import listed
from edgehar.data.recording import Recording
from edgehar.runtime.channels import quantity_of, sensor_of, unit_of, vectors
from edgehar.runtime.input.resampling import resample
from edgehar.runtime.input.units import GRAVITY

Sets = dict[str, Sequence[Recording]]  # by name

_REACH = 12  # samples on each side that the smoothing filter sees


def common_channels(sets: Sets) -> tuple[tuple[str, ...], str]:
    """The channels that every set has, and a note on the others."""
    has = {name: recordings[0].channels for name, recordings in sets.items()}
    every = dict.fromkeys(channel for channels in has.values() for channel in channels)
    shared = tuple(channel for channel in every if all(channel in channels for channels in has.values()))
    if not shared:
        each = "; ".join(f"{name} has {listed(channels, 6)}" for name, channels in has.items())
        raise EdgeharError(f"The data sets have no channel in common: {each}.")
    if len(shared) == len(every):
        return shared, ""
    lacking = listed(name for name, channels in has.items() if len(channels) < len(every))
    dropped = listed(channel for channel in every if channel not in shared)
    return shared, f"Only {listed(shared)} are used, because {lacking} cannot give {dropped}."


def check_gravity(sets: Sets) -> None:
    sizes = {name: _mean_acceleration(recordings) for name, recordings in sets.items()}
    least, most = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
    if sizes[least] < 0.25 * GRAVITY and sizes[most] > 0.6 * GRAVITY:
        raise EdgeharError(
            f"The acceleration has gravity in {most} but not in {least}, and one model cannot read both. "
            "If the unit is wrong, give acc-unit in that set's edgehar.ini."
        )


def _mean_acceleration(recordings: Sequence[Recording]) -> float:
    """The usual size of the first second's mean, which is gravity's where there is any."""
    channels = recordings[0].channels
    axes = next((list(axes) for axes in vectors(channels) if quantity_of(channels[axes[0]]) == "acc"), [])
    means = [r.samples[: int(r.rate_hz) + 1, axes].mean(axis=0) for r in recordings if len(r.samples)]
    return float(np.median(np.linalg.norm(means, axis=1))) if means else 0.0


def common_range(sets: Sets) -> tuple[NDArray[np.float32], list[str]]:
    """[channel]: the narrowest range at which a set is seen to clip, where others go past it; and notes."""
    channels = next(iter(sets.values()))[0].channels
    seen = {name: _extremes(recordings) for name, recordings in sets.items()}
    limits, notes = np.full(len(channels), np.inf, np.float32), []
    for sensor in dict.fromkeys(map(sensor_of, channels)):
        own = [number for number, channel in enumerate(channels) if sensor_of(channel) == sensor]
        ends = {name: peaks[own].max() for name, (peaks, clips) in seen.items() if clips[own].any()}
        narrowest = min(ends, key=ends.__getitem__, default="")
        wider = [
            name for name, (peaks, _) in seen.items() if ends and peaks[own].max() > 1.05 * ends[narrowest]
        ]
        if wider:
            limits[own] = ends[narrowest]
            notes.append(
                f"The range of {sensor} ends at {ends[narrowest]:.3g} {unit_of(channels[own[0]])} in "
                f"{narrowest}, so {listed(wider)} was clipped there too. Otherwise a large value would "
                "give away the set."
            )
    return limits, notes


def _extremes(recordings: Sequence[Recording]) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """[channel]: the largest size, and whether the signal is clipped."""
    channels = recordings[0].channels
    faults, peaks = ChannelFaults(len(channels)), np.zeros(len(channels), np.float32)
    for recording in recordings:
        if len(recording.samples):
            peaks = np.fmax(peaks, faults.add(np.ascontiguousarray(recording.samples.T)))
    clips = [faults.clipped_share(number, quantity_of(name)) > 0 for number, name in enumerate(channels)]
    return peaks, np.array(clips)


def levelled(sets: Sets, limits: NDArray[np.float32]) -> Iterator[Recording]:
    """Within `limits`, at the lowest of the rates, and each through the same low-pass filter."""
    rates = {recordings[0].rate_hz for recordings in sets.values()}
    for recording in (recording for recordings in sets.values() for recording in recordings):
        if np.isfinite(limits).any():
            recording = replace(recording, samples=np.clip(recording.samples, -limits, limits))
        if recording.rate_hz > min(rates):
            yield recording.at_rate(min(rates))
        else:
            yield as_if_resampled(recording) if len(rates) > 1 else recording


def as_if_resampled(recording: Recording) -> Recording:
    """Resampling weakens the top of the band. A recording that kept it would stand out among the others."""
    if not len(recording.samples):
        return recording
    padded = np.pad(recording.samples, ((_REACH, _REACH), (0, 0)), "edge")
    channels = [np.convolve(values, _resampling_response(), "valid") for values in padded.T]
    return replace(recording, samples=np.stack(channels, axis=1))


@cache
def _resampling_response() -> NDArray[np.float32]:
    """[tap]: what the resampler makes of one sample, when that is given to it at four times the rate."""
    middle = 8 * _REACH
    impulse = np.sinc(np.arange(-4 * middle, 4 * middle + 1) / 4).astype(np.float32)
    taps = resample(impulse[:, None], 4, 1)[middle - _REACH : middle + _REACH + 1, 0]
    return np.asarray(taps / taps.sum())
