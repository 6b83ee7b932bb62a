"""Pictures of signals with their labels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from edgehar.data.outline import Outline
from edgehar.data.plot import class_colour, new_figure, plain, time_unit
from edgehar.runtime.channels import sensor_of, unit_of

Panel = tuple[Outline, dict[str, int]]  # and the column of each channel to draw

MOST_PANELS = 10
_LINE_COLOURS = ("#1b4f9c", "#c2410c", "#222222", "#7e22ce", "#0f766e", "#a16207", "#be185d", "#64748b")


def sensors_of(channels: Sequence[str]) -> dict[str, list[int]]:
    sensors: dict[str, list[int]] = {}
    for position, name in enumerate(channels):
        sensors.setdefault(sensor_of(name), []).append(position)
    return sensors


def recording_figure(title: str, outline: Outline, channels: Sequence[str], classes: Sequence[str]) -> Any:
    """A panel for each sensor."""
    panels = {
        f"{sensor}\n{unit_of(channels[columns[0]])}".strip(): (outline, {channels[c]: c for c in columns})
        for sensor, columns in sensors_of(channels).items()
    }
    return signal_figure(plain(title, 100), panels, classes, "sensors")


def signal_figure(title: str, panels: Mapping[str, Panel], classes: Sequence[str], what: str) -> Any:
    shown = list(panels.items())[:MOST_PANELS]
    figure = new_figure(1.3 + len(shown) * (2.2 if len(shown) < 4 else 1.15))
    figure.suptitle(title + f" (the first {len(shown)} of {len(panels)} {what})" * (len(panels) > len(shown)))
    rows = figure.subplots(len(shown), sharex=True, sharey=what == "people", squeeze=False)[:, 0]
    unit, scale = time_unit(max(outline.times.max() for _, (outline, _) in shown))
    for axes, (name, (outline, columns)) in zip(rows, shown, strict=True):
        times = outline.times / scale
        gaps = np.flatnonzero(times[1:, 0] - times[:-1, 1] > np.diff(times).max() * 0.5) + 1
        for number, (channel, column) in enumerate(list(columns.items())[: len(_LINE_COLOURS)]):
            x, low, high = (
                np.insert(v, gaps, np.nan)
                for v in (times[:, 0], outline.low[:, column], outline.high[:, column])
            )
            style = {
                "color": _LINE_COLOURS[number],
                "linewidth": 0.8,
                "label": " " + plain(channel.rpartition(".")[2]),
            }
            if outline.size == 1:
                axes.plot(x, low, **style)
            else:
                axes.fill_between(x, low, high, alpha=0.55, **{**style, "linewidth": 0.4})
        starts = np.union1d([0, *gaps], np.flatnonzero(np.diff(outline.labels)) + 1).astype(int)
        spans = np.stack(
            [times[starts, 0], times[np.append(starts[1:], 0) - 1, 1] - times[starts, 0]], axis=1
        )
        for label in np.unique(outline.labels[outline.labels >= 0]):
            bands = spans[outline.labels[starts] == label]
            for place, alpha in ((0, 1), 0.13), ((0.92, 0.08), 1):
                axes.broken_barh(
                    bands,
                    place,
                    color=class_colour(label),
                    alpha=alpha,
                    linewidth=0,
                    transform=axes.get_xaxis_transform(),
                )
        axes.set_ylabel("\n".join(plain(line, 16) for line in name.split("\n")))
        axes.margins(x=0, y=0.12)
        if what == "sensors" or axes is rows[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    rows[-1].set_xlabel(unit)
    if classes:
        from matplotlib.patches import Patch

        patches = [
            Patch(color=class_colour(n), label=" " + plain(name)) for n, name in enumerate(classes[:36])
        ]
        figure.legend(
            handles=patches, loc="outside lower center", ncols=min(len(patches), 6), frameon=False, fontsize=9
        )
    return figure
