"""A sensor worn at another angle."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.channels import placement_of, quantity_of, vectors


def random_turns(
    channels: Sequence[str], count: int, degrees: float, random: np.random.Generator
) -> NDArray[np.float32]:
    """[count, channel, channel]: each placement turned about a random axis, by 0 to `degrees`."""
    return each_placement(
        channels, count, lambda: _rotations(random.normal(size=(count, 3)), random.uniform(0, degrees, count))
    )


def each_placement(
    channels: Sequence[str], count: int, draw: Callable[[], NDArray[np.float64]]
) -> NDArray[np.float32]:
    """[count, channel, channel]: each placement moved by its own `draw` of [count, 3, 3] turns or mirrors.

    The sensors of one placement move together, and a channel that is no axis of a vector stays as it is.
    """
    matrices = np.tile(np.eye(len(channels), dtype=np.float32), (count, 1, 1))
    turns: dict[str, NDArray[np.float64]] = {}
    for axes in map(np.array, vectors(channels)):
        placement = placement_of(channels[axes[0]])
        if placement not in turns:
            turns[placement] = draw()
        turn = turns[placement]
        if quantity_of(channels[axes[0]]) == "gyro":  # a mirror reverses the sense of rotation
            turn = turn * np.sign(np.linalg.det(turn))[:, None, None]
        matrices[:, axes[:, None], axes] = turn
    return matrices


def uniform_rotations(count: int, random: np.random.Generator) -> NDArray[np.float64]:
    """[count, 3, 3], with every orientation as likely, as it is for a quaternion of normal parts."""
    axes, real = random.normal(size=(count, 3)), random.normal(size=count)
    return _rotations(axes, 2 * np.degrees(np.arctan2(np.linalg.norm(axes, axis=1), real)))


def _rotations(axes: NDArray[np.float64], degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    """[count, 3, 3], by Rodrigues' formula."""
    cross = np.cross(np.eye(3), (axes / np.linalg.norm(axes, axis=1, keepdims=True))[:, None])
    angles = np.radians(degrees)[:, None, None]
    return np.eye(3) + np.sin(angles) * cross + (1 - np.cos(angles)) * (cross @ cross)
