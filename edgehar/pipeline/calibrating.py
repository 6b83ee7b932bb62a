"""From a bundle and one wearer's recordings to that wearer's bundle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import Doubted, with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset, ReadOptions
from edgehar.data.dataset import with_channels
from edgehar.data.names import listed, person_name
from edgehar.data.provenance import Provenance
from edgehar.data.windows import labelled_stretches
from edgehar.pipeline.inputs import Data, dataset_for
from edgehar.runtime.bundle import Bundle
from edgehar_calib.wearer.fitting import WearerFit, fit_to_windows
from edgehar_calib.wearer.takes import wearer_windows
from edgehar_export.write import check_destination, write_bundle

_MOST_CHECKED = 100  # windows that each file is run on
_MOST_MARKS = 1024  # of the wearer's signal


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibrated(WearerFit, Doubted):
    folder: Path

    def summary(self) -> dict[str, Any]:
        fit = {name: value for name, value in vars(self).items() if name not in ("doubts", "folder")}
        return {**fit, "bundle": str(self.folder), "classes": self.bundle.classes}


@with_doubts
def calibrate(
    bundle: Path | str,
    dataset: Data,
    out: Path | str,
    *,
    person: str | None = None,
    classes: Sequence[str] = (),
    reading: ReadOptions | None = None,
    progress: Progress = silent,
) -> Calibrated:
    """Fit a copy of the bundle to the wearer in `dataset`, and write it with all its files."""
    out = Path(out)
    if out.resolve().is_relative_to(Path(bundle).resolve()):
        raise EdgeharError(f"The original {bundle} stays untouched, so --out must lie outside it.")
    original = Bundle.load(bundle)
    original.require_stream()
    check_destination(out)
    dataset = dataset_for(original.channels, dataset, reading, progress)
    if classes:
        dataset = dataset.select(classes=classes)
    dataset, provenance = with_channels(dataset, original.channels), Provenance.within(original.about)
    person, examples = _examples(dataset, person)
    provenance.check_reading((one.name, one.origin) for one in dataset.recordings if one.person == person)
    progress("Fitting", 0, 1)
    wearer = wearer_windows(original, examples, dataset.rate_hz)
    fit = fit_to_windows(original, wearer)
    progress("Fitting", 1, 1)
    if fit.changed:
        provenance += Provenance.of(dataset.at_rate(original.rate_hz), [person], _MOST_MARKS)
        fit = replace(fit, bundle=_having_seen(fit.bundle, person, provenance))
    windows = wearer.samples[:: -(-len(wearer.samples) // _MOST_CHECKED)]
    written = write_bundle(fit.bundle, out, known=windows, windows=windows, progress=progress)
    return Calibrated(**vars(replace(fit, bundle=written)), folder=out)


def _having_seen(bundle: Bundle, person: str, provenance: Provenance) -> Bundle:
    """So that `evaluate` knows the wearer as seen, by name and by signal."""
    about = {**bundle.about, "provenance": provenance.stored()}
    if split := about.get("split"):
        about["split"] = {**split, "training": list(dict.fromkeys([*split["training"], person]))}
    return replace(bundle, about=about)


def _examples(dataset: Dataset, person: str | None) -> tuple[str, dict[str, list[NDArray[np.float32]]]]:
    stretches = labelled_stretches(dataset)
    if not len(stretches):
        raise EdgeharError(
            "The data has no labels. Keep each activity in a folder of its name: DATA/<activity>/*.csv"
        )
    people = stretches.people
    if person is not None and person_name(person) not in people:
        raise EdgeharError(
            f"There is no person {person!r} with labelled recordings. Found: {listed(people)}."
        )
    if person is None and len(people) > 1:
        raise EdgeharError(f"A bundle is fitted to one wearer. Choose with --person from: {listed(people)}.")
    person = people[0] if person is None else person_name(person)
    stretches = stretches.of([person])
    examples: dict[str, list[NDArray[np.float32]]] = {}
    for stretch, label in enumerate(stretches.labels):
        examples.setdefault(dataset.classes[label], []).append(stretches.samples(stretch))
    return person, examples
