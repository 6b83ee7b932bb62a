"""Marks by which a signal is known again, under any name, and which do not give it away.

A mark is a hash of which peaks and troughs of the signal's jerk are higher than which, over a few seconds.
That order outlasts cutting, rounding, other units, other axes and a shifted clock, and it holds no value and
no time.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from edgehar.data.recording import Recording
from edgehar.runtime.channels import vectors

MARK_BYTES = 6
MOST_MARKS = 8192  # that a model keeps
_SMOOTHING = 2.0  # samples; enough that it matters little where between two samples a peak falls
_SPAN = 24  # turning points in one mark
_LAGS = 2, 4, 6  # each turning point is compared with the next three of its kind
_APART = 8  # turning points from one kept mark to the next, at the least
_CLEAR = 1e-4  # of a height; closer heights may be told apart by arithmetic alone
_PERIODS = 2, 4, 6, 8, 10, 12  # turning points in a stride
_IRREGULAR = 0.2  # the least share of a mark's comparisons that come out otherwise a period later
_FEWEST = 2  # marks that tell a signal
_CHANCE = 50_000  # one more is asked for each so many that were tried
_CHUNK = 1 << 18  # samples

Marks = NDArray[np.uint64]
NO_MARKS: Marks = np.empty(0, np.uint64)


def marks_of(recording: Recording) -> Marks:
    """In order of time. They are of the first sensor that has three axes, or else of the first channel."""
    columns = list(next(iter(vectors(recording.channels)), [0]))
    chunks = (recording.samples[at : at + _CHUNK, columns] for at in range(0, len(recording.samples), _CHUNK))
    return np.concatenate([NO_MARKS, *(_hashed(_turning_points(_jerk(chunk))) for chunk in chunks)])


def kept_marks(recordings: Iterable[Recording], most: int = MOST_MARKS) -> Marks:
    """At most `most`, sorted. Each recording has an equal share, spread over its length."""
    found = sorted((marks_of(recording)[::_APART].copy() for recording in recordings), key=len)
    kept = [NO_MARKS]
    for done, marks in enumerate(found):
        count = min(len(marks), most // (len(found) - done))
        kept.append(marks[np.arange(count) * len(marks) // max(count, 1)])
        most -= count
    return np.unique(np.concatenate(kept))


def is_marked(recordings: Iterable[Recording], kept: Marks) -> bool:
    """Whether the recordings hold more of the kept marks than other signal would by chance."""
    found, tried = set(), 0
    for marks in map(marks_of, recordings if len(kept) else ()):
        found |= set(marks[kept[np.searchsorted(kept, marks) % len(kept)] == marks].tolist())
        tried += len(marks)
    return len(found) >= _FEWEST + tried // _CHANCE


def _jerk(samples: NDArray[np.float32]) -> NDArray[np.float64]:
    """[time]: the squared length of the smoothed signal's rate of change."""
    offsets = np.arange(-4 * _SMOOTHING, 4 * _SMOOTHING + 1)
    if len(samples) < len(offsets):
        return np.empty(0)
    taps = offsets * np.exp(-0.5 * (offsets / _SMOOTHING) ** 2)
    return np.sum([np.convolve(channel, taps, "valid") ** 2 for channel in samples.T], axis=0)


def _turning_points(curve: NDArray[np.float64]) -> NDArray[np.float64]:
    """The heights of peaks and troughs in turn, each from a parabola through three samples."""
    before, here, after = curve[:-2], curve[1:-1], curve[2:]
    turns = np.flatnonzero((here - before) * (after - here) < 0)
    before, here, after = before[turns], here[turns], after[turns]
    return here - (after - before) ** 2 / (8 * (before - 2 * here + after))


def _hashed(heights: NDArray[np.float64]) -> Marks:
    count = len(heights) - _SPAN + 1
    if count < 1:
        return NO_MARKS
    bits, is_clear = np.zeros(count, np.uint64), np.ones(count, bool)
    for lag in _LAGS:
        rises = heights[lag:] - heights[:-lag]
        higher, differ = (rises > 0).astype(np.uint64), np.abs(rises) > _CLEAR * np.abs(heights[lag:])
        for offset in range(_SPAN - lag):
            bits = bits << np.uint64(1) | higher[offset : offset + count]
            is_clear &= differ[offset : offset + count]
    for factor in 0xBF58476D1CE4E5B9, 0x94D049BB133111EB:
        bits = (bits ^ bits >> np.uint64(29)) * np.uint64(factor)
    return bits[is_clear & _is_irregular(heights)] >> np.uint64(64 - 8 * MARK_BYTES)


def _is_irregular(heights: NDArray[np.float64]) -> NDArray[np.bool_]:
    """[mark]: its order does not repeat itself. That of a steady stride does, and other people share it."""
    is_irregular = np.ones(len(heights) - _SPAN + 1, bool)
    rises = {lag: heights[lag:] > heights[:-lag] for lag in _LAGS}
    for period in _PERIODS:
        changes, compared = np.zeros(len(is_irregular)), 0
        for lag, higher in rises.items():
            pairs = _SPAN - lag - period
            changes += np.convolve(higher[period:] != higher[:-period], np.ones(pairs), "valid")
            compared += pairs
        is_irregular &= changes >= _IRREGULAR * compared
    return is_irregular
