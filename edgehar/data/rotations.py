"""A sensor worn at a slightly different angle."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.channels import placement_of, vectors


def random_turns(
    channels: Sequence[str], count: int, degrees: float, random: np.random.Generator
) -> NDArray[np.float32]:
    """[count, channel, channel]: each placement turned about a random axis, by 0 to `degrees`.

    The sensors of one placement turn together, and a channel that is no axis of a vector stays as it is.
    """
    matrices = np.tile(np.eye(len(channels), dtype=np.float32), (count, 1, 1))
    turns: dict[str, NDArray[np.float64]] = {}
    for axes in map(np.array, vectors(channels)):
        placement = placement_of(channels[axes[0]])
        if placement not in turns:
            turns[placement] = _rotations(random.normal(size=(count, 3)), random.uniform(0, degrees, count))
        matrices[:, axes[:, None], axes] = turns[placement]
    return matrices


def _rotations(axes: NDArray[np.float64], degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    """[count, 3, 3], by Rodrigues' formula."""
    cross = np.cross(np.eye(3), (axes / np.linalg.norm(axes, axis=1, keepdims=True))[:, None])
    angles = np.radians(degrees)[:, None, None]
    return np.eye(3) + np.sin(angles) * cross + (1 - np.cos(angles)) * (cross @ cross)
