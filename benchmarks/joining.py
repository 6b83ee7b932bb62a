"""Whether a model can tell two joined sets apart by their sensors. It prints the figures of docs/data.md.

WEDA's vigorous recordings are dealt into two sets, and one set is given a poorer sensor. Each set is a class
of its own, so what a model scores beyond the case of the same sensor, it has learnt from the sensor.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from edgehar.data import Dataset, Recording, load_dataset
from edgehar.data.dataset import joined
from edgehar.data.origin import Origin
from edgehar.data.windows import labelled_stretches
from edgehar.runtime.input.units import GRAVITY
from edgehar.train import TrainOptions, train

VIGOROUS = "clap", "jog", "jump"
TESTED = 5  # people
OPTIONS = TrainOptions(window=2.56, epochs=12, device="cpu", mounting="fixed")

SENSORS: dict[str, Callable[[Recording], Recording]] = {
    "the same sensor": lambda one: one,
    "20 Hz": lambda one: one.at_rate(20),
    "a range of 2 g": lambda one: replace(one, samples=np.clip(one.samples, -2 * GRAVITY, 2 * GRAVITY)),
    "25 Hz with no filter": lambda one: replace(one, samples=one.samples[::2], rate_hz=25, labels=None),
}


def as_class(name: str, recordings: Sequence[Recording]) -> Dataset:
    labelled = (one.relabelled(np.zeros(len(one.samples), np.int16), (name,)) for one in recordings)
    return Dataset(tuple(labelled), name)


def accuracy(dataset: Dataset, people: Sequence[str]) -> float:
    """The mean of the two classes' recalls, on these people of both sets."""
    holdout = tuple(person for person in dataset.people if person.partition("/")[2] in people)
    unknown_origin = Dataset(tuple(replace(one, origin=Origin()) for one in dataset.recordings))
    run = train(unknown_origin, replace(OPTIONS, holdout=holdout))
    windows = labelled_stretches(dataset.at_rate(run.rate_hz)).of(holdout).windows(run.window).cut()
    is_right = run.model.logits(windows.samples).argmax(axis=1) == windows.labels
    return float(np.mean([is_right[windows.labels == label].mean() for label in (0, 1)]))


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    weda = load_dataset(folder, channels=["acc_*"]).select(classes=VIGOROUS)
    vigorous = [weda.recordings[number] for number in np.unique(labelled_stretches(weda).recordings)]
    people = weda.people[:TESTED]
    for name, sensor in SENSORS.items():
        good = as_class("good", vigorous[::2])
        poor = as_class("poor", [sensor(one) for one in vigorous[1::2]])
        as_read, levelled = joined([good, poor], good.rate_hz), good.joined(poor)
        scores = accuracy(as_read, people), accuracy(levelled, people)
        print("{}: {:.1%} as read, {:.1%} joined".format(name, *scores), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of WEDA-FALL, as CSV files")
    main(parser.parse_args().data)
