"""One line for each decision, flushed at once."""

import json
import sys
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgehar.cli.output import printable
from edgehar.cli.streams import stop_if_unread
from edgehar.runtime.decision.prediction import Prediction

UNKNOWN = "unknown"


def answer(prediction: Prediction) -> str:
    return prediction.label if prediction.known else UNKNOWN


def one_line(text: str) -> str:
    return printable(text).replace("\n", "\\n")


class Lines:
    def __init__(self, classes: Sequence[str], as_json: bool) -> None:
        self._classes = classes
        self._line = self._json if as_json else self._plain

    def update(
        self,
        samples: NDArray[np.float32],
        rate_hz: float,
        predictions: Sequence[Prediction],
        truth: str | None = None,
    ) -> None:
        if predictions:
            sys.stdout.write("".join(self._line(prediction, truth) + "\n" for prediction in predictions))
            stop_if_unread()

    def _plain(self, prediction: Prediction, truth: str | None) -> str:
        cells = [f"{prediction.time:.2f}", one_line(answer(prediction)), f"{prediction.confidence:.2f}"]
        if truth is not None:
            cells.append(one_line(f"true: {truth}"))
        if prediction.count:
            cells.append(f"count: {prediction.count}")
        if prediction.event:
            cells.append(one_line(f"event: {prediction.event}"))
        return "\t".join(cells)

    def _json(self, prediction: Prediction, truth: str | None) -> str:
        scores = (round(score, 4) for score in prediction.scores.tolist())
        fields = {
            "time": round(prediction.time, 4),
            "label": prediction.label,
            "confidence": round(prediction.confidence, 4),
            "known": prediction.known,
            "novelty": round(prediction.novelty, 4),
            "started": prediction.started,
            "ended": prediction.ended,
            "event": prediction.event,
            "count": prediction.count,
            "scores": dict(zip(self._classes, scores, strict=True)),
        }
        return json.dumps(fields if truth is None else {**fields, "truth": truth}, allow_nan=False)
