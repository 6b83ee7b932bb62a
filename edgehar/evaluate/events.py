"""Events, scored as a wearer lives them: how many are caught, how late, and how many alarms are false."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.data.episodes import LABEL, MIDDLE, Episode
from edgehar.data.windows import Indices
from edgehar.evaluate.shares import poisson_interval, wilson_interval
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.live_settings import Trigger
from edgehar.runtime.decision.events import Spotter, evidence
from edgehar.runtime.decision.hop import checked_hop
from edgehar.runtime.decision.prediction import NONE, Decisions
from edgehar.runtime.engines import open_stream
from edgehar.runtime.engines.base import Setup
from edgehar_calib.decisions.reports import match_reports, quiet_samples

THRESHOLDS = 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999  # of the trade-off
MOST_LISTED = 50  # false alarms of a class


@dataclass(frozen=True)
class FalseAlarm:
    file: str
    person: str
    time: float  # seconds since the recording's start
    during: str  # its label there, before any renaming
    confidence: float


@dataclass
class EventTally:
    """One class in one fold. All but the threshold adds up over folds."""

    label: int
    threshold: float
    hours: float = 0.0  # away from every moment
    moments: int = 0
    delays: list[float] = field(default_factory=list)  # seconds, for each moment that was caught
    repeated: int = 0  # moments that were reported more than once
    mistaken: int = 0  # reports during a moment of another class
    false_alarms: list[FalseAlarm] = field(default_factory=list)
    caught_at: list[int] = field(default_factory=lambda: [0] * len(THRESHOLDS))
    false_at: list[int] = field(default_factory=lambda: [0] * len(THRESHOLDS))

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "EventTally":
        return replace(cls(**stored), false_alarms=[FalseAlarm(**alarm) for alarm in stored["false_alarms"]])


def score_events(bundle: Bundle, episodes: Iterable[Episode]) -> tuple[EventTally, ...]:
    """Stream each episode through the bundle's own decision stage. Empty for a model without events."""
    triggers = bundle.live.events
    tallies = tuple(EventTally(trigger.label, trigger.threshold) for trigger in triggers)
    if not triggers:
        return tallies
    setup = Setup.plain(bundle.network.front, checked_hop(bundle.network, None), smooth=True)
    stream = open_stream("auto", bundle, setup)[1]
    for episode in episodes:
        stop_if_cancelled()
        stream.reset()
        _add_reports(tallies, bundle, episode, Decisions(*stream.columns(np.asarray(episode.samples))))
        stream.reset()
        ends, logits, _ = stream.logits(np.asarray(episode.samples))
        _add_trade_off(tallies, bundle, episode, ends, evidence(logits))
    return tallies


def _add_reports(tallies: Sequence[EventTally], bundle: Bundle, episode: Episode, made: Decisions) -> None:
    window, rate_hz, marks = bundle.network.window, bundle.rate_hz, episode.marks
    ends = np.rint(made.time * rate_hz).astype(np.int64)
    matched = match_reports(episode, ends, made.event, window)
    quiet = quiet_samples(episode, ends, window, checked_hop(bundle.network, None))
    for tally in tallies:
        own = marks[:, LABEL] == tally.label
        caught = own & (matched.catches != NONE)
        tally.hours += quiet / rate_hz / 3600
        tally.moments += int(own.sum())
        tally.delays += ((ends[matched.catches[caught]] - marks[caught, MIDDLE]) / rate_hz).tolist()
        tally.repeated += int(matched.is_repeated[own].sum())
        tally.mistaken += int(np.sum(made.event[matched.mistakes] == tally.label))
        for row in matched.false_alarms[made.event[matched.false_alarms] == tally.label]:
            time = round(episode.start + float(made.time[row]), 2)
            during = episode.label_at(time - window / rate_hz / 2)
            confidence = round(float(made.scores[row, tally.label]), 4)
            tally.false_alarms.append(FalseAlarm(episode.name, episode.person, time, during, confidence))


def _add_trade_off(
    tallies: Sequence[EventTally], bundle: Bundle, episode: Episode, ends: Indices, steps: Indices
) -> None:
    for number, threshold in enumerate(THRESHOLDS):
        moved: list[Trigger] = [replace(trigger, threshold=threshold) for trigger in bundle.live.events]
        events = Spotter(moved).reports(ends, steps)
        if (events == NONE).all():
            return
        matched = match_reports(episode, ends, events, bundle.network.window)
        caught = episode.marks[matched.catches != NONE, LABEL]
        for tally in tallies:
            tally.caught_at[number] += int(np.sum(caught == tally.label))
            tally.false_at[number] += int(np.sum(events[matched.false_alarms] == tally.label))


def event_figures(folds: Iterable[Sequence[EventTally]], classes: Sequence[str]) -> dict[str, Any] | None:
    """By class, over all the folds together. None for a model without events."""
    by_class = zip(*(fold for fold in folds if fold), strict=True)
    return {classes[tallies[0].label]: _figures(tallies) for tallies in by_class} or None


def _figures(tallies: Sequence[EventTally]) -> dict[str, Any]:
    hours, moments = sum(tally.hours for tally in tallies), sum(tally.moments for tally in tallies)
    delays = [delay for tally in tallies for delay in tally.delays]
    alarms = sorted((a for tally in tallies for a in tally.false_alarms), key=lambda a: -a.confidence)

    def per_hour(count: float) -> float | None:
        return count / hours if hours else None

    caught_at, false_at = (
        np.sum([getattr(t, n) for t in tallies], axis=0) for n in ("caught_at", "false_at")
    )
    return {
        "caught": len(delays),
        "missed": moments - len(delays),
        "caught_interval": wilson_interval(len(delays), moments) if moments else None,
        "repeated": sum(tally.repeated for tally in tallies),
        "mistaken": sum(tally.mistaken for tally in tallies),
        "false_alarms": len(alarms),
        "hours": hours,
        "false_alarms_per_hour": per_hour(len(alarms)),
        "false_alarms_interval": [count / hours for count in poisson_interval(len(alarms))]
        if hours
        else None,
        "delay_seconds": float(np.median(delays)) if delays else None,
        "slow_delay_seconds": float(np.quantile(delays, 0.95)) if delays else None,
        "thresholds": [tally.threshold for tally in tallies],
        "trade_off": [
            {"threshold": threshold, "caught": caught, "false_alarms_per_hour": per_hour(false)}
            for threshold, caught, false in zip(
                THRESHOLDS, caught_at.tolist(), false_at.tolist(), strict=True
            )
        ],
        "set_off_by": dict(Counter(alarm.during for alarm in alarms).most_common()),
        "strongest_false_alarms": list(map(vars, alarms[:MOST_LISTED])),
    }


def without_names(events: dict[str, Any]) -> dict[str, Any]:
    """For a bundle, which is handed to others: the figures less the files that set off false alarms."""
    private = "strongest_false_alarms", "set_off_by"
    return {name: {k: v for k, v in figures.items() if k not in private} for name, figures in events.items()}
