"""Fitting a bundle to one wearer: its classifier, and its idea of what each activity looks like."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data.names import listed
from edgehar.data.rotations import random_turns
from edgehar.runtime.bundle import BUNDLE_FOLDER, Bundle
from edgehar.runtime.bundle.live_settings import Live, background_of
from edgehar.runtime.bundle.source import Source
from edgehar.runtime.decision.novelty import ONE, novelty, window_traits
from edgehar.runtime.graph.reference import softmax
from edgehar.runtime.input.units import Axes, Units
from edgehar_calib.decisions.embeddings import MEMORY_FILE, Embeddings, embed, memory_file, memory_of
from edgehar_calib.decisions.profiles import profiles_for_wearer
from edgehar_calib.decisions.usual_input import usual_with
from edgehar_calib.wearer.classifier import Matrix, logits_of, matrix_of, with_matrix
from edgehar_calib.wearer.labels import label_fault
from edgehar_calib.wearer.refitting import SURE, refit
from edgehar_calib.wearer.takes import Examples, WearerWindows, wearer_windows

_TRUSTS = 1.0, 0.4  # in the examples: tried in turn, until a fit forgets little enough
_TURN_DEGREES = 15  # a sensor is never put on twice in just the same way
_VARIANTS = 4  # of each window, itself included
_KEPT_IF_RECORDED, _KEPT_OTHERWISE = 0.35, 0.8  # of the original's answers in training, for each class
_CLEAR = 0.7  # the original's probability, below which an answer in training is a guess and not worth keeping
_NOISE = 0.05  # in the share of errors on held-out halves, which hold only seconds of signal
_LEAST_RECALL = 0.6  # of a new activity
_MOST_UNKNOWN = 0.05  # above this share, the profiles are fitted even where the classifier needs nothing
_REMEMBERED = 32  # windows of each of the wearer's activities, for the next fit
_ORIGINS = "kind", "data", "split", "seen_before", "provenance"  # of `about`; its figures are the old model's
_STILL_TRUE = ("replay.npy",)  # files that hold signal alone; all others describe the old model


@dataclass(frozen=True, eq=False, kw_only=True)
class WearerFit:
    """Errors are shares of the wearer's windows and of turned copies of them, which a fit had not seen."""

    bundle: Bundle  # for a Recognizer
    changed: bool  # False: it holds the original model
    reason: str  # a sentence to show
    added: tuple[str, ...]
    errors_before: float
    errors_after: float

    def save(self, folder: Path | str) -> None:
        """Write the bundle for the `native` and `numpy` engines. `edgehar export` adds its other files."""
        with BUNDLE_FOLDER.writing(Path(folder)) as partial:
            self.bundle.write(partial)


@dataclass(frozen=True, eq=False)
class _Evidence:
    """The wearer's windows and their variants, as the classifier sees them."""

    wearer: WearerWindows
    variants: NDArray[np.float32]  # [window, time, channel]; the wearer's own come first
    embeddings: Embeddings
    labels: NDArray[np.int64]
    memory: Embeddings
    original: Matrix

    def fit(self, trust: float, chosen: NDArray[np.bool_] | slice = slice(None)) -> Matrix:
        classes = len(self.wearer.classes)
        return refit(self.original, classes, self.embeddings[chosen], self.labels[chosen], self.memory, trust)

    def answers(self, matrix: Matrix) -> NDArray[np.intp]:
        """On the wearer's own windows."""
        return logits_of(matrix, self.embeddings[: len(self.wearer.labels)]).argmax(axis=1)

    def already_sure(self) -> bool:
        """Whether the original is sure of the right answer for each of the wearer's own windows."""
        labels = self.wearer.labels
        chances = softmax(logits_of(self.original, self.embeddings[: len(labels)]))
        return np.array_equal(chances.argmax(axis=1), labels) and bool(chances.max(axis=1).min() > SURE)

    def held_out(self, trust: float) -> list[Matrix]:
        """For each half of the signal, a fit to the other."""
        return [self.fit(trust, np.tile(half, _VARIANTS)) for half in self.wearer.halves.T[::-1]]

    def errors(self, matrices: list[Matrix]) -> NDArray[np.float64]:
        """[recorded class]: the share of wrong variants, where each half is answered by its own matrix."""
        labels, wrong = [], []
        for half, matrix in zip(self.wearer.halves.T, matrices, strict=True):
            chosen = np.tile(half, _VARIANTS)
            labels.append(self.labels[chosen])
            wrong.append(logits_of(matrix, self.embeddings[chosen]).argmax(axis=1) != labels[-1])
        _, places = np.unique(np.concatenate(labels), return_inverse=True)
        return np.bincount(places, np.concatenate(wrong)) / np.bincount(places)

    def forgotten(self, matrix: Matrix) -> list[str]:
        clear = self.memory[softmax(logits_of(self.original, self.memory)).max(axis=1) > _CLEAR]
        before, after = (logits_of(m, clear).argmax(axis=1) for m in (self.original, matrix))
        return [
            self.wearer.classes[label]
            for label in np.unique(before)
            if np.mean(after[before == label] == label)
            < (_KEPT_IF_RECORDED if label in self.labels else _KEPT_OTHERWISE)
        ]


def fit_to_wearer(
    bundle: Source | Bundle,
    examples: Examples,
    *,
    rate_hz: float | None = None,
    units: Units | None = None,
    axes: Axes | None = None,
) -> WearerFit:
    """Fit a copy of the bundle to about ten seconds of each activity, or of only some.

    `examples` maps an activity to one take [time, channel], or to a list of takes. A name that the model does
    not know becomes a new class. The other arguments are those of `Recognizer`.
    """
    if not isinstance(bundle, Bundle):
        bundle = Bundle.load(bundle)
    return fit_to_windows(bundle, wearer_windows(bundle, examples, rate_hz, units, axes))


