"""A body is symmetric, so the left wrist seen in a mirror is one more right wrist to learn from."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
from numpy.typing import NDArray

from edgehar.data import Dataset
from edgehar.data.placements import placements_of
from edgehar.data.windows import Indices, Stretches
from edgehar.runtime.channels import quantity_of, vectors
from edgehar.train.mounting import mirrored_classes, other_side

MOST_WINDOWS = 2048  # that choose the reflection
VIGOUR_RATIO = 2.0  # beyond it the two limbs are doing different things
STILL = 0.1  # of the target's mean vigour; less counts as rest


def twin_columns(paired: tuple[str, ...], target: tuple[str, ...]) -> list[int] | None:
    """The columns of the same channels on the other side of the body, if there are any."""
    place = target[0].rpartition(".")[0].lower()
    other = other_side(place)
    twin = {name.lower(): columns for name, columns in placements_of(paired).items()}.get(other, {})
    names, in_vectors = [name.rpartition(".")[2] for name in target], np.ravel(vectors(target))
    lone_axis = any(name[-2:] in ("_x", "_y", "_z") and i not in in_vectors for i, name in enumerate(names))
    if other == place or lone_axis or not set(names) <= set(twin):
        return None
    return [twin[name] for name in names]


def reflections(channels: tuple[str, ...]) -> NDArray[np.float32]:
    """[24, channel, channel]: every mirror image that keeps the axes on axes. Rotation changes its sense."""
    signed = (
        np.eye(3)[list(p)] * signs for p in permutations(range(3)) for signs in product((1, -1), repeat=3)
    )
    mirrors = np.array([matrix for matrix in signed if np.linalg.det(matrix) < 0])
    matrices = np.tile(np.eye(len(channels), dtype=np.float32), (len(mirrors), 1, 1))
    for axes in map(np.array, vectors(channels)):
        matrices[:, axes[:, None], axes] = -mirrors if quantity_of(channels[axes[0]]) == "gyro" else mirrors
    return matrices


def best_reflection(
    twin: NDArray[np.float32], target: NDArray[np.float32], channels: tuple[str, ...]
) -> NDArray[np.float32]:
    """The one that best matches each pair's means and covariances. Both are scaled, [pair, time, channel].

    Neither depends on phase, so limbs that swing in turn match as well as limbs that move together.
    """

    def moments(windows: NDArray[np.float32]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        mean = windows.mean(axis=1, keepdims=True)
        covariance = (windows - mean).swapaxes(1, 2) @ (windows - mean) / windows.shape[1]
        # Divided by its own root, so that it is of the means' size and vigorous windows do not rule.
        return mean, covariance / np.sqrt(np.linalg.norm(covariance, axis=(1, 2), keepdims=True) + 1e-12)

    (mean, covariance), (wanted_mean, wanted_covariance) = moments(twin), moments(target)
    return min(
        reflections(channels),
        key=lambda matrix: (
            np.square(mean @ matrix - wanted_mean).sum()
            + np.square(matrix.T @ covariance @ matrix - wanted_covariance).sum()
        ),
    )


def with_twin(windows: Stretches, paired: Dataset, scales: tuple[float, ...]) -> tuple[Stretches, Indices]:
    """The windows, then the twin's mirror image of those in which it moves about as much as the target.

    Also gives the row of `windows` that each comes from.
    """
    dataset, rows = windows.dataset, np.arange(len(windows))
    columns = twin_columns(paired.channels, dataset.channels)
    image_labels = mirrored_classes(dataset.classes)[windows.labels]
    some = windows[image_labels == windows.labels].thinned(MOST_WINDOWS)  # only these match their image
    if columns is None or not len(some):
        return windows, rows
    sizes = np.array(scales, np.float32)
    twin = replace(some, dataset=paired).cut().samples[..., columns]
    matrix = best_reflection(twin / sizes, some.cut().samples / sizes, dataset.channels)
    images = (
        replace(r, samples=r.samples[:, columns] @ matrix, channels=dataset.channels)
        for r in paired.recordings
    )
    both = replace(windows, dataset=Dataset((*dataset.recordings, *images)))
    mirrored = replace(both, recordings=windows.recordings + len(dataset.recordings))
    own, other = (_vigour(part, sizes) for part in (both, mirrored))
    floor = STILL * own.mean() + 1e-12
    alike = rows[np.abs(np.log((other + floor) / (own + floor))) < np.log(VIGOUR_RATIO)]
    origins = np.concatenate([rows, alike])
    numbers = np.concatenate([both.recordings, mirrored.recordings[alike]])
    labels = np.concatenate([both.labels, image_labels[alike]])
    return replace(both[origins], recordings=numbers, labels=labels), origins


def _vigour(windows: Stretches, sizes: NDArray[np.float32]) -> NDArray[np.float32]:
    parts = windows.cut_in_parts(256)
    return np.concatenate([np.linalg.norm(part.samples.std(axis=1) / sizes, axis=1) for part in parts])
