"""The rate that a clock's stamps imply."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_RUN = 32  # steps


@dataclass(frozen=True)
class Pace:
    step: float  # from one sample to the next, in the stamps' unit
    error: float  # relative; how far off `step` could be, given the stamps' jitter
    burst: float  # from one burst to the next, where samples come in packets or share a coarse stamp; else 0
    is_ragged: bool = False  # the wait for a burst says little of how many samples it has


def pace_of(stamps: NDArray[np.float64], in_bursts: bool = True) -> Pace | None:
    """None where the stamps do not advance."""
    steps = _of_one_rate(_forward_steps(stamps))
    if not steps.any():
        return None
    rising = np.sort(steps[steps > 0])
    tame = steps[steps <= 4 * rising[len(rising) * 99 // 100 - (len(rising) > 2)]]
    mean = float(np.minimum(tame, 4 * rising[len(rising) * 49 // 50]).mean())
    if in_bursts and np.mean(steps < 0.25 * mean) > 0.3 and (pace := _in_bursts(steps, mean)):
        return pace
    if len(rising) < 8:
        return Pace(float(np.median(rising)), 0.0, 0.0)
    chosen = _in_line(steps) if np.ptp(steps) > 0.5 * mean else None
    chosen = _undropped(steps, rising) if chosen is None else chosen
    return Pace(float(chosen.mean()), float(np.ptp(chosen) / chosen.sum()), 0.0)


def _forward_steps(stamps: NDArray[np.float64]) -> NDArray[np.float64]:
    """With swapped rows put in order, and without the steps at which the clock starts anew."""
    steps = np.diff(stamps)
    if (steps > 0).any():
        steps = steps[steps > -4 * np.median(steps[steps > 0])]
        if (steps < 0).any():
            steps = np.diff(np.sort(np.append(0, np.cumsum(steps))))
    return steps[steps >= 0]


def _of_one_rate(steps: NDArray[np.float64]) -> NDArray[np.float64]:
    """Where the rate changes, the steps of the fastest part of some length, which keeps the most detail."""
    runs = steps[: len(steps) // _RUN * _RUN].reshape(-1, _RUN)
    steady = runs[runs.max(axis=1) < 1.9 * runs.min(axis=1)]
    if len(steady) < max(4, 0.7 * len(runs)):
        return steps
    means = steady.mean(axis=1)
    is_alike = abs(np.log(means / np.sort(means)[len(means) // 6])) < 0.15
    return steps if is_alike.all() else steady[is_alike].ravel()


def _in_line(steps: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The steps of the runs whose stamps keep to a straight line, if most do.

    Jitter and a coarse clock stray from the line by less than a step, and a dropped sample by a whole one.
    """
    length = min(_RUN, len(steps))
    runs = steps[: len(steps) // length * length].reshape(-1, length)
    stamps, places = np.cumsum(np.pad(runs, ((0, 0), (1, 0))), axis=1), np.arange(length + 1) - length / 2
    slopes = stamps @ places / (places @ places)
    is_straight = np.ptp(stamps - np.outer(slopes, places), axis=1) < 0.88 * slopes
    return runs[is_straight].ravel() if is_straight.mean() >= 0.8 else None


def _undropped(steps: NDArray[np.float64], rising: NDArray[np.float64]) -> NDArray[np.float64]:
    """The steps that span no dropped sample. `rising` are those above zero, sorted."""
    median = float(rising[(len(rising) - 1) // 2])
    short = float(rising[len(rising) // 8])
    multiples = rising / short
    if median > 1.8 * short and np.mean(np.abs(multiples - np.rint(multiples)) < 0.02) > 0.95:
        median = short  # most samples were dropped
    # Stamps rounded to a millisecond make steps of 16 and 17, whose mean is the truth.
    regular = rising[np.abs(rising - median) < 0.51 * median]
    unbroken = steps[steps < 3 * median]
    grain = float(np.diff(np.unique(regular)).min(initial=median)) if np.ptp(regular) else 0.0
    if len(regular) > 0.9 * len(unbroken) and np.ptp(regular) <= max(1.01 * grain, 0.2 * median):
        return regular
    if abs(unbroken.mean() / median - 1) < 0.02:
        return unbroken
    # Jitter shortens steps about as much as it lengthens them, so the shortest show how far it reaches.
    step = median
    for _ in range(4):
        whole = rising[rising <= step + max(0.5 * step, 1.3 * (step - rising[len(rising) // 50]))]
        step = float(whole.mean())
    if len(whole) > 0.7 * len(unbroken):
        return whole
    # A row for each event of any sensor has no rate of its own.
    return (
        unbroken if len(unbroken) > 1000 and abs(unbroken.mean() / median - 1) < 0.22 else np.array([median])
    )


def _in_bursts(steps: NDArray[np.float64], mean: float) -> Pace | None:
    ends = np.flatnonzero(steps >= 0.25 * mean)
    if len(ends) < 2:
        return None
    # The first and last bursts may be cut short, so only those between give the pace.
    spans, counts = np.diff(np.cumsum(steps)[ends]), np.diff(ends)
    # A burst is over long before the next one. Rows that go on steadily for longer have a rate of their own.
    runs = np.diff(np.concatenate([[-1], ends, [len(steps)]]))  # rows, with the first and last bursts
    waits = steps[np.append(ends, ends[-1])]
    lasting = np.add.reduceat(np.append(steps * (steps < 0.25 * mean), 0), np.append(0, ends + 1))
    if runs[lasting > 1.5 * waits].sum() > 0.3 * len(steps):
        return None
    paces = spans / counts
    if len(paces) >= 8 and np.mean(abs(paces / np.median(paces) - 1) > 0.25) > 0.25:
        longest = float(np.quantile(spans, 0.9))
        usual = spans < 3 * longest
        total = float(spans[usual].sum())
        return Pace(total / counts[usual].sum(), longest / total, longest, is_ragged=True)
    usual = paces < 1.6 * np.median(paces)
    total = float(spans[usual].sum())
    return Pace(total / counts[usual].sum(), float(np.ptp(spans[usual])) / total, float(np.median(spans)))


def round_rate(rate_hz: float, error: float) -> float:
    """The roundest rate that the stamps allow: 60 for 59.998, but 100.069 as it is."""
    for places in 0, 1, 2:
        if abs(round(rate_hz, places) / rate_hz - 1) <= min(max(error, 2e-6), 0.004):
            return round(rate_hz, places)
    return float(f"{rate_hz:.6g}")
