"""Choosing each event's threshold on the validation people, by the false alarms that are allowed."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.doubts import doubt
from edgehar.data.episodes import LABEL, Episode
from edgehar.data.names import listed
from edgehar.data.windows import Indices
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.live_settings import NAT, Trigger
from edgehar.runtime.decision.events import evidence, leads, needed_lead
from edgehar.runtime.decision.hop import checked_hop
from edgehar.runtime.engines import open_stream
from edgehar.runtime.engines.base import Setup
from edgehar_calib.decisions.reports import belonging, quiet_samples

DEFAULT_FALSE_ALARMS = 0.25  # an hour
_PROOF = 3  # false alarms; where fewer are expected, even none at all does not show the rate at 95%
_WEAK = 0.05  # the share of the moments that count as weak
_FEW_CAUGHT = 0.8
_HIGHEST_LEAD = 15 * NAT  # float32 tells no higher probability from 1


def fit_triggers(
    bundle: Bundle, labels: Sequence[int], validation: Iterable[Episode], false_alarms: float | None
) -> Bundle:
    """The bundle with these classes as events, which share `false_alarms` an hour equally.

    A moment stays in the window for the window's length, so that is the refractory time.
    """
    window, hop = bundle.network.window, checked_hop(bundle.network, None)
    allowed = false_alarms or DEFAULT_FALSE_ALARMS
    true: dict[int, list[int]] = {label: [] for label in labels}
    false: dict[int, list[int]] = {label: [] for label in labels}
    hours = 0.0
    stream = open_stream("auto", bundle, Setup.plain(bundle.network.front, hop))[1]
    for episode in validation:
        stop_if_cancelled()
        stream.reset()
        ends, logits, _ = stream.logits(np.asarray(episode.samples))
        ahead, near = leads(evidence(logits)), belonging(episode, ends, window)
        hours += quiet_samples(episode, ends, window, hop) / bundle.rate_hz / 3600
        for label in labels:
            own = near[(episode.marks[:, LABEL] == label) & near.any(axis=1)]
            true[label] += [int(ahead[rows, label].max()) for rows in own]
            quiet = ~near.any(axis=0)
            false[label] += _peaks(ends[quiet], ahead[quiet, label], window)
    expected = allowed * hours / len(labels)
    triggers = tuple(Trigger(n, _threshold(true[n], false[n], expected), window) for n in labels)
    _doubt_the_choice(bundle.classes, triggers, true, allowed, hours)
    about = {"allowed_per_hour": allowed, "validation_hours": round(hours, 2)}
    return replace(
        bundle, live=replace(bundle.live, events=triggers), about={**bundle.about, "false_alarms": about}
    )


def _peaks(ends: Indices, ahead: Indices, window: int) -> list[int]:
    """The leads that would each be a false alarm: the highest first, and none within a window of a higher."""
    peaks, is_taken = [], np.zeros(len(ends), bool)
    nearest = np.searchsorted(ends, ends - window + 1), np.searchsorted(ends, ends + window)
    for row in np.argsort(-ahead, kind="stable").tolist():
        if not is_taken[row]:
            peaks.append(int(ahead[row]))
            is_taken[nearest[0][row] : nearest[1][row]] = True
    return peaks


def _threshold(true: list[int], false: list[int], expected: float) -> float:
    """At least even odds, and a lead that as many hours of new signal would pass about `expected` times.

    The highest false peak of some hours is passed once, on average, in as many new hours; the second twice.
    Where the weak moments lie higher still, the threshold goes half way to them, which leaves room on both
    sides for people who move differently.
    """
    rank = max(1, math.floor(expected))
    lead = sorted(false, reverse=True)[rank - 1] + NAT // 16 if len(false) >= rank else 0.0
    if true:
        lead = max(lead, (lead + float(np.quantile(true, _WEAK))) / 2)
    rest = 1 / (1 + math.exp(min(max(lead, 0), _HIGHEST_LEAD) / NAT))
    return round(1 - float(f"{rest:.2g}"), 8)


def _doubt_the_choice(
    classes: Sequence[str],
    triggers: Sequence[Trigger],
    true: dict[int, list[int]],
    allowed: float,
    hours: float,
) -> None:
    if allowed * hours < _PROOF:
        doubt(
            f"The validation people have {hours:.2g} hours without an event, too few to show that there will "
            f"be only {allowed:g} false alarms an hour: that takes {_PROOF / allowed:.3g}. Give "
            "--background more everyday movement, from three people or more, or measure the rate with "
            "`edgehar evaluate --background`."
        )
    if unseen := [classes[label] for label, leads_of in true.items() if not leads_of]:
        doubt(f"The validation people have no {listed(unseen)}, so only false alarms set that threshold.")
    for trigger in triggers:
        own = true[trigger.label]
        caught = sum(lead >= needed_lead(trigger.threshold) for lead in own)
        if caught < _FEW_CAUGHT * len(own):
            doubt(
                f"At {allowed:g} false alarms an hour, only {caught} of the validation people's {len(own)} "
                f"moments of {classes[trigger.label]} are caught. Record more, or raise --false-alarms."
            )
