"""Train the built-in `everyday` model from the public sets, and put its bundle in the package."""

import argparse
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgehar.base.progress import Progress
from edgehar.cli.output import progress_bars
from edgehar.data import Dataset
from edgehar.data.splits import Parts, named_people
from edgehar.data.windows import Stretches, labelled_stretches
from edgehar.models.spec import INVARIANT
from edgehar.pipeline import export
from edgehar.runtime.bundle import MODEL_FILE, Bundle
from edgehar.runtime.bundle.source import EVERYDAY_FOLDER
from edgehar.train import TrainOptions
from edgehar.train.prepare import Prepared
from edgehar.train.recipe import Architecture, Augmentation, Recipe
from edgehar.train.training import train_prepared
from tools.everyday.made_up import with_made_up_signal
from tools.everyday.sources import RATE_HZ, SOURCES, STILL, recordings_of

CREDIT = "WISDM 2019, FallAllD, DSADS, SPSW, Oxford Step Counter and HAR Lab data, credited in NOTICE"
WINDOW = 92  # samples, which is 4.6 s
RECIPE = Recipe(
    network=Architecture(INVARIANT, width=1.17),
    augmentation=Augmentation(hilbert=0),
    mounting="any",
    margin=1,  # the last checkpoint is kept
    class_shares=(1, 2, 0.7, 2, 1),  # in the order of CLASSES; walking and stairs are the hard pair
    epochs=2,
)
OPTIONS = TrainOptions(count=("walking", "running", "stairs"), device="cpu")
FULL_SHARE_MINUTES = 10  # a source with less of a class gets less than its share of it
VALIDATION = (
    *(f"wisdm19_watch p{number:02}" for number in (5, 15, 25, 35, 45)),
    *("wisdm19_phone p10", "wisdm19_phone p25", "fallalld_wrist p07", "fallalld_waist p07"),
)
TEST = (
    *(f"wisdm19_watch p{number}" for number in range(47, 52)),
    *("wisdm19_phone p39", "wisdm19_phone p40", "wisdm19_phone p41"),
    *("oxford_steps p02", "oxford_steps p04", "oxford_steps p05"),
)
# These are written afresh from the graph whenever they are wanted, so the package leaves them out.
NOT_SHIPPED = "c", MODEL_FILE


def balanced(training: Stretches, sources: NDArray[np.integer]) -> Stretches:
    """The stretches, repeated until each source has its share of each class. `sources` is [recording]."""
    groups = sources[training.recordings], training.labels
    minutes = np.zeros((len(SOURCES), len(training.dataset.classes)))
    np.add.at(minutes, groups, training.lengths / RATE_HZ / 60)
    shares = np.array([source.share for source in SOURCES])[:, None]
    by_minute = shares / np.maximum(minutes, FULL_SHARE_MINUTES)
    repeats = np.rint(by_minute / by_minute.min(axis=0)).astype(int)
    return training[np.repeat(np.arange(len(training)), repeats[groups])]


def read_parts(data: Path) -> tuple[Prepared, Parts]:
    by_source = [list(recordings_of(source, data)) for source in SOURCES]
    dataset = Dataset(tuple(recording for recordings in by_source for recording in recordings), CREDIT)
    sources = np.repeat(np.arange(len(SOURCES)), list(map(len, by_source)))
    stretches = labelled_stretches(dataset)
    stretches = stretches[stretches.lengths >= WINDOW]
    training = balanced(stretches[~np.isin(stretches.wearers, VALIDATION + TEST)], sources)
    held_out = (named_people(stretches, people) for people in (VALIDATION, TEST))
    return Prepared(stretches, WINDOW), Parts(training, *held_out)


def with_still_always_known(bundle: Bundle) -> Bundle:
    """Stillness runs from sleep to typing. Its profile would call a tenth of a seated wrist unknown."""
    profiles = bundle.live.profiles
    assert profiles
    weights = profiles.weights.copy()
    weights[STILL] = 0
    return replace(bundle, live=replace(bundle.live, profiles=replace(profiles, weights=weights)))


def ship(bundle: Bundle, progress: Progress) -> None:
    """Export the bundle once more, so that every file and its card follow from it, and put it in place."""
    with tempfile.TemporaryDirectory() as temporary:
        draft = Path(temporary, "draft")
        draft.mkdir()
        bundle.write(draft)
        exported = export(draft, Path(temporary, "everyday"), progress=progress)
        shutil.rmtree(EVERYDAY_FOLDER, ignore_errors=True)
        shutil.copytree(exported.bundle, EVERYDAY_FOLDER, ignore=shutil.ignore_patterns(*NOT_SHIPPED))


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.everyday", description=__doc__)
    folders = ", ".join(dict.fromkeys(source.folder for source in SOURCES))
    parser.add_argument("--data", type=Path, required=True, help=f"holds {folders}")
    prepared, parts = read_parts(parser.parse_args().data)
    with progress_bars() as progress, tempfile.TemporaryDirectory() as temporary:
        run = train_prepared(prepared, OPTIONS, None, progress, recipe=RECIPE, parts=parts)
        exported = export(run, Path(temporary, "trained"), int8=True, progress=progress)
        ship(with_made_up_signal(with_still_always_known(Bundle.load(exported.bundle))), progress)
    print(f"Wrote {EVERYDAY_FOLDER}. Next: python -m benchmarks.everyday --data DATA")


if __name__ == "__main__":
    main()
