"""A model's answers, and the figures that follow from them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar import __version__
from edgehar.base.display import Columns, Displayed, columns_of, counted, frame_of
from edgehar.base.doubts import Doubted
from edgehar.base.errors import EdgeharError
from edgehar.data.names import naturally
from edgehar.data.splits import absent_classes
from edgehar.data.windows import Indices
from edgehar.evaluate.agreement import kappa, minute_figures
from edgehar.evaluate.counts import Counts, count_figures
from edgehar.evaluate.events import EventTally, event_figures
from edgehar.evaluate.figures import accuracy_figure, minutes_figure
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
    seconds: NDArray[np.float64] | None = None  # of labelled time; None where the windows are a sample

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


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Displayed, Doubted):
    classes: tuple[str, ...]
    folds: tuple[Scores, ...]
    int8: bool
    new_wearers: bool  # whether the model had seen none of the people scored
    unknown_classes: tuple[str, ...] = ()  # of the data, which the model lacks, and so were left out
    export_line: str | None = None  # the command that exports such a model; empty for a bundle
    command: str | None = None  # that gives these figures again; only `edgehar.pipeline` knows it
    seed: int | None = None  # of training; None for a bundle, which does not state it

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

    @property
    def kappa(self) -> float | None:
        """Cohen's kappa, over the windows of all folds together."""
        return kappa(self.confusion)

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
            "kappa": self.kappa,
            "minutes": self._minutes(),
            "command": self.command,
            "seed": self.seed,
            "version": __version__,
        }

    def to_frame(self, table: str = "people") -> Any:
        """A pandas DataFrame of the `people`, the `classes`, or each person's `minutes` in each class."""
        if table == "minutes":
            rows = [{"class": row["class"], **one} for row in self._known_minutes() for one in row["people"]]
        elif table in ("people", "classes"):
            rows = self._by_person() if table == "people" else self._by_class()
        else:
            raise EdgeharError(f"There is no table {table!r}. Choose people, classes or minutes.")
        return frame_of(columns_of(rows))

    def plot(self, kind: str = "accuracy") -> Any:
        """A matplotlib figure of the `accuracy` by class and person, or Bland-Altman plots of `minutes`."""
        if kind not in ("accuracy", "minutes"):
            raise EdgeharError(f"There is no plot {kind!r}. Choose accuracy or minutes.")
        return minutes_figure(self._known_minutes()) if kind == "minutes" else accuracy_figure(self.summary())

    def _facts(self) -> dict[str, object]:
        events = event_figures((fold.events for fold in self.folds), self.classes) or {}
        return {
            **{
                f"event {number}": f"{name}, {row['caught']} caught and {row['missed']} missed"
                for number, (name, row) in enumerate(events.items(), 1)
            },
            "accuracy": self.accuracy,
            "macro F1": self.macro_f1,
            "kappa": self.kappa,
            "precision": "int8" if self.int8 else "float",
            "people": counted([row["person"] for row in self._by_person()]),
            "new wearers": "yes" if self.new_wearers else "no, so expect less on new ones",
            "folds": len(self.folds),
        }

    def _columns(self) -> Columns:
        return columns_of(self._by_person())

    def _minutes(self) -> list[dict[str, Any]] | None:
        """Where several seeds scored a person, the first counts: their mean would narrow the limits."""
        minutes: dict[str, NDArray[np.float64]] = {}
        for fold in self.folds:
            if fold.seconds is None:
                return None
            names, who = np.unique(fold.people, return_inverse=True)
            totals = np.zeros((len(names), 2, len(self.classes)))
            np.add.at(totals[:, 0], (who, fold.labels), fold.seconds / 60)
            np.add.at(totals[:, 1], (who, fold.answers), fold.seconds / 60)
            totals[:, :, [tally.label for tally in fold.events]] = 0
            minutes = {
                name: own for name, own in zip(names.tolist(), totals, strict=True) if own.any()
            } | minutes
        return (
            minute_figures({name: minutes[name] for name in naturally(minutes)}, self.classes)
            if minutes
            else None
        )

    def _known_minutes(self) -> list[dict[str, Any]]:
        if not (minutes := self._minutes()):
            raise EdgeharError("Minutes cannot be added up from a sample of windows. Evaluate on a data set.")
        return minutes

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
