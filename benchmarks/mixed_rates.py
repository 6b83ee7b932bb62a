"""Whether a model learns the rate, from WEDA's falls at 50 Hz and WISDM's daily life at 20 Hz in one set."""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from edgehar.data import Dataset, Recording, load_dataset
from edgehar.data.origin import Origin
from edgehar.data.windows import labelled_stretches
from edgehar.train import Run, TrainOptions, train

CLASSES = "background", "fall"
PEOPLE, TESTED = 8, 2  # of each set
OPTIONS = TrainOptions(window=2.56, epochs=3, device="cpu", mounting="fixed")


def of_person(folder: Path, number: int) -> list[Recording]:
    """With `fall` and `background` for classes, at 50 Hz."""
    dataset = load_dataset(folder / f"p{number:02}", channels=["acc_*"])
    numbers = np.array([*(int(name.startswith("fall")) for name in dataset.classes), -1])
    return [
        replace(one, person=f"p{number}", labels=numbers[one.labels], classes=CLASSES).at_rate(50)
        for one in dataset.recordings
        if one.labels is not None
    ]


def only(recordings: list[Recording], name: str) -> list[Recording]:
    label = CLASSES.index(name)
    return [replace(one, labels=np.where(one.labels == label, label, -1)) for one in recordings]


def called_fall(run: Run, recordings: list[Recording], sampled_hz: float) -> float:
    dataset = Dataset(tuple(recordings)).at_rate(sampled_hz).at_rate(run.rate_hz)
    windows = labelled_stretches(dataset).windows(run.window).thinned(1500).cut()
    return float(run.model.logits(windows.samples).argmax(axis=1).mean())


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    weda, wisdm = (
        [one for number in range(1, PEOPLE + 1) for one in of_person(folder / name, number)]
        for name in ("weda_fall", "wisdm19_watch")
    )
    holdout = tuple(f"p{PEOPLE - number}" for number in range(TESTED))
    mixed = only(weda, "fall") + wisdm
    weda, wisdm = ([one for one in own if one.person in holdout] for own in (weda, wisdm))
    print("Windows called fall: falls at 50, 25 and 20 Hz; daily life of WEDA (50 Hz) and WISDM (20 Hz)")
    for name, recordings in ("as read", [replace(r, origin=Origin()) for r in mixed]), ("levelled", mixed):
        run = train(Dataset(tuple(recordings)), replace(OPTIONS, holdout=holdout))
        shares = [called_fall(run, only(weda, "fall"), rate_hz) for rate_hz in (50, 25, 20)]
        shares += called_fall(run, only(weda, "background"), 50), called_fall(run, wisdm, 50)
        print(f"{name}, a model at {run.rate_hz:g} Hz:", *(f"{share:.1%}" for share in shares), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds weda_fall and wisdm19_watch")
    main(parser.parse_args().data)
