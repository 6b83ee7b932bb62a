"""Continuous recordings, scored as a wearer sees them: how often the label flickers, and how late it is."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgehar.data.recording import UNLABELLED
from edgehar.data.windows import Stretches
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.decision.hop import checked_hop
from edgehar.runtime.decision.prediction import Decisions
from edgehar.runtime.engines import open_stream
from edgehar.runtime.engines.base import Setup
from edgehar_calib.decisions.switches import Tally, tally

_FEW_CHANGES = 10


@dataclass(frozen=True)
class Streams:
    smoothed: Tally
    unsmoothed: Tally
    rate_hz: float
    hop: int


def score_streams(bundle: Bundle, stretches: Stretches) -> Streams | None:
    """Stream each recording of several activities, unlabelled parts included. None if there is none."""
    network, hop, tallies = bundle.network, checked_hop(bundle.network, None), [Tally(), Tally()]
    streams = [
        open_stream("auto", bundle, Setup.plain(network.front, hop, smooth))[1] for smooth in (True, False)
    ]
    for number in np.flatnonzero(np.bincount(stretches.recordings) > 1):
        own = stretches[stretches.recordings == number]
        if len(set(own.labels)) < 2:
            continue
        samples = stretches.dataset.recordings[number].samples
        truth = np.full(len(samples), UNLABELLED, np.int16)
        for start, length, label in zip(own.starts, own.lengths, own.labels, strict=True):
            truth[start : start + length] = label
        for position, stream in enumerate(streams):
            stream.reset()
            made = Decisions(*stream.columns(np.asarray(samples)))
            tallies[position] += tally(
                truth, np.rint(made.time * bundle.rate_hz).astype(int), made.index, network.window
            )
    return Streams(tallies[0], tallies[1], bundle.rate_hz, hop) if tallies[0].scored else None


def stream_basis(figures: dict[str, Any]) -> str:
    """What the figures rest on, which may be one odd file among many."""
    changes = figures["changes"]
    return (
        f"These are only of the recordings that hold several activities: {figures['minutes']:.1f} min, with "
        f"{changes} change{'s' * (changes != 1)}." + " That is too few to go by." * (changes < _FEW_CHANGES)
    )


def stream_figures(folds: Iterable[Streams | None]) -> dict[str, Any] | None:
    """Over all the folds' recordings together."""
    scored = [fold for fold in folds if fold]
    if not scored:
        return None
    rate_hz, hop = scored[0].rate_hz, scored[0].hop
    totals = {
        kind: sum((getattr(fold, kind) for fold in scored), Tally()) for kind in ("smoothed", "unsmoothed")
    }
    minutes = totals["smoothed"].scored * hop / rate_hz / 60
    figures = {
        kind: {
            "accuracy": total.accuracy,
            "false_switches_per_minute": total.false_switches / minutes,
            "delay_seconds": total.mean_delay / rate_hz,
        }
        for kind, total in totals.items()
    }
    return {"minutes": minutes, "changes": totals["smoothed"].changes, **figures}
