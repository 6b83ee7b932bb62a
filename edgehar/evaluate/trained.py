"""Scoring a run or a bundle that already exists."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edgehar.base.doubts import doubt, with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset
from edgehar.data.dataset import with_channels
from edgehar.data.names import class_name, listed
from edgehar.data.splits import folds_of, listed_people, named_people
from edgehar.data.windows import Stretches, labelled_stretches
from edgehar.evaluate.diagnosing import diagnosed
from edgehar.evaluate.metrics import Evaluation
from edgehar.evaluate.scoring import Scorer
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.engines import window_model
from edgehar.train import Run, load_run
from edgehar.train.prepare import digest, long_enough
from edgehar.train.run import is_run
from edgehar.train.training import warn_of_known_wearers


@dataclass(frozen=True)
class _Trained:
    """What a run and a bundle have in common."""

    scorer: Scorer
    int8: bool
    classes: tuple[str, ...]
    rate_hz: float
    window: int
    data: str
    fitted: tuple[str, ...]  # its training and validation people
    seen: tuple[str, ...] | None  # None where that is not known


def load_trained(path: Path | str) -> Run | Bundle:
    return load_run(path) if is_run(Path(path)) else Bundle.load(path)


@with_doubts
def evaluate_trained(
    model: Run | Bundle | Path | str,
    dataset: Dataset | None = None,
    *,
    people: Sequence[str] = (),
    folds: int | None = None,
    int8: bool = False,
    diagnose: bool = False,
    progress: Progress = silent,
) -> Evaluation:
    """Score a run or a bundle on `people`. Nothing is trained, so `folds` only groups them.

    On the data that the model came from, the default is the people it has not seen; on other data, everyone.
    A run without a data set is scored on the test windows that it kept. `diagnose` adds what a report needs.
    """
    if not isinstance(model, Run | Bundle):
        model = load_trained(model)
    if dataset is None:
        if isinstance(model, Bundle) or people or folds is not None:
            raise EdgeharError(
                "Name the recordings to score with --data. Only a run keeps its own test windows."
            )
        warn_of_known_wearers(model.split)
        if model.split.new_wearers:
            _all_new(model.split.test, model.seen, model.data)
        scorer = Scorer.of_run(model, int8, progress)
        scores = scorer.score([model.test])
        if diagnose:
            scores = diagnosed(scores, scorer, model.test, model, progress)
        return Evaluation(model.classes, (scores,), int8, model.new_wearers)
    trained = _of_run(model, int8, progress) if isinstance(model, Run) else _of_bundle(model, int8)
    stretches = long_enough(_as_the_model_takes(dataset, trained), trained.window)
    seen = _seen_parts(model, stretches) if dataset.name == trained.data else {}
    unseen = [name for name in stretches.people if name not in (trained.seen or trained.fitted)]
    if people:
        stretches = named_people(stretches, people)
    elif unseen and folds is None and dataset.name == trained.data:
        stretches = stretches.of(unseen)
    digest(stretches)
    new_wearers = _all_new(stretches.people, trained.seen, trained.data)
    groups = [stretches.people] if folds is None else folds_of(stretches.people, folds)
    scored = []
    for tested in map(stretches.of, groups):
        scores = trained.scorer.score_stretches(tested, trained.window, progress)
        scored.append(
            diagnosed(scores, trained.scorer, tested, model, progress, seen) if diagnose else scores
        )
    return Evaluation(trained.classes, tuple(scored), trained.int8, new_wearers)


def _seen_parts(model: Run | Bundle, stretches: Stretches) -> dict[str, Stretches]:
    """Of a bundle, which keeps no windows of its own."""
    split = model.about.get("split") if isinstance(model, Bundle) else None
    return {part: stretches.of(split[part]) for part in ("training", "validation")} if split else {}


def _of_run(run: Run, int8: bool, progress: Progress) -> _Trained:
    scorer = Scorer.of_run(run, int8, progress)
    return _Trained(scorer, int8, run.classes, run.rate_hz, run.window, run.data, run.split.seen, run.seen)


def _of_bundle(bundle: Bundle, int8: bool) -> _Trained:
    network, split = bundle.network, bundle.about.get("split")
    if int8 and not network.is_int8:
        raise EdgeharError("This bundle is float. Leave out --int8, or evaluate the run that it came from.")
    fitted = (*split["training"], *split["validation"]) if split else ()
    before = bundle.about.get("seen_before", ())
    seen = (*fitted, *before) if split and before is not None else None
    scorer = Scorer(window_model(bundle), bundle.channels, bundle=bundle)
    data = bundle.about.get("data", "")
    return _Trained(
        scorer, network.is_int8, bundle.classes, bundle.rate_hz, network.window, data, fitted, seen
    )


def _as_the_model_takes(dataset: Dataset, trained: _Trained) -> Stretches:
    """With the model's channels in its order, at its rate, and labelled by its classes."""
    channels = tuple(trained.scorer.channels)
    stretches = labelled_stretches(with_channels(dataset, channels).at_rate(trained.rate_hz))
    known = {class_name(name): label for label, name in enumerate(trained.classes)}
    labels = np.array([known.get(class_name(name), -1) for name in dataset.classes], np.int64)[
        stretches.labels
    ]
    strange = listed(dataset.classes[label] for label in np.unique(stretches.labels[labels < 0]))
    if not (labels >= 0).any():
        raise EdgeharError(
            f"The model knows {listed(trained.classes)}, but the data's labels are: {strange}."
        )
    if (labels < 0).any():
        doubt(f"The model does not know {strange}; those were left out.")
    return replace(stretches, labels=labels)[labels >= 0]


def _all_new(people: Sequence[str], seen: Sequence[str] | None, data: str) -> bool:
    if seen is None:
        risk = "The model does not say who it was trained on. If it was these people"
    elif known := [name for name in people if name in seen]:
        origin = data or "its data"
        risk = f"The model was trained on {listed_people(known)} of {origin}. If these are the same people"
    else:
        return True
    doubt(f"{risk}, the figures are too high for new wearers.")
    return False
