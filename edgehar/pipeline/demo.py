"""The demo: train on smartwatch recordings, export in int8, and pick what to replay."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgehar.base.progress import Progress
from edgehar.data import load_dataset
from edgehar.data.windows import labelled_stretches
from edgehar.pipeline.exporting import Exported, export
from edgehar.train import TrainOptions, train
from edgehar.train.run import next_run, require_training
from edgehar_export.write import check_destination

CLIP_SECONDS = 12


@dataclass(frozen=True, eq=False)
class Demo:
    run: Path
    exported: Exported
    person: str  # the first test person, however well or badly the model does on them
    clips: dict[str, NDArray[np.float32]]  # [time, channel]: the start of their first go at each exercise


def prepare_demo(out: Path, epochs: int | None, progress: Progress) -> Demo:
    require_training()
    check_destination(out)
    dataset, options = load_dataset("demo"), TrainOptions(epochs=epochs)
    with next_run(options.kind) as folder:
        run = train(dataset, options, folder, progress=progress)
    person = run.split.test[0]
    theirs = labelled_stretches(dataset).of([person])
    labels, firsts = np.unique(theirs.labels, return_index=True)
    clips = {
        dataset.classes[label]: theirs.samples(first)[: round(CLIP_SECONDS * dataset.rate_hz)]
        for label, first in zip(labels, firsts, strict=True)
    }
    return Demo(folder, export(run, out, int8=True, progress=progress), person, clips)
