"""TFLite's int8 arithmetic, as its reference kernels do it. The C runtime gets its multipliers from here."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgehar.runtime.graph.frontend import COUNT_VALUE
from edgehar.runtime.graph.nodes import Add, Conv, Graph, Mean, Multiply

ADD_SHIFT = 20  # TFLite widens the terms of a sum by this many bits before it rescales them
FEATURE_BITS = 15


@dataclass(frozen=True, eq=False)
class Rescale:
    """Multiplies by multiplier / 2**31 * 2**shift. Both are [channel], or of length 1 for all channels."""

    multiplier: NDArray[np.int64]
    shift: NDArray[np.int64]

    @classmethod
    def of(cls, factor: ArrayLike) -> "Rescale":
        fraction, exponent = np.frexp(np.atleast_1d(np.asarray(factor, np.float64)))
        multiplier = np.floor(fraction * 2.0**31 + 0.5).astype(np.int64)
        carry = multiplier >> 31
        shift = exponent + carry
        return cls(np.where(shift < -31, 0, multiplier >> carry), np.where(shift < -31, 0, shift))

    def __call__(self, values: NDArray[Any]) -> NDArray[np.int64]:
        """Round twice: the high half of the product half upwards, then the shift half away from zero."""
        left, right = np.maximum(self.shift, 0), np.maximum(-self.shift, 0)
        high = (values.astype(np.int64) * (self.multiplier << left) + (1 << 30)) >> 31
        return (high + ((1 << right) >> 1) - ((high < 0) & (right > 0))) >> right


def mean_weight_scale(frames: int) -> float:
    """A mean is a depthwise convolution whose int8 weights are all 1, at this scale."""
    return float(np.float32(1 / frames))


def rescales(graph: Graph, output: int) -> tuple[Rescale, ...]:
    """The rescalings of the node that gives tensor `output`: for a sum, each term's and then the result's."""
    node = graph.nodes[output - len(graph.front.branches)]
    given = [graph.quants[tensor].scale for tensor in node.inputs]
    wanted = graph.quants[output].scale
    if isinstance(node, Conv):
        return (Rescale.of(given[0] * np.asarray(node.weight_scales, np.float64) / wanted),)
    if isinstance(node, Mean):
        return (Rescale.of(given[0] * mean_weight_scale(node.frames) / wanted),)
    if isinstance(node, Multiply):  # in double, as TFLite Micro has it; the desktop's kernel uses float
        return (Rescale.of(given[0] * given[1] / wanted),)
    if isinstance(node, Add):
        common = 2 * max(given)
        factors = given[0] / common, given[1] / common, common / ((1 << ADD_SHIFT) * wanted)
        return tuple(map(Rescale.of, factors))
    return ()


def feature_multiplier(graph: Graph, branch: int) -> int:
    """A branch's counts become int8 as ((counts * multiplier + 2**14) >> 15) + zero point, clipped.

    The multiplier is at most 2**15, so that int32 holds the product.
    """
    value = COUNT_VALUE[graph.front.branches[branch].kind]
    return round(value / graph.quants[branch].scale * (1 << FEATURE_BITS))
