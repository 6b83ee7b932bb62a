"""From a bundle and one wearer's recordings to that wearer's bundle."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset
from edgehar.data.dataset import with_channels
from edgehar.data.names import listed, person_name
from edgehar.data.windows import labelled_stretches
from edgehar.runtime.bundle import Bundle
from edgehar_calib.wearer.fitting import WearerFit, fit_to_windows
from edgehar_calib.wearer.takes import wearer_windows
from edgehar_export.write import check_destination, write_bundle

_MOST_CHECKED = 100  # windows that each file is run on


def calibrate(
    bundle: Path | str,
    dataset: Dataset,
    out: Path | str,
    *,
    person: str | None = None,
    progress: Progress = silent,
) -> WearerFit:
    """Fit a copy of the bundle to the wearer in `dataset`, and write it with all its files."""
    out = Path(out)
    if out.resolve().is_relative_to(Path(bundle).resolve()):
        raise EdgeharError(f"The original {bundle} stays untouched, so --out must lie outside it.")
    original = Bundle.load(bundle)
    original.require_stream()
    check_destination(out)
    person, examples = _examples(original, dataset, person)
    progress("Fitting", 0, 1)
    wearer = wearer_windows(original, examples, dataset.rate_hz)
    fit = fit_to_windows(original, wearer)
    progress("Fitting", 1, 1)
    if fit.changed and (split := fit.bundle.about.get("split")):  # so that `evaluate` knows them as seen
        split = {**split, "training": list(dict.fromkeys([*split["training"], person]))}
        fit = replace(fit, bundle=replace(fit.bundle, about={**fit.bundle.about, "split": split}))
    windows = wearer.samples[:: -(-len(wearer.samples) // _MOST_CHECKED)]
    return replace(
        fit, bundle=write_bundle(fit.bundle, out, known=windows, windows=windows, progress=progress)
    )


def _examples(
    bundle: Bundle, dataset: Dataset, person: str | None
) -> tuple[str, dict[str, list[NDArray[np.float32]]]]:
    stretches = labelled_stretches(with_channels(dataset, bundle.channels))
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
