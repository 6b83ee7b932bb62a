"""Signs that a wearer's examples bear the wrong names. A fit to them would teach the model the slip."""

import numpy as np
from numpy.typing import NDArray

from edgehar.data.names import listed
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.decision.novelty import window_traits
from edgehar_calib.decisions.profiles import vigour_distances
from edgehar_calib.wearer.takes import WearerWindows

_MOSTLY = 0.7  # of an activity's windows
_FAR = 2.0  # in vigour from the class that a window is named as, where 1 would make it unknown
_NEARER = 4.0  # times, to the class that it is taken for


def label_fault(bundle: Bundle, wearer: WearerWindows, answers: NDArray[np.intp]) -> str | None:
    """What looks wrong, as the start of a sentence. `answers` [window] are the bundle's."""
    taken_for = _taken_for(wearer.labels, answers)
    if swapped := [wearer.classes[label] for label in _in_rings(taken_for)]:
        return f"The examples of {listed(swapped)} look like one another's activities"
    if bundle.live.profiles is None:
        return None
    distances = vigour_distances(bundle.live.profiles, window_traits(bundle.graph, wearer.samples))
    for label, other in taken_for.items():
        if label < len(bundle.classes):
            usual = np.median(distances[wearer.labels == label], axis=0)
            if usual[label] > max(_FAR, _NEARER * usual[other]):
                own_name, other_name = wearer.classes[label], wearer.classes[other]
                return f"The examples of {own_name} look like {other_name}, and have its vigour too"
    return None


def _taken_for(labels: NDArray[np.int64], answers: NDArray[np.intp]) -> dict[int, int]:
    """The activities that are mostly taken for one other class, each with that class."""
    found = {}
    for label in np.unique(labels):
        votes = np.bincount(answers[labels == label])
        if votes.argmax() != label and votes.max() > _MOSTLY * votes.sum():
            found[int(label)] = int(votes.argmax())
    return found


def _in_rings(taken_for: dict[int, int]) -> list[int]:
    """Activities that are taken for one another in a ring. A wearer's style is seldom so neat; a slip is."""
    left = dict(taken_for)
    while loose := left.keys() - left.values():
        del left[loose.pop()]
    return list(left)
