"""Scoring a run or a bundle that already exists."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edgehar.base.doubts import doubt, with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset
from edgehar.data.dataset import with_channels
from edgehar.data.episodes import Episode, episodes, signal_around
from edgehar.data.moments import find_moments
from edgehar.data.names import class_name, listed, people_named
from edgehar.data.provenance import Provenance, namesakes
from edgehar.data.recording import UNLABELLED
from edgehar.data.splits import folds_of, listed_people
from edgehar.data.windows import Stretches, labelled_stretches
from edgehar.evaluate.diagnosing import diagnosed
from edgehar.evaluate.metrics import Evaluation
from edgehar.evaluate.scoring import Scorer
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.live_settings import BACKGROUND
from edgehar.runtime.engines import window_model
from edgehar.train import Run, load_run
from edgehar.train.events import clear_of
from edgehar.train.prepare import digest, long_enough
from edgehar.train.run import is_run
from edgehar.train.training import warn_of_known_wearers, warn_of_repeated_signal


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
    provenance: Provenance


def load_trained(path: Path | str) -> Run | Bundle:
    return load_run(path) if is_run(Path(path)) else Bundle.load(path)


@with_doubts
def evaluate_trained(
    model: Run | Bundle | Path | str,
    dataset: Dataset | None = None,
    *,
    people: Sequence[str] = (),
    background: Sequence[str] = (),
    folds: int | None = None,
    int8: bool = False,
    diagnose: bool = False,
    progress: Progress = silent,
) -> Evaluation:
    """Score a run or a bundle on `people`. Nothing is trained, so `folds` only groups them.

    On the data that the model came from, the default is the people it has not seen; on other data, everyone.
    A run without a data set is scored on the test windows that it kept. `diagnose` adds what a report needs.
    `background` names people whose everyday movement is scored besides, unless the model has learnt from it.
    """
    if not isinstance(model, Run | Bundle):
        model = load_trained(model)
    if dataset is None:
        if isinstance(model, Bundle) or people or folds is not None:
            raise EdgeharError(
                "Name the recordings to score with --data. Only a run keeps its own test windows."
            )
        warn_of_known_wearers(model.split)
        warn_of_repeated_signal(model)
        if model.split.new_wearers:
            _all_new(
                model.data, model.seen, [name for name in model.split.test if name in (model.seen or ())]
            )
        scorer = Scorer.of_run(model, int8, progress)
        scores = scorer.with_events(scorer.score([model.test]), model.test_episodes)
        if diagnose:
            scores = diagnosed(scores, scorer, model.test, model, progress)
        return Evaluation(model.classes, (scores,), int8, model.new_wearers, seed=model.options.seed)
    trained = _of_run(model, int8, progress) if isinstance(model, Run) else _of_bundle(model, int8)
    trained.provenance.check_reading((one.name, one.origin) for one in dataset.recordings)
    stretches, unknown = _as_the_model_takes(dataset, trained)
    if not trained.scorer.events:
        stretches = long_enough(stretches, trained.window, trained.classes)
    seen = _seen_parts(model, stretches) if dataset.name == trained.data else {}
    by_signal = trained.provenance.recognised(stretches.dataset, stretches.people)
    names = (*(trained.seen or trained.fitted), *trained.provenance.folders)
    by_name = namesakes(stretches.people, dataset.name, names)
    unseen = [name for name in stretches.people if name not in (*by_signal, *by_name)]
    if people:
        chosen = _named(people, stretches.people, background)
    elif unseen and folds is None and dataset.name == trained.data:
        chosen = list(unseen)
    else:
        chosen = [name for name in stretches.people if name not in background]
    if not (people and {*chosen} & {*background}):
        chosen += [name for name in background if name not in (*by_signal, *trained.fitted)]
    stretches = stretches.of(chosen or background)
    digest(stretches)
    if repeated := [name for name in stretches.people if name in by_signal]:
        others = [name for name in stretches.people if name in unseen]
        doubt(
            f"The model was trained on (or fitted to) this very signal of {listed_people(repeated)}, so "
            "the figures are too high for new wearers."
            + f" To score only the others, give --holdout {shlex.quote(','.join(others))}."
            * bool(others)
        )
    alike = [name for name in stretches.people if name in by_name and name not in repeated]
    new_wearers = _all_new(trained.data, trained.seen, alike) and not repeated
    groups = [stretches.people] if folds is None else folds_of(stretches.people, folds)
    scored = []
    for tested in map(stretches.of, groups):
        tested, found = _with_moments_placed(tested, trained)
        scores = trained.scorer.score_stretches(tested, trained.window, progress)
        scores = trained.scorer.with_events(scores, found)
        scored.append(
            diagnosed(scores, trained.scorer, tested, model, progress, seen) if diagnose else scores
        )
    seed = model.options.seed if isinstance(model, Run) else None
    return Evaluation(trained.classes, tuple(scored), trained.int8, new_wearers, unknown, seed=seed)


def _named(names: Sequence[str], people: Sequence[str], background: Sequence[str]) -> list[str]:
    """A plain name means someone of the labelled data, though the background may have a namesake."""
    known = [person for person in people if person not in background or person in names]
    return list(people_named(names, known or people, " with labels"))


def _with_moments_placed(tested: Stretches, trained: _Trained) -> tuple[Stretches, Iterable[Episode]]:
    """The stretches to score as windows, and the signal to score events in."""
    if not trained.scorer.events:
        return tested, ()
    is_event, window = np.isin(tested.labels, trained.scorer.events), trained.window
    moments = find_moments(tested[is_event], window)
    windows = clear_of(moments, tested[~is_event & (tested.labels >= 0)], window) + moments.around(window)
    if not len(windows):
        raise EdgeharError(
            f"No window of {listed_people(tested.people)} has one of the model's classes: "
            f"{listed(trained.classes)}. Add labelled recordings with --data."
        )
    return windows, episodes(signal_around(tested), moments, window)


def _seen_parts(model: Run | Bundle, stretches: Stretches) -> dict[str, Stretches]:
    """Of a bundle, which keeps no windows of its own."""
    split = model.about.get("split") if isinstance(model, Bundle) else None
    stretches = stretches[stretches.labels >= 0]
    return {part: stretches.of(split[part]) for part in ("training", "validation")} if split else {}


def _of_run(run: Run, int8: bool, progress: Progress) -> _Trained:
    scorer = Scorer.of_run(run, int8, progress)
    return _Trained(
        scorer, int8, run.classes, run.rate_hz, run.window, run.data, run.split.seen, run.seen, run.provenance
    )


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
        scorer,
        network.is_int8,
        bundle.classes,
        bundle.rate_hz,
        network.window,
        data,
        fitted,
        seen,
        Provenance.within(bundle.about),
    )


def _as_the_model_takes(dataset: Dataset, trained: _Trained) -> tuple[Stretches, tuple[str, ...]]:
    """With the model's channels in its order, at its rate, and labelled by its classes; and other classes."""
    channels = tuple(trained.scorer.channels)
    stretches = labelled_stretches(with_channels(dataset, channels).at_rate(trained.rate_hz))
    known = {class_name(name): label for label, name in enumerate(trained.classes)}
    labels = np.array([known.get(class_name(name), -1) for name in dataset.classes], np.int64)[
        stretches.labels
    ]
    strange = tuple(dataset.classes[label] for label in np.unique(stretches.labels[labels < 0]))
    if trained.scorer.events:  # which must not be reported in any other movement, so none is left out
        if unknown := [name for name in strange if name != BACKGROUND]:
            doubt(
                f"The model does not know {listed(unknown)}, so an event there counts as a false alarm. If "
                "one of them is the event, give it the model's name with --rename."
            )
        labels[labels < 0] = known.get(BACKGROUND, UNLABELLED)
        return replace(stretches, labels=labels), ()
    if not (labels >= 0).any():
        raise EdgeharError(
            f"The model knows {listed(trained.classes)}, but the data's labels are: {listed(strange)}."
        )
    if (labels < 0).any():
        share = stretches.lengths[labels < 0].sum() / stretches.lengths.sum()
        doubt(
            f"The model does not know {listed(strange)}; those were left out. They are {share:.0%} of the "
            "labelled time, and --rename can give them the model's names."
        )
    return replace(stretches, labels=labels)[labels >= 0], strange


def _all_new(data: str, seen: Sequence[str] | None, known: Sequence[str]) -> bool:
    """`known` are the people scored who have the name of someone seen."""
    if seen is None:
        risk = "The model does not say who it was trained on. If it was these people"
    elif known:
        origin = data or "its data"
        risk = f"The model was trained on {listed_people(known)} of {origin}. If these are the same people"
    else:
        return True
    doubt(f"{risk}, the figures are too high for new wearers.")
    return False
