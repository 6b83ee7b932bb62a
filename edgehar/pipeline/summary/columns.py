"""What is summed over each epoch. The same columns stand in the tables of epochs, days and people."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.pipeline.summary.definitions import INTENSITY_SECONDS, Definitions
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.counting.settings import Method

# Positions among the sums. Minutes are summed as seconds, and ENMO as milli-g times seconds.
WORN, NOT_WORN, ENMO, MVPA, STEPS, INACTIVE, LIGHT, VIGOROUS, FIRST_CLASS = range(9)
_TAKEN = {"day", "worn", "not_worn", "missing", "mvpa", "inactive", "light", "vigorous", "unknown"}


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    meaning: str


class Sums:
    """The columns for one model. The attributes give the positions of those that depend on it."""

    def __init__(self, model: Bundle, definitions: Definitions) -> None:
        self.classes = model.classes
        self.columns = _of_the_signal(definitions)
        names = _free_names(model.classes)
        for name, label in zip(names, model.classes, strict=True):
            self._add(f"{name}_minutes", "minutes", f"Worn time that the model took for {label}.")
        self.unknown = self._add(
            "unknown_minutes", "minutes", "Worn time unlike any class, or too short for the model's window."
        )
        self.counts: dict[int, int] = {}  # by class
        counting = model.live.counting
        for number, rhythm in enumerate(counting.rhythms if counting else ()):
            if rhythm.method == Method.STEPS:
                self.counts[number] = STEPS
            elif rhythm.method != Method.NONE:
                meaning = f"Repetitions of {model.classes[number]}."
                self.counts[number] = self._add(f"{names[number]}_count", "count", meaning)
        self.events: dict[int, int] = {}  # by class
        for trigger in model.live.events:
            meaning = f"Events that the model took for {model.classes[trigger.label]}."
            self.events[trigger.label] = self._add(f"{names[trigger.label]}_events", "count", meaning)

    def _add(self, name: str, unit: str, meaning: str) -> int:
        self.columns.append(Column(name, unit, meaning))
        return len(self.columns) - 1

    @property
    def activities(self) -> slice:
        """The classes and then the unknown, which add up to the worn time."""
        return slice(FIRST_CLASS, self.unknown + 1)

    def cells(self, sums: NDArray[Any], seconds: float) -> dict[str, Any]:
        """The figures of a day or an epoch that lasts `seconds`. None stands for one that has no value."""
        totals = sums.tolist()
        values: list[float | None] = [
            round(total / 60, 3) if column.unit == "minutes" else round(total)
            for column, total in zip(self.columns, totals, strict=True)
        ]
        values[ENMO] = round(totals[ENMO] / totals[WORN], 2) if totals[WORN] else None
        if STEPS not in self.counts.values():
            values[STEPS] = None
        missing = round(seconds / 60 - sum(filter(None, values[:ENMO])), 3)
        values.insert(ENMO, max(0.0, missing))
        return dict(zip((column.name for column in self.shown), values, strict=True))

    @property
    def shown(self) -> list[Column]:
        """The columns of `cells`."""
        missing = Column("missing_minutes", "minutes", "Time without samples: in gaps, before and after.")
        return [*self.columns[:ENMO], missing, *self.columns[ENMO:]]


def recorded_seconds(sums: NDArray[np.float32]) -> NDArray[np.float32]:
    """[epoch], from [epoch, column]."""
    return np.asarray(sums[:, WORN] + sums[:, NOT_WORN])


def _free_names(classes: tuple[str, ...]) -> list[str]:
    """A class such as `light` must not take the column of another figure."""
    taken, names = _TAKEN | set(classes), []
    for name in classes:
        if name in _TAKEN:
            while name in taken:
                name = f"class_{name}"
        names.append(name)
    return names


def _of_the_signal(definitions: Definitions) -> list[Column]:
    light, moderate, vigorous = (f"{cut:g} mg" for cut in definitions.cut_points_mg)
    periods = f"Worn time in periods of {INTENSITY_SECONDS} s whose ENMO is"
    unworn = (
        f"Stretches of {definitions.unworn_minutes:g} minutes or more in which every axis had a standard "
        f"deviation below {definitions.still_mg:g} mg in every 10 s (Doherty et al. 2017)."
    )
    return [
        Column("worn_minutes", "minutes", "Time with samples, less the time not worn."),
        Column("not_worn_minutes", "minutes", unworn if definitions.unworn_minutes else "Not looked for."),
        Column(
            "enmo_mg",
            "milli-g",
            "The mean over the worn time of the acceleration's length less 1 g, with negative values as 0 "
            "(van Hees et al. 2013). Nothing is filtered or imputed.",
        ),
        Column("mvpa_minutes", "minutes", f"{periods} {moderate} or more: moderate to vigorous activity."),
        Column("steps", "count", "Steps in the bouts that the model found; empty if it counts none."),
        Column("inactive_minutes", "minutes", f"{periods} below {light}. Sleep is included."),
        Column("light_minutes", "minutes", f"{periods} from {light} to below {moderate}."),
        Column("vigorous_minutes", "minutes", f"{periods} {vigorous} or more. It is part of mvpa_minutes."),
    ]
