"""Which moment each report belongs to. Thresholds are chosen, and events are scored, by this one rule."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.data.episodes import FIRST, LABEL, LAST, MIDDLE, Episode
from edgehar.data.windows import Indices
from edgehar.runtime.decision.prediction import NONE


@dataclass(frozen=True, eq=False)
class Matched:
    catches: Indices  # [moment]: the decision that reported it, or NONE
    is_repeated: NDArray[np.bool_]  # [moment]: whether it was reported again
    mistakes: Indices  # the decisions that reported during a moment of another class
    false_alarms: Indices  # and away from every moment


def belonging(episode: Episode, ends: Indices, window: int) -> NDArray[np.bool_]:
    """[moment, decision]: whether the decision's window touches the moment's label.

    A single time may have been marked late, so a report may come a little before it.
    """
    marks = episode.marks
    earliest = np.minimum(marks[:, FIRST], marks[:, MIDDLE] - window // 4)
    return (ends > earliest[:, None]) & (ends <= marks[:, LAST, None] + window)


def match_reports(episode: Episode, ends: Indices, events: NDArray[np.intp], window: int) -> Matched:
    """`ends` and `events` are [decision]: the samples seen, and the class reported or `NONE`."""
    reports = np.flatnonzero(events != NONE)
    catches = np.full(len(episode.marks), NONE, np.int64)
    is_repeated, mistakes, false_alarms = np.zeros(len(catches), bool), [], []
    for report, near in zip(reports, belonging(episode, ends[reports], window).T, strict=True):
        own = near & (episode.marks[:, LABEL] == events[report])
        if (waiting := own & (catches == NONE)).any():
            catches[waiting.argmax()] = report
        elif own.any():
            is_repeated[own.argmax()] = True
        elif near.any():
            mistakes.append(report)
        else:
            false_alarms.append(report)
    return Matched(catches, is_repeated, np.array(mistakes, np.int64), np.array(false_alarms, np.int64))


def quiet_samples(episode: Episode, ends: Indices, window: int, hop: int) -> int:
    """How much recorded signal was decided on away from every moment, where a false alarm could come."""
    return min(int(np.sum(~belonging(episode, ends, window).any(axis=0))) * hop, episode.recorded)
