"""The demo: train on smartwatch recordings, export in int8, and replay a person who was held out."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar import Prediction, Recognizer
from edgehar.base.doubts import Doubted, with_doubts
from edgehar.base.progress import Progress, silent
from edgehar.data import load_dataset
from edgehar.data.windows import labelled_stretches
from edgehar.pipeline.exporting import Exported, export
from edgehar.pipeline.training import train_model
from edgehar.runtime.bundle.model_file import MODEL_FILE
from edgehar.sources.pacing import Pacer
from edgehar.train import TrainOptions
from edgehar.train.run import require_training
from edgehar_export.write import check_destination

CLIP_SECONDS = 12
Clips = dict[str, NDArray[np.float32]]  # [time, channel], by exercise


@dataclass(frozen=True, eq=False)
class Demo(Doubted):
    run: Path
    exported: Exported
    recognizer: Recognizer
    person: str  # the first test person, however well or badly the model does on them
    clips: Clips  # the start of their first go at each exercise
    decisions: int
    correct: int

    def summary(self) -> dict[str, Any]:
        exported = self.exported.summary()
        return {
            "run": str(self.run),
            **{key: exported[key] for key in ("bundle", "float_accuracy", "int8_accuracy")},
            "engine": self.recognizer.engine,
            **{key: getattr(self, key) for key in ("person", "decisions", "correct")},
        }


@with_doubts
def run_demo(out: Path, epochs: int | None = None, progress: Progress = silent) -> Demo:
    require_training()
    check_destination(out)
    dataset = load_dataset("demo")
    trained = train_model(dataset, TrainOptions(epochs=epochs), progress=progress)
    person = trained.run.split.test[0]
    theirs = labelled_stretches(dataset).of([person])
    labels, firsts = np.unique(theirs.labels, return_index=True)
    clips = {
        dataset.classes[label]: theirs.samples(first)[: round(CLIP_SECONDS * dataset.rate_hz)]
        for label, first in zip(labels, firsts, strict=True)
    }
    exported = export(trained.run, out, int8=True, progress=progress)
    recognizer = Recognizer(out / MODEL_FILE)
    right = [one.activity == truth for _, made, truth in replay(recognizer, clips) for one in made]
    return Demo(trained.folder, exported, recognizer, person, clips, len(right), sum(right))


def replay(
    recognizer: Recognizer, clips: Clips, speed: float = 0
) -> Iterator[tuple[NDArray[np.float32], list[Prediction], str]]:
    """A few samples at a time, with their decisions and the true exercise. A `speed` of 0 is flat out."""
    pace = Pacer(recognizer.rate_hz, speed)
    for truth, clip in clips.items():
        recognizer.reset()
        for part in pace(clip):
            yield part, [prediction for sample in part for prediction in recognizer.push(sample)], truth
