"""The front end: from samples to frames of features, defined on integers, with its float twin.

A sample is divided by its sensor's scale and, in an int8 model, rounded once to int16, where `UNIT` counts
stand for 1. Every `step` samples each branch looks at its newest segment and gives one frame.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

UNIT = 2048  # counts for one sensor scale, so int16 holds 16 scales either way
LIMIT = 32767  # counts; symmetric, so that turning an axis over is exact
TAP_BITS = 15
PHASE_FLOOR = 64  # counts; the ε of X / (|X| + ε), which keeps noise from having a phase
PHASE_BITS = 8
ROOT_SHIFT = 7  # isqrt(counts << 7) is the square root in units of 1/512
MOST_POINTS = 12  # for novelty. More tell no more, and each costs a board two bytes of RAM for each channel

Kind = Literal["raw", "magnitude", "phase"]

# What one count of a branch's integer result is worth in the float twin.
COUNT_VALUE: dict[str, float] = {
    "raw": 1 / UNIT,
    "magnitude": 1 / 512,
    "phase": 1 / (1 << PHASE_BITS),
}


@dataclass(frozen=True)
class Branch:
    """One view of the newest `length` samples. X is their Hann-windowed DFT, bins 0 to `bins` - 1.

    | kind      | a frame, flattened    | value                                                       |
    | raw       | [sample, channel]     | the samples, oldest first                                   |
    | magnitude | [bin, channel]        | sqrt(|X|), after PhASER's equation 6                        |
    | phase     | [bin, re/im, channel] | X / (|X| + ε), a continuous form of equation 6              |
    """

    kind: Kind
    length: int
    bins: int = 1


@dataclass(frozen=True)
class FrontEnd:
    scales: tuple[float, ...]  # [channel], in the channel's unit
    step: int  # samples from one frame to the next
    branches: tuple[Branch, ...]

    @property
    def reach(self) -> int:
        """The longest segment, in samples."""
        return max(branch.length for branch in self.branches)

    def width(self, branch: Branch) -> int:
        """Features in one of the branch's frames."""
        channels = len(self.scales)
        return {
            "raw": branch.length * channels,
            "magnitude": branch.bins * channels,
            "phase": branch.bins * 2 * channels,
        }[branch.kind]

    def default_hop(self, window: int) -> int:
        """The whole steps nearest to a quarter of the window, in samples."""
        return max(1, round(window / 4 / self.step)) * self.step

    def point_count(self, window: int) -> int:
        """Novelty is judged by the last sample of each of this many newest frames."""
        return min(MOST_POINTS, window // self.step)

    def gains(self) -> NDArray[np.float32]:
        """[channel]: counts for one m/s², rad/s or other unit."""
        return (UNIT / np.array(self.scales)).astype(np.float32)


@cache
def stft_taps(length: int, bins: int) -> NDArray[np.int16]:
    """[bin, re/im, sample]: PhASER's equation 5 in Q15, oldest sample first.

    The window sums to just under 1, so that no sum overflows int32 and no result int16. It is a Hann window
    sampled between its zeros, which wastes no sample, and phase is measured from its middle.
    """
    position = np.arange(length) + 0.5
    window = np.sin(np.pi * position / length) ** 2
    window *= (LIMIT - length) / window.sum()
    angle = 2 * np.pi * np.arange(bins)[:, None] * (position - length / 2) / length
    taps = np.rint(np.stack([np.cos(angle), -np.sin(angle)], axis=1) * window).astype(np.int16)
    taps.flags.writeable = False
    return taps


def to_counts(samples: NDArray[np.float32], gains: NDArray[np.float32], integer: bool) -> NDArray[np.float32]:
    """[..., channel]: one float32 product, clipped, and for an int8 model rounded half to even."""
    with np.errstate(over="ignore"):
        counts = np.clip(samples * gains, -LIMIT, LIMIT)
    return np.rint(counts) if integer else counts


def features(front: FrontEnd, counts: NDArray[np.float32], integer: bool) -> list[NDArray[np.float64]]:
    """For each branch [..., frame, feature] in counts, from [..., time, channel].

    Each branch gives as many frames as fit, and its last frame ends on the last sample. With `integer` the
    results are whole numbers, the very ones that C computes: float64 holds each intermediate value exactly.
    """
    cut = np.floor if integer else np.asarray
    spectra: dict[tuple[int, int], tuple[NDArray[np.float64], NDArray[np.float64]]] = {}
    wide = counts.astype(np.float64)
    result = []
    for branch in front.branches:
        first = (counts.shape[-2] - branch.length) % front.step
        segments = sliding_window_view(wide, branch.length, axis=-2)[..., first :: front.step, :, :]
        values = segments = segments.swapaxes(-1, -2)  # [..., frame, sample, channel]
        lead = segments.shape[:-2]
        if branch.kind != "raw":
            key = branch.length, branch.bins
            if key not in spectra:
                sums = stft_taps(*key).reshape(-1, branch.length) / (1 << TAP_BITS) @ segments
                spectrum = (np.floor(sums + 0.5) if integer else sums).reshape(*lead, branch.bins, 2, -1)
                spectra[key] = spectrum, cut(np.sqrt(spectrum[..., 0, :] ** 2 + spectrum[..., 1, :] ** 2))
            spectrum, size = spectra[key]  # [..., frame, bin, re/im, channel], [..., frame, bin, channel]
            if branch.kind == "phase":
                values = spectrum * (1 << PHASE_BITS) / (size + PHASE_FLOOR)[..., None, :]
                values = np.trunc(values) if integer else values
            else:
                values = cut(np.sqrt(size * (1 << ROOT_SHIFT)))
        result.append(values.reshape(*lead, -1))
    return result
