"""A model's answers, and the figures that follow from them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import Doubted
from edgehar.data.names import naturally
from edgehar.data.splits import absent_classes
from edgehar.data.windows import Indices
from edgehar.evaluate.counts import Counts, count_figures
from edgehar.evaluate.events import EventTally, event_figures
from edgehar.evaluate.findings import Diagnostics
from edgehar.evaluate.streams import Streams, stream_figures
from edgehar_calib.decisions.confidence import calibration_error


@dataclass(frozen=True, eq=False)
class Scores:
    """The answers for one fold. Every array is [window]."""

    labels: Indices
    answers: Indices
    people: NDArray[np.str_]
    turned_answers: Indices | None = None  # with the sensor turned; None where no sensor has three axes
    float_answers: Indices | None = None  # of the float model, where `answers` are the int8 model's
    confidence: NDArray[np.float32] | None = None
    strange: NDArray[np.bool_] | None = None  # whether novelty is above its threshold
    streams: Streams | None = None  # where the recordings are continuous
    diagnostics: Diagnostics | None = None  # where a report was asked for
    teacher_answers: Indices | None = None  # where the other answers are a distilled student's
    counts: Counts | None = None  # where the model counts
    events: tuple[EventTally, ...] = ()  # one for each class that is an event

    @property
    def accuracy(self) -> float:
        return float(np.mean(self.answers == self.labels))

    @property
    def turned_accuracy(self) -> float | None:
        return None if self.turned_answers is None else float(np.mean(self.turned_answers == self.labels))

    @property
    def float_accuracy(self) -> float | None:
        return None if self.float_answers is None else float(np.mean(self.float_answers == self.labels))

    @property
    def teacher_accuracy(self) -> float | None:
        return None if self.teacher_answers is None else float(np.mean(self.teacher_answers == self.labels))

    @property
    def macro_f1(self) -> float:
        """Over the classes that are either true or answered in this fold."""
        confusion = self.confusion(int(max(self.labels.max(), self.answers.max())) + 1)
        either = confusion.sum(axis=0) + confusion.sum(axis=1)
        return float(np.mean(2 * confusion.diagonal()[either > 0] / either[either > 0]))

    def confusion(self, classes: int) -> Indices:
        """[true class, answer]: windows."""
        return np.bincount(self.labels * classes + self.answers, minlength=classes**2).reshape(classes, -1)


@dataclass(frozen=True, eq=False)
class Evaluation(Doubted):
    classes: tuple[str, ...]
    folds: tuple[Scores, ...]
    int8: bool
    new_wearers: bool  # whether the model had seen none of the people scored
    unknown_classes: tuple[str, ...] = ()  # of the data, which the model lacks, and so were left out
    export_line: str | None = None  # the command that exports such a model; empty for a bundle

    @property
    def untested_classes(self) -> tuple[str, ...]:
        """The model's classes of which no window was scored."""
        return absent_classes(self.classes, np.concatenate([fold.labels for fold in self.folds]))

    @property
    def accuracy(self) -> float:
        """The mean over folds, as are the other headline figures."""
        return float(np.mean([fold.accuracy for fold in self.folds]))

    @property
    def macro_f1(self) -> float:
        return float(np.mean([fold.macro_f1 for fold in self.folds]))

    @property
    def confusion(self) -> Indices:
        """[true class, answer]: windows of all folds."""
        return np.sum([fold.confusion(len(self.classes)) for fold in self.folds], axis=0)

    def summary(self) -> dict[str, Any]:
        """What `edgehar evaluate --json` prints."""
        return {
            **_figures(self.folds),
            "int8": self.int8,
            "new_wearers": self.new_wearers,
            "untested_classes": self.untested_classes,
            "unknown_classes": self.unknown_classes,
            "folds": [{"people": naturally(map(str, f.people)), **_figures([f])} for f in self.folds],
            "people": self._by_person(),
            "classes": self._by_class(),
            "events": event_figures((fold.events for fold in self.folds), self.classes),
            "counts": count_figures((fold.counts for fold in self.folds), self.classes),
            "confusion": self.confusion.tolist(),
        }

    def _by_person(self) -> list[dict[str, Any]]:
        people = np.concatenate([fold.people for fold in self.folds])
        right = np.concatenate([fold.answers == fold.labels for fold in self.folds])
        return [
            {
                "person": name,
                "windows": int(np.sum(people == name)),
                "accuracy": float(right[people == name].mean()),
            }
            for name in naturally(map(str, people))
        ]

    def _by_class(self) -> list[dict[str, Any]]:
        confusion = self.confusion
        counts = confusion.diagonal().tolist(), confusion.sum(axis=1).tolist(), confusion.sum(axis=0).tolist()
        return [
            {
                "class": name,
                "windows": true,
                "recall": right / true if true else None,
                "precision": right / answered if answered else None,
            }
            for name, right, true, answered in zip(self.classes, *counts, strict=True)
        ]


def untested_in_any(evaluations: Iterable[Evaluation]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for one in evaluations for name in one.untested_classes))


def _figures(folds: Sequence[Scores]) -> dict[str, Any]:
    def mean(figure: Callable[[Scores], float | None]) -> float | None:
        known = [value for value in map(figure, folds) if value is not None]
        return float(np.mean(known)) if known else None

    return {
        "accuracy": mean(lambda fold: fold.accuracy),
        "macro_f1": mean(lambda fold: fold.macro_f1),
        "turned_accuracy": mean(lambda fold: fold.turned_accuracy),
        "float_accuracy": mean(lambda fold: fold.float_accuracy),
        "teacher_accuracy": mean(lambda fold: fold.teacher_accuracy),
        "windows": sum(len(fold.labels) for fold in folds),
        "calibration_error": _calibration_error(folds),
        "false_alarms": mean(lambda fold: None if fold.strange is None else float(fold.strange.mean())),
        "streams": stream_figures(fold.streams for fold in folds),
    }


def _calibration_error(folds: Sequence[Scores]) -> float | None:
    """Over the windows of all the folds together."""
    confidence = [fold.confidence for fold in folds if fold.confidence is not None]
    if len(confidence) < len(folds):
        return None
    return calibration_error(
        np.concatenate(confidence), np.concatenate([f.answers == f.labels for f in folds])
    )
