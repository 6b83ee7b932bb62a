"""The ledger's entries for the recordings and people that a data set ends up with."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from edgehar.data.ledger import Ledger
from edgehar.data.recording import UNLABELLED, Recording


def unlabelled_seconds(recording: Recording) -> float:
    if recording.labels is None:
        return recording.seconds
    return np.count_nonzero(recording.labels == UNLABELLED) / recording.rate_hz


def enter_people(recordings: Sequence[Recording], absent: Mapping[str, str], ledger: Ledger) -> None:
    """`absent` has the people who were met and have no recording, each with the reason."""
    labelled: dict[str, float] = defaultdict(float)
    for recording in recordings:
        labelled[recording.person] += recording.seconds - unlabelled_seconds(recording)
    ledger.find("people", len(labelled.keys() | absent.keys()))
    for person, seconds in labelled.items():
        if seconds or not any(labelled.values()):
            ledger.add("people", "used", person)
        else:
            why = f"{person or 'The unnamed wearer'} has no labels, and so is not trained on or scored."
            ledger.add("people", "left_out", person, why)
    for person, why in absent.items():
        ledger.add("people", "left_out", person, why)


def enter_whole(recordings: Sequence[Recording], name: str, ledger: Ledger) -> None:
    """For a source that gives all of its signal, such as a public data set."""
    seconds, unlabelled = sum(r.seconds for r in recordings), sum(map(unlabelled_seconds, recordings))
    ledger.find("seconds", seconds)
    ledger.add("seconds", "used", name, amount=seconds - unlabelled)
    ledger.add("seconds", "aside", name, "no label", unlabelled)
    enter_people(recordings, {}, ledger)