def fit_to_windows(bundle: Bundle, wearer: WearerWindows) -> WearerFit:
    if wearer.faults:
        raise EdgeharError(f"The examples cannot be fitted to. {' '.join(wearer.faults)}")
    evidence = _evidence(bundle, wearer)
    before = float(evidence.errors([evidence.original] * 2).mean())
    matrix, after, reason = _refitted(bundle, evidence, before)
    added = wearer.classes[len(bundle.classes) :] if matrix is not None else ()
    answers = logits_of(evidence.original if matrix is None else matrix, evidence.embeddings).argmax(axis=1)
    changed = matrix is not None
    if not changed and (unknown := _unknown_share(bundle, evidence, answers)) > _MOST_UNKNOWN:
        changed = True
        reason += f" But it called {unknown:.0%} of the examples unknown, and now knows them."
    if wearer.trimmed:
        reason += f" The start or end of {listed(wearer.trimmed)} was unlike the rest, and was left out."
    if changed:
        bundle = _fitted(bundle, evidence, matrix, answers == evidence.labels)
        about = {key: bundle.about[key] for key in _ORIGINS if key in bundle.about}
        bundle = replace(bundle, about={**about, "wearer": reason})
    return WearerFit(
        bundle=bundle, changed=changed, reason=reason, added=added, errors_before=before, errors_after=after
    )


def _evidence(bundle: Bundle, wearer: WearerWindows) -> _Evidence:
    original, memory = matrix_of(bundle.graph), memory_of(bundle)
    if not len(memory) and len(np.unique(wearer.labels)) < len(wearer.classes):
        raise EdgeharError(
            f"This bundle has no {MEMORY_FILE}, so it would forget any activity that is not recorded. Record "
            "them all, or use the whole bundle as it was exported."
        )
    copies = np.tile(wearer.samples, (_VARIANTS - 1, 1, 1))
    turns = random_turns(bundle.channels, len(copies), _TURN_DEGREES, np.random.default_rng(0))
    variants = np.concatenate([wearer.samples, copies @ turns])
    labels = np.tile(wearer.labels, _VARIANTS)
    return _Evidence(wearer, variants, embed(bundle.graph, variants), labels, memory, original)


def _refitted(bundle: Bundle, evidence: _Evidence, before: float) -> tuple[Matrix | None, float, str]:
    """The new classifier, or None to keep the original; then the errors, and why."""
    if evidence.already_sure():
        return None, before, "The model already gets all of the examples right, so its classifier was kept."
    if fault := label_fault(bundle, evidence.wearer, evidence.answers(evidence.original)):
        return None, before, f"{fault}, so the classifier was kept. Check their labels."
    added = evidence.wearer.classes[evidence.original.shape[-1] :]
    for trust in _TRUSTS:
        matrix = evidence.fit(trust)
        if not (forgotten := evidence.forgotten(matrix)):
            break
    else:
        clash = f"The examples look like {listed(forgotten)} did in training, under another name"
        return None, before, f"{clash}, so the classifier was kept. Check their labels."
    errors = evidence.errors(evidence.held_out(trust))
    vague = [
        name for name, error in zip(added[::-1], errors[::-1], strict=False) if 1 - error < _LEAST_RECALL
    ]
    if vague:
        fault = f"The model cannot tell {listed(vague)} from its other activities"
        return None, before, f"{fault}, so nothing was added. Record more, or train with it."
    after = float(errors.mean())
    if after > before + _NOISE:
        harm = (
            f"Fitting raised the errors on held-out halves of the examples from {before:.1%} to {after:.1%}"
        )
        return None, before, f"{harm}, so the classifier was kept."
    gain = f"Errors on held-out halves of the examples went from {before:.1%} to {after:.1%}."
    return matrix, after, f"Added {listed(added)}. {gain}" if added else gain


def _unknown_share(bundle: Bundle, evidence: _Evidence, answers: NDArray[np.intp]) -> float:
    """Of the wearer's own windows, those answered rightly and yet called unknown."""
    if bundle.live.profiles is None:
        return 0.0
    wearer, own = evidence.wearer, answers[: len(evidence.wearer.labels)]
    strange = novelty(bundle.live.profiles, window_traits(bundle.graph, wearer.samples), own) > ONE
    return float(np.mean(strange & (own == wearer.labels)))


def _fitted(bundle: Bundle, evidence: _Evidence, matrix: Matrix | None, right: NDArray[np.bool_]) -> Bundle:
    """Only windows that the model now answers rightly count as what their activity looks like."""
    graph, live, labels = bundle.graph, bundle.live, evidence.labels[right]
    classes = bundle.classes if matrix is None else evidence.wearer.classes
    if matrix is not None:
        graph = with_matrix(graph, matrix, np.vstack([evidence.embeddings, evidence.memory]))
    files = {name: content for name, content in bundle.files.items() if name in _STILL_TRUE}
    rows = [np.flatnonzero(right & (evidence.labels == label)) for label in np.unique(labels)]
    remembered = [evidence.embeddings[own[:: -(-len(own) // _REMEMBERED)]] for own in rows]
    files[MEMORY_FILE] = memory_file(np.vstack([evidence.memory, *remembered]))
    traits = window_traits(graph, evidence.variants[right])
    live = Live(
        live.smoothing,
        live.profiles and profiles_for_wearer(live.profiles, traits, labels, len(classes)),
        live.usual and usual_with(live.usual, evidence.wearer.samples, bundle.channels),
        background_of(classes),
        live.counting and live.counting.widened(len(classes)),
    )
    return replace(bundle, network=graph, classes=classes, files=files, live=live)
