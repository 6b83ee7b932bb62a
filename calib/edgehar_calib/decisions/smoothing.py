"""Choosing the smoothing on the validation people."""

from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from edgehar.data.windows import Windows
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.live_settings import Live, Smoothing
from edgehar.runtime.decision.decider import Decider
from edgehar.runtime.decision.hop import checked_hop
from edgehar.runtime.decision.prediction import Decisions
from edgehar.runtime.engines import open_stream
from edgehar.runtime.engines.base import Setup
from edgehar_calib.decisions.confidence import best_factor
from edgehar_calib.decisions.switches import tally

MOST_DELAY = 1.25  # seconds that smoothing may add to a change of activity
_MOST_DELAY_WINDOWS = 4  # and in windows, for quick signals such as muscle activity
_TIMES = 0.2, 0.35, 0.5, 0.7, 1.0  # of the delay allowed
_HOLDS = 0.1, 0.25, 0.4, 0.55  # of the clip
_CLIP = 5.0
_MOST_LOSS = 0.002  # of accuracy; the shuffled bouts change more abruptly than a wearer does
_BOUT_WINDOWS = 16  # half-overlapping, so some 20 s at the default
_MOST_BOUTS = 150


def bouts_in_turn(windows: Windows) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """One stream and its labels. Windows in recording order are joined into bouts, which are then shuffled.

    Most data holds one activity to a file, so this is the only way to have changes to measure a delay on.
    """
    length = windows.samples.shape[1]
    hop = max(1, length // 2)
    bouts: list[tuple[int, list[NDArray[np.float32]]]] = []
    for number, (samples, label) in enumerate(zip(windows.samples, windows.labels.tolist(), strict=True)):
        if not bouts or bouts[-1][0] != label or len(bouts[-1][1]) == _BOUT_WINDOWS:
            bouts.append((label, [samples]))
        else:
            overlaps = np.array_equal(windows.samples[number - 1, hop:], samples[: length - hop])
            bouts[-1][1].append(samples[length - hop :] if overlaps else samples)
    chosen = [bouts[i] for i in np.random.default_rng(0).permutation(len(bouts))[:_MOST_BOUTS]]
    labels = np.repeat([label for label, _ in chosen], [sum(map(len, parts)) for _, parts in chosen])
    return np.concatenate([part for _, parts in chosen for part in parts], dtype=np.float32), labels


def fit_smoothing(bundle: Bundle, validation: Windows) -> Smoothing:
    """The steadiest setting that is prompt enough and costs no accuracy to speak of."""
    network, hop = bundle.network, checked_hop(bundle.network, None)
    samples, truth = bouts_in_turn(validation)
    current = replace(bundle, files={}) if bundle.streams else bundle  # files may be older than the graph
    ends, logits, _ = open_stream("auto", current, Setup.plain(network.front, hop))[1].logits(samples)

    def decide(smoothing: Smoothing) -> Decisions:
        decider = Decider(
            Live(smoothing), network.front.step / bundle.rate_hz, hop // network.front.step, True
        )
        return decider.decide(ends / bundle.rate_hz, logits, np.empty((len(ends), 0), np.int64))

    raw = tally(truth, ends, logits.argmax(axis=1), network.window)
    allowed = min(MOST_DELAY, _MOST_DELAY_WINDOWS * network.window / bundle.rate_hz)

    def cost(smoothing: Smoothing) -> tuple[float, float]:
        """First how far the limits are overstepped, and then the switches that are left.

        A few validation people give few switches, and new wearers more. So of two settings that do about as
        well, the firmer wins. For the same delay, a high hold stops more switches than a long average does.
        """
        smoothed = tally(truth, ends, decide(smoothing).index, network.window)
        lateness = (smoothed.mean_delay - raw.mean_delay) / (allowed * bundle.rate_hz)
        loss = max(raw.accuracy - smoothed.accuracy - _MOST_LOSS, 0)
        firmness = 10 * smoothing.hold / smoothing.clip + lateness
        return max(lateness - 1, 0) + 50 * loss, smoothed.false_switches - firmness

    best = min(
        (Smoothing(time * allowed, _CLIP, hold * _CLIP) for time, hold in product(_TIMES, _HOLDS)), key=cost
    )
    inside = truth[ends - 1] == truth[ends - network.window]
    return replace(best, sharpness=best_factor(np.log(decide(best).scores[inside]), truth[ends - 1][inside]))
