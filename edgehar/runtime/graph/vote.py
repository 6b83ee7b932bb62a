"""An ensemble's vote: the mean of its members' probabilities, less the members whose channels are dead.

It is defined on integers, and c/edgehar_vote.c is the same, to the bit.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.missing_values import Hold

FLOOR = 2.0**-12  # added to each mean probability, so that its logarithm is bounded
MOST_VOTERS = 2000  # members, and classes: so many shares still add up in int32

_BITS = 15  # of a fraction of a doubling
_SHARE_BITS = 20  # of a probability
_STEPS = np.float32(47274.23)  # in one unit of a logit: 2**15 / ln 2
_LARGEST_LOGIT = 1e4
# Least-squares polynomials for f from 0 to 1, in Q15, from the highest power down to the first.
_POWER = 227, -1750, 7850, -22711  # 2**-f - 1
_LOGARITHM = 1503, -6370, 13612, -23222, 47246  # log2(1 + f)

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Vote:
    """A sample is silent if it is not finite, or if in whole counts it equals the one before.

    A channel is dead in a window that holds `patience` silent samples in a row, its first sample aside.
    """

    members: tuple[int, ...]  # [channel]: the member that reads it
    rests: tuple[bool, ...]  # [channel]: whether it is at times constant when sound; its repeats do not count
    patience: int  # samples
    sharpness: float = 1.0  # multiplies the logarithms of the means, so that confidence is honest

    @property
    def size(self) -> int:
        return max(self.members) + 1

    @property
    def scale(self) -> np.float32:
        """From a base-2 logarithm in Q15 to a logit."""
        return np.float32(self.sharpness * math.log(2) / (1 << _BITS))

    def readers(self) -> Flags:
        """[channel, member]"""
        return np.equal.outer(self.members, np.arange(self.size))

    def dead_in(self, counts: NDArray[np.float32]) -> Flags:
        """[window, channel], for [window, time, channel]."""
        whole = np.rint(counts)
        heard = np.cumsum((np.diff(whole, axis=1, prepend=whole[:, :1]) != 0) | self.rests, axis=1)
        return self.left_out((heard[:, self.patience :] == heard[:, : -self.patience]).any(axis=1))

    def left_out(self, dead: Flags) -> Flags:
        """[decision, channel]. Where no member would be left, none is left out."""
        return dead & ~(dead @ self.readers()).all(axis=1, keepdims=True)

    def logits(self, outputs: NDArray[np.floating[Any]], dead: Flags | None = None) -> NDArray[np.float32]:
        """[decision, class], from the members' logits [decision, member × class] and the dead channels."""
        own = outputs.astype(np.float32).reshape(len(outputs), self.size, outputs.shape[1] // self.size)
        steps = (np.fmin(np.fmax(own, -_LARGEST_LOGIT), _LARGEST_LOGIT) * _STEPS).astype(np.int64)
        gaps = steps.max(axis=2, keepdims=True) - steps
        shares = _share(gaps + _logarithm(_share(gaps).sum(axis=2, keepdims=True)))
        voting = np.ones(own.shape[:2], bool) if dead is None else ~(dead @ self.readers())
        whole = voting.sum(axis=1, keepdims=True) << _SHARE_BITS
        sums = (shares * voting[:, :, None]).sum(axis=1) + whole // round(1 / FLOOR)
        return (_logarithm(sums) - _logarithm(whole)).astype(np.float32) * self.scale


class Pulse:
    """Finds in a stream what `Vote.dead_in` finds in each of its windows."""

    def __init__(self, vote: Vote, window: int) -> None:
        self._vote, self._lasting = vote, window - vote.patience
        self._hold, self._last = Hold(len(vote.members)), np.zeros(len(vote.members), np.float32)
        self._quiet = np.zeros(len(vote.members), np.int64)  # silent samples in a row
        self._barred = np.zeros(len(vote.members), np.int64)  # samples until it is taken back

    def __call__(self, counts: NDArray[np.float32], finite: Flags) -> Flags:
        """[time, channel]: whether it is dead in the window that ends there."""
        whole = self._hold(np.where(finite, np.rint(counts), np.float32("nan")))
        times = np.arange(1, len(counts) + 1)[:, None]
        heard = finite & ((np.diff(whole, axis=0, prepend=self._last[None]) != 0) | self._vote.rests)
        quiet = times - np.maximum.accumulate(np.where(heard, times, -self._quiet), axis=0)
        until = np.where(quiet >= self._vote.patience, times + self._lasting, self._barred)
        barred = np.maximum.accumulate(until, axis=0) - times
        self._last, self._quiet, self._barred = whole[-1], quiet[-1], np.maximum(barred[-1], 0)
        return barred > 0


def patience_for(window: int) -> int:
    return min(window - 1, max(window // 4, 16))


def _polynomial(terms: tuple[int, ...], fraction: Integers) -> Integers:
    total = np.zeros_like(fraction)
    for term in terms:
        total = ((total + term) * fraction + (1 << _BITS - 1)) >> _BITS
    return total


def _share(gaps: Integers) -> Integers:
    """2**-gap in Q20, for gaps in Q15."""
    power = (1 << _BITS) + _polynomial(_POWER, gaps & (1 << _BITS) - 1)
    return power << _SHARE_BITS - _BITS >> np.minimum(gaps >> _BITS, 31)


def _logarithm(shares: Integers) -> Integers:
    """The base-2 logarithm in Q15, for positive values in Q20."""
    top = np.frexp(shares)[1].astype(np.int64) - 1
    fraction = (shares << _BITS >> top) - (1 << _BITS)
    return (top - _SHARE_BITS) * (1 << _BITS) + _polynomial(_LOGARITHM, fraction)
