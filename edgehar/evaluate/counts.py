"""Counts, scored as a wearer sees them: whole recordings are streamed, and each bout has to be found."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.data.windows import Stretches, counted_stretches
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.counting.bouts import CountedBout, CountedBouts
from edgehar.runtime.counting.settings import Counting, Method
from edgehar.runtime.decision.hop import checked_hop
from edgehar.runtime.decision.prediction import Decisions
from edgehar.runtime.engines import open_stream
from edgehar.runtime.engines.base import Setup


@dataclass(frozen=True)
class ScoredBout:
    """A bout whose count the labels table gives."""

    label: int
    true: int
    counted: int  # 0 where it was not found
    named: bool  # whether it was taken for its class


@dataclass(frozen=True)
class Counts:
    bouts: tuple[ScoredBout, ...]
    false_bouts: int  # in the signal of classes that are not counted
    false_cycles: int
    other_hours: float  # of that signal

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Counts":
        bouts = tuple(ScoredBout(**bout) for bout in stored["bouts"])
        return cls(bouts, stored["false_bouts"], stored["false_cycles"], stored["other_hours"])


def score_counts(bundle: Bundle, stretches: Stretches) -> Counts | None:
    """None for a model that counts nothing."""
    counting, rate_hz = bundle.live.counting, bundle.rate_hz
    if not counting:
        return None
    methods = np.array([rhythm.method for rhythm in counting.rhythms])
    known, true = counted_stretches(stretches)
    setup = Setup.plain(bundle.network.front, checked_hop(bundle.network, None), smooth=True)
    stream = open_stream("auto", bundle, setup)[1]
    scored, false = [], []
    for number in np.unique(stretches.recordings):
        stream.reset()
        made = Decisions(*stream.columns(np.asarray(stretches.dataset.recordings[number].samples)))
        joiner = CountedBouts(counting, rate_hz)
        joiner.add(made.time, made.index, made.count)
        found, own = joiner.finish(), stretches[stretches.recordings == number]
        overlaps, is_counted = _overlaps(own, found), methods[own.labels] != Method.NONE
        lengths = np.array([bout.end - bout.start for bout in found])
        is_false = ~overlaps[is_counted].any(axis=0) & (overlaps[~is_counted].sum(axis=0) > lengths / 2)
        false += [bout.count for bout, wrong in zip(found, is_false, strict=True) if wrong]
        # A walk that runs on over several labels gives each its share.
        explained = np.maximum(overlaps[is_counted].sum(axis=0), 1e-9)
        rows = (known.recordings == number) & (methods[known.labels] != Method.NONE)
        for label, count, overlap in zip(
            known.labels[rows].tolist(), true[rows].tolist(), _overlaps(known[rows], found), strict=True
        ):
            scored.append(_scored(label, count, found, overlap, overlap / explained, counting))
    other = stretches.lengths[methods[stretches.labels] == Method.NONE].sum()
    return Counts(tuple(scored), len(false), sum(false), float(other / rate_hz / 3600))


def _overlaps(stretches: Stretches, found: Sequence[CountedBout]) -> NDArray[np.float64]:
    """[stretch, bout], in seconds."""
    starts = stretches.starts[:, None] / stretches.dataset.rate_hz
    ends = starts + stretches.lengths[:, None] / stretches.dataset.rate_hz
    inside = np.minimum(ends, [bout.end for bout in found]) - np.maximum(
        starts, [bout.start for bout in found]
    )
    return np.asarray(np.maximum(inside, 0))


def _scored(
    label: int,
    true: int,
    found: Sequence[CountedBout],
    overlaps: NDArray[np.float64],
    shares: NDArray[np.float64],
    counting: Counting,
) -> ScoredBout:
    """A set has the count of the one bout that covers most of it. Steps add up over all its bouts."""
    if not overlaps.any():
        return ScoredBout(label, true, 0, False)
    main = found[int(overlaps.argmax())]
    count = main.count
    if counting.counts_steps(label):
        count = round(float(shares @ [bout.count * counting.counts_steps(bout.label) for bout in found]))
    return ScoredBout(label, true, count, main.label == label)


def count_figures(folds: Iterable[Counts | None], classes: Sequence[str]) -> dict[str, Any] | None:
    """Over all the folds' bouts together."""
    scored = [fold for fold in folds if fold]
    if not scored:
        return None
    bouts, hours = [bout for fold in scored for bout in fold.bouts], sum(f.other_hours for f in scored)
    by_class = {
        classes[label]: _figures([bout for bout in bouts if bout.label == label])
        for label in sorted({bout.label for bout in bouts})
    }
    return {
        **_figures(bouts),
        "false_bouts_per_hour": sum(fold.false_bouts for fold in scored) / hours if hours else None,
        "false_cycles_per_hour": sum(fold.false_cycles for fold in scored) / hours if hours else None,
        "other_hours": hours,
        "classes": by_class,
    }


def _figures(bouts: Sequence[ScoredBout]) -> dict[str, Any]:
    def mean(values: Iterable[float]) -> float | None:
        return float(np.mean(list(values))) if bouts else None

    return {
        "bouts": len(bouts),
        "found": mean(bout.counted > 0 for bout in bouts),
        "named": mean(bout.named for bout in bouts),
        "exact": mean(bout.counted == bout.true for bout in bouts),
        "within_one": mean(abs(bout.counted - bout.true) <= 1 for bout in bouts),
        "named_and_within_one": mean(bout.named and abs(bout.counted - bout.true) <= 1 for bout in bouts),
        "mean_error": mean(abs(bout.counted - bout.true) / max(bout.true, 1) for bout in bouts),
    }
