"""Putting a trained model through the diagnostics. Nothing found here changes the model."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.data.rotations import random_turns
from edgehar.data.windows import Indices, Windows
from edgehar.evaluate.cost import Cost
from edgehar.evaluate.diagnostics.distance import FEWEST, channel_features, matched, proxy_a_distance
from edgehar.evaluate.diagnostics.stationarity import adf_statistic, critical_value
from edgehar.evaluate.findings import NOISE_LEVELS, TURNS, Diagnostics
from edgehar.evaluate.metrics import Scores
from edgehar.evaluate.scoring import Logits, Scorer
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.channels import vectors
from edgehar.train import Run
from edgehar_calib.decisions.embeddings import embed

_POINTS = 250  # of each group in the embedding plot
_ADF_VALUES = 1 << 16  # samples that are tested at once


def sample_size(channels: int, window: int) -> int:
    """Windows to probe with. Every channel costs a pass over all of them, so many channels get fewer."""
    return int(np.clip(4e7 / (channels**2 * window), 48, 512))


def probe(
    scorer: Scorer,
    scores: Scores,
    tested: Windows,
    seen: dict[str, Windows],
    model: Run | Bundle,
    int8: tuple[Scorer, Indices] | None,
) -> Diagnostics:
    """`tested` is a sample of what `scores` scored, and `seen` one of the `training` and `validation` people.

    `int8` is the same model quantised, with its answers, where `scorer` is in float.
    """
    bundle, random = scorer.bundle, np.random.default_rng(0)
    on_device = int8[0].bundle if int8 else bundle if bundle and bundle.streams else None
    logits = scorer.float_logits or scorer.logits
    right = logits(tested.samples).argmax(axis=1) == tested.labels
    float_answers = scores.answers if scores.float_answers is None else scores.float_answers
    groups = {name: _balanced(logits(w.samples).argmax(axis=1), w.labels) for name, w in seen.items()}
    embedded = [windows for windows in (tested, seen.get("training")) if windows]
    embeddings = _embeddings(bundle, model, embedded)
    return Diagnostics(
        channels=list(model.channels),
        window_seconds=tested.samples.shape[1] / model.rate_hz,
        cost=Cost.of(on_device) if on_device else None,
        cost_is_int8=bool(on_device and on_device.graph.is_int8),
        precisions=_precisions(scores, int8[1] if int8 else None),
        groups=groups | {"test": _balanced(float_answers, scores.labels)},
        windows=len(tested),
        unharmed=float(right.mean()),
        **_harmed(logits, tested, model.channels, random),
        **_distances(tested, seen.get("training"), embeddings, random),
        **_stationarity(tested, right, len(model.classes)),
        points=_points(embedded, embeddings, random) if embeddings else [],
    )


def _embeddings(
    bundle: Bundle | None, model: Run | Bundle, groups: list[Windows]
) -> list[NDArray[np.float32]]:
    """For each group; none for a user's module or a whole-window file, which give only their scores."""
    if bundle and bundle.streams:
        return [embed(bundle.graph, windows.samples) for windows in groups]
    if isinstance(model, Bundle):
        return []
    from edgehar.models.whole.base import classifier_inputs

    found = [classifier_inputs(model.model, windows.samples) for windows in groups]
    return [values for values in found if values is not None]


def _balanced(answers: Indices, labels: Indices) -> float:
    return float(np.mean([np.mean(answers[labels == label] == label) for label in np.unique(labels)]))


def _precisions(scores: Scores, int8_answers: Indices | None) -> dict[str, float] | None:
    floats, int8 = (
        (scores.float_answers, scores.answers) if int8_answers is None else (scores.answers, int8_answers)
    )
    if floats is None:
        return None
    pairs = {"float": floats == scores.labels, "int8": int8 == scores.labels, "changed": floats != int8}
    return {name: float(values.mean()) for name, values in pairs.items()}


def _harmed(
    logits: Logits, tested: Windows, channels: tuple[str, ...], random: np.random.Generator
) -> dict[str, Any]:
    def accuracy(samples: NDArray[np.float32]) -> float:
        return float(np.mean(logits(samples).argmax(axis=1) == tested.labels))

    samples = tested.samples
    noise = random.standard_normal(samples.shape, np.float32) * np.sqrt(samples.var(axis=1).mean(axis=0))
    turns = (random_turns(channels, len(tested), degrees, random) for degrees in TURNS)
    return {
        "dead": [accuracy(samples * (np.arange(len(channels)) != dead)) for dead in range(len(channels))],
        "noisy": [accuracy(samples + level * noise) for level in NOISE_LEVELS],
        "turned": [accuracy(samples @ turn) for turn in turns] if vectors(channels) else None,
    }


def _distances(
    tested: Windows,
    training: Windows | None,
    embeddings: list[NDArray[np.float32]],
    random: np.random.Generator,
) -> dict[str, Any]:
    if training:
        # A rare class is repeated among the kept training windows, and a repeat would be recognised.
        distinct = np.sort(np.unique(training.samples.reshape(len(training), -1), True, axis=0)[1])
        new, old = matched(tested.labels, training.labels[distinct], random)
        if len(new) >= FEWEST:
            old = distinct[old]
            features = channel_features(tested.samples[new]), channel_features(training.samples[old])
            embedded = [values[None, rows] for values, rows in zip(embeddings, (new, old), strict=False)]
            return {
                "distances": proxy_a_distance(*features, random).tolist(),
                "embedding_distance": float(proxy_a_distance(embedded[0], embedded[1], random)[0])
                if embedded
                else None,
            }
    return {"distances": None, "embedding_distance": None}


def _stationarity(tested: Windows, right: NDArray[np.bool_], classes: int) -> dict[str, Any]:
    series = tested.samples.swapaxes(1, 2)
    parts = np.array_split(series, min(len(series), series.size // _ADF_VALUES + 1))
    statistics = np.ma.masked_invalid(np.concatenate([adf_statistic(part) for part in parts]))
    by_class = [statistics[tested.labels == label].compressed() for label in range(classes)]
    by_window, limit = statistics.mean(axis=1), critical_value(series.shape[-1])
    halves: tuple[list[bool], list[bool]] = [], []
    for label in np.unique(tested.labels):
        rows = np.flatnonzero((tested.labels == label) & ~np.ma.getmaskarray(by_window))
        ordered = right[rows[np.argsort(by_window.data[rows])]]
        halves[0].extend(ordered[: len(rows) // 2])
        halves[1].extend(ordered[::-1][: len(rows) // 2])
    return {
        "adf": [float(values.mean()) if len(values) else None for values in by_class],
        "stationary": [float(np.mean(values < limit)) if len(values) else None for values in by_class],
        "accuracy_by_stationarity": [float(np.mean(half)) for half in halves] if halves[0] else None,
    }


def _points(
    groups: list[Windows], embeddings: list[NDArray[np.float32]], random: np.random.Generator
) -> list[list[float]]:
    """On the principal axes of both groups together, scaled to lie between 0 and 1."""
    rows = [random.permutation(len(group))[:_POINTS] for group in groups]
    values = np.concatenate([e[r] for e, r in zip(embeddings, rows, strict=True)]).astype(np.float64)
    values -= values.mean(axis=0)
    plane = values @ np.linalg.eigh(values.T @ values)[1][:, :-3:-1]
    plane = (plane - plane.min(axis=0)) / (np.ptp(plane, axis=0) + 1e-12)
    labels = np.concatenate([group.labels[r] for group, r in zip(groups, rows, strict=True)])
    return np.column_stack([plane.round(3), labels, np.arange(len(labels)) < len(rows[0])]).tolist()
