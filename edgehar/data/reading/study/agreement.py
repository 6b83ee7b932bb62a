"""Checks that the recordings of a data set agree in their channels, gravity, rate and units."""

import statistics
from collections import Counter
from collections.abc import Sequence

from edgehar.base.errors import EdgeharError
from edgehar.data.dataset import matching
from edgehar.data.names import listed
from edgehar.data.reading.columns.units import Trust
from edgehar.data.reading.recording.recording_file import Reading, RecordingFile


def shared_channels(files: Sequence[RecordingFile], globs: Sequence[str] | None) -> tuple[str, ...]:
    every = [(*file.channels, *file.other_channels) for file in files]
    if globs:
        wanted = matching(list(dict.fromkeys(name for names in every for name in names)), globs)
    else:
        wanted = tuple(dict.fromkeys(name for file in files for name in file.channels))
    lacking = {
        file.name: missing
        for file, names in zip(files, every, strict=True)
        if (missing := [n for n in wanted if n not in names])
    }
    if lacking:
        name, missing = next(iter(lacking.items()))
        shared = [n for n in wanted if all(n in names for names in every)]
        advice = (
            f"To use what all have, give --channels {','.join(shared)}."
            if shared
            else "They have no channel in common."
        )
        raise EdgeharError(
            f"The recordings differ in their channels: {len(lacking)} of {len(files)} lack some, such as "
            f"{name}, which lacks {listed(missing)}. {advice}"
        )
    return wanted


def check_gravity(readings: Sequence[Reading]) -> None:
    examples = {reading.gravity: reading.name for reading in readings}
    stated = [
        r
        for r in readings
        if r.gravity is False and any(s.quantity == "linear" or s.table.app.name for s in r.signals)
    ]
    if True in examples and stated:
        raise EdgeharError(
            f"The acceleration has gravity in {examples[True]} but not in {stated[0].name}, and one model "
            "cannot read both. Export the same kind from every recording, or move the odd ones away."
        )


def shared_rate(rates: Sequence[float]) -> float:
    """The middle rate; a round one where phones have each missed it by a little."""
    middle = statistics.median_high(rates)
    if len(set(rates)) == 1 and middle == round(middle, 1):
        return middle
    tens = round(middle / 5) * 5
    return float(
        tens if abs(tens / middle - 1) < 0.015 else round(middle) if middle > 20 else float(f"{middle:.3g}")
    )


def unit_doubts(readings: Sequence[Reading]) -> list[str]:
    notes = []
    guessed = Counter(
        (s.quantity, s.unit.name)
        for r in readings
        for s in r.signals
        if s.level and s.unit.trust < Trust.STATED
    )
    for quantity in "acc", "gyro":
        if len(counts := [f"{n} in {unit}" for (q, unit), n in guessed.items() if q == quantity]) > 1:
            notes.append(
                f"The files state no unit for {quantity}, and their signals differ: {listed(counts)}. If "
                f"all share one, give --{quantity}-unit."
            )
    return notes
