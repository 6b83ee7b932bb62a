"""The placements of a data set, each as a view with the same channels as another's."""

from collections.abc import Sequence

from edgehar.base.errors import EdgeharError
from edgehar.data.dataset import Dataset
from edgehar.data.names import class_name, listed
from edgehar.runtime.channels import placement_of, sensor_of

Columns = dict[str, int]
"""From a channel's name within its placement, such as `acc_x`, to its column in the data set."""


def placements_of(channels: Sequence[str]) -> dict[str, Columns]:
    """Numbered channels of one kind, such as `rss_1` to `rss_4`, are a placement each if none is named."""
    is_numbered = all(name[-1:].isdigit() for name in channels) and len(set(map(sensor_of, channels))) == 1
    if is_numbered and not any(map(placement_of, channels)):
        return {name: {sensor_of(name): column} for column, name in enumerate(channels)}
    found: dict[str, Columns] = {}
    for column, name in enumerate(channels):
        if placement_of(name):
            found.setdefault(placement_of(name), {})[name.rpartition(".")[2]] = column
    return found


def several_placements(dataset: Dataset, job: str, advice: str = "") -> dict[str, Columns]:
    found = placements_of(dataset.channels)
    if len(found) < 2:
        has = f"only one: {listed(found)}" if found else f"one sensor's channels: {listed(dataset.channels)}"
        raise EdgeharError(
            f"{job} needs two or more placements that were recorded together, but "
            f"{dataset.name or 'the data'} has {has}. A placement is a column prefix (wrist.acc_x) or a "
            f"file of its own (wrist.csv beside hip.csv).{advice}"
        )
    return found


def named_placement(found: Sequence[str], name: str) -> str:
    """The data's own spelling of a placement."""
    for placement in found:
        if class_name(placement) == class_name(name):
            return placement
    raise EdgeharError(f"There is no placement {name!r}. Found: {listed(found)}.")
