"""A data set's recordings as tables and as a picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edgehar.base.display import Columns
from edgehar.data.names import naturally
from edgehar.data.outline import Outline
from edgehar.data.plot import plain
from edgehar.data.recording import Recording
from edgehar.data.signal_plot import MOST_PANELS, Panel, sensors_of, signal_figure
from edgehar.runtime.channels import unit_of


def sample_columns(recordings: Sequence[Recording]) -> Columns:
    """A row for each sample."""
    parts, lengths = [one._columns() for one in recordings], [len(one.samples) for one in recordings]
    return {
        "person": np.repeat(np.array([one.person for one in recordings], object), lengths),
        "recording": np.repeat(np.arange(len(recordings)), lengths),
        **{title: np.concatenate([part[title] for part in parts]) for title in parts[0]},
    }


def minutes_by_person(recordings: Sequence[Recording]) -> Columns:
    """A row for each person, with their minutes in all and in each class."""
    people, classes = naturally(one.person for one in recordings), recordings[0].classes
    totals, labelled = np.zeros(len(people)), np.zeros((len(people), len(classes)))
    for one in recordings:
        row = people.index(one.person)
        totals[row] += one.seconds / 60
        if one.labels is not None:
            labelled[row] += (
                np.bincount(one.labels[one.labels >= 0], minlength=len(classes)) / one.rate_hz / 60
            )
    by_class = {f"{name} (min)": labelled[:, label].round(1) for label, name in enumerate(classes)}
    return {"person": people, "minutes": totals.round(1), **by_class}


def people_figure(name: str, recordings: Sequence[Recording]) -> Any:
    """A panel for each person: the first sensor of their recordings, end to end."""
    channels, classes = recordings[0].channels, recordings[0].classes
    sensor, columns = next(iter(sensors_of(channels).items()))
    panels: dict[str, Panel] = {}
    for person in naturally(one.person for one in recordings):
        outline, time = Outline(len(columns)), 0.0
        own = [r for r in recordings if r.person == person] if len(panels) < MOST_PANELS else []
        for recording in sorted(own, key=lambda r: -1 if r.labels is None else int(r.labels[0])):
            outline.add(time, recording.rate_hz, recording.samples[:, columns], recording.labels)
            time += recording.seconds
        panels[person or "everyone"] = outline, {channels[c]: n for n, c in enumerate(columns)}
    unit = unit_of(channels[columns[0]])
    title = f"{name or 'Data'}: {sensor}{f' in {unit}' if unit else ''}, each person's recordings end to end"
    return signal_figure(plain(title, 100), panels, classes, "people")
