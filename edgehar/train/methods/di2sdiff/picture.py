"""Real and generated windows, side by side."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgehar.data import Dataset
from edgehar.data.plot import new_figure, plain, save
from edgehar.data.windows import Indices, Windows
from edgehar.runtime.channels import sensor_of, unit_of

MOST_CLASSES = 24
_COLOURS = "#1b4f9c", "#c2410c", "#222222"
_TITLES = "Real: style A", "Real: style B", "Generated from A and B", "Generated from other styles"


def picture_path(run: Path) -> Path:
    return run.resolve().with_name(f"{run.resolve().name}.generated.png")


def draw_windows(
    path: Path, dataset: Dataset, real: Windows, samples: NDArray[np.float32], sources: Indices
) -> None:
    """A row for each class: two real windows, the first window generated from their styles, and one more."""
    sensor = sensor_of(dataset.channels[0])
    columns = [n for n, name in enumerate(dataset.channels) if sensor_of(name) == sensor][: len(_COLOURS)]
    labels, classes = real.labels[sources[:, 0]], np.unique(real.labels)
    shown, seconds = classes[:MOST_CLASSES], np.arange(samples.shape[1]) / dataset.rate_hz
    figure = new_figure(1.1 + 0.95 * len(shown))
    rows = figure.subplots(len(shown), len(_TITLES), sharex=True, sharey="row", squeeze=False)
    for label, panels in zip(shown, rows, strict=True):
        own = np.flatnonzero(labels == label)
        sizes = (sources[own] >= 0).sum(1)
        fused = own[np.abs(sizes - 2).argmin()]
        first, second = np.resize(sources[fused][sources[fused] >= 0], 2)
        windows = real.samples[first], real.samples[second], samples[fused], samples[own[own != fused][-1]]
        for number, (panel, window) in enumerate(zip(panels, windows, strict=True)):
            panel.set_prop_cycle(color=_COLOURS)
            lines = panel.plot(seconds, window[:, columns], linewidth=0.8)
            panel.set(facecolor="#f3f0e8" if number >= 2 else "white", xmargin=0)
            panel.tick_params(labelsize=8)
        panels[0].set_ylabel(
            plain(dataset.classes[label], 26), rotation=0, ha="right", va="center", fontsize=9
        )
    for top, bottom, title in zip(rows[0], rows[-1], _TITLES, strict=True):
        top.set_title(title, fontsize=10)
        bottom.set_xlabel("seconds", fontsize=9)
    figure.align_ylabels(rows[:, 0])
    unit = unit_of(dataset.channels[0])
    about = f"The first {len(shown)} of {len(classes)} classes" if len(shown) < len(classes) else None
    names = [plain(dataset.channels[column]) + (f" ({unit})" if unit else "") for column in columns]
    figure.legend(lines, names, loc="outside upper center", ncols=len(names), frameon=False, title=about)
    save(figure, path)
