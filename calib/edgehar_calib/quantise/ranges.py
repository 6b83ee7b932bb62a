"""Ways to choose a tensor's int8 range from the values it takes on calibration windows."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.graph.nodes import Graph
from edgehar.runtime.graph.reference import Reference, batches

Values = NDArray[np.float32]  # [frame, channel]
Range = tuple[float, float]
RangeRule = Callable[[Values], Range]


def observe(graph: Graph, windows: NDArray[np.float32]) -> list[Values]:
    """What each tensor of a float graph holds over all the windows."""
    reference = Reference(graph)
    seen = [reference.tensors(batch) for batch in batches(windows)]
    return [
        np.concatenate([part.reshape(-1, part.shape[-1]) for part in parts])
        for parts in zip(*seen, strict=True)
    ]


def full_range(values: Values) -> Range:
    """Clips nothing that was seen."""
    return min(float(values.min()), 0.0), max(float(values.max()), 0.0)


def trimmed_range(values: Values) -> Range:
    """Clips one value in a thousand at either end, so that a few knocks do not set the scale."""
    low, high = np.quantile(values, [0.001, 0.999])
    return min(float(low), 0.0), max(float(high), 0.0)


def least_error_range(values: Values) -> Range:
    """The range with the least squared error, rounding and clipping together."""
    low, high = full_range(values)
    if low == high:
        return low, high
    counts, edges = np.histogram(values, 2048, (low, high))
    centres = (edges[1:] + edges[:-1]) / 2
    shares = np.geomspace(1, 1 / 32, 26)
    below = (np.minimum(centres - low * shares[:, None], 0) ** 2) @ counts
    above = (np.maximum(centres - high * shares[:, None], 0) ** 2) @ counts
    step = (high * shares[None, :] - low * shares[:, None]) / 255
    errors = below[:, None] + above[None, :] + values.size * step**2 / 12
    lower, upper = np.unravel_index(errors.argmin(), errors.shape)
    return low * float(shares[lower]), high * float(shares[upper])
