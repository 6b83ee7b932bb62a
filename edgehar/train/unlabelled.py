"""The signal that training may read without its labels."""

from edgehar.data.splits import Parts
from edgehar.data.windows import Stretches, whole_recordings


def open_signal(parts: Parts) -> Stretches:
    """All of the training people, and of people with no labels, but for any time that was held out.

    It is not cut where the activity changes, as that would give hidden labels away.
    """
    people = parts.split
    whole = whole_recordings(parts.training.dataset)
    closed = {*people.validation, *people.test} - {*people.training}
    return whole.of(set(whole.people) - closed).without(parts.validation + parts.test)
