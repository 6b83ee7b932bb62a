"""The figures that several parts of a report speak of, worked out once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.evaluate.cost import Cost
from edgehar.evaluate.findings import Diagnostics
from edgehar.evaluate.intervals import Estimate, estimates
from edgehar.evaluate.metrics import Evaluation


@dataclass(frozen=True)
class Mistake:
    true: str
    answer: str
    windows: int
    share: float  # of the true class's windows

    def __str__(self) -> str:
        return f"{self.share:.0%} of {self.true} taken for {self.answer}"


@dataclass(frozen=True, eq=False)
class Facts:
    evaluation: Evaluation
    seeds: int = 1  # how many times the folds hold each window

    @cached_property
    def summary(self) -> dict[str, Any]:
        return self.evaluation.summary()

    @cached_property
    def estimates(self) -> tuple[Estimate, Estimate]:
        """Of accuracy and macro F1."""
        return estimates(self.evaluation)

    @cached_property
    def people(self) -> list[dict[str, Any]]:
        """The worst first."""
        return sorted(self.summary["people"], key=lambda row: row["accuracy"])

    @cached_property
    def median(self) -> float:
        return float(np.median([row["accuracy"] for row in self.people]))

    @cached_property
    def found(self) -> list[Diagnostics]:
        return [fold.diagnostics for fold in self.evaluation.folds if fold.diagnostics]

    @property
    def cost(self) -> Cost | None:
        """It follows from the model's shape, so every fold has the same."""
        return self.found[0].cost if self.found else None

    @property
    def cost_precision(self) -> str:
        return "int8" if self.found[0].cost_is_int8 else "float"

    def mean(self, field: str) -> Any:
        """A diagnostic over the folds that have it, in the shape of one fold's. None if none has."""
        values = [value for fold in self.found if (value := getattr(fold, field)) is not None]
        if not values:
            return None
        if isinstance(values[0], dict):
            return {key: _mean([fold.get(key) for fold in values]) for key in values[0]}
        if isinstance(values[0], list):
            return [_mean(column) for column in zip(*values, strict=True)]
        return _mean(values)

    def together(self, field: str) -> NDArray[Any]:
        """[window]: an array of the scores, for all folds."""
        return np.concatenate([getattr(fold, field) for fold in self.evaluation.folds])

    def mistakes(self, people: Sequence[str] | None = None) -> list[Mistake]:
        """The commonest first, of everyone or of some."""
        labels, answers, names = self.together("labels"), self.together("answers"), self.evaluation.classes
        if people is not None:
            own = np.isin(self.together("people"), people)
            labels, answers = labels[own], answers[own]
        pairs, counts = np.unique((labels * len(names) + answers)[labels != answers], return_counts=True)
        totals = np.bincount(labels)
        return [
            Mistake(names[true], names[answer], int(counts[row]), float(counts[row] / totals[true]))
            for row in np.argsort(-counts, kind="stable")
            for true, answer in [divmod(int(pairs[row]), len(names))]
        ]


def _mean(values: Any) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None
