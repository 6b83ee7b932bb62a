"""How a recording was sampled and read, which its samples no longer show."""

from collections.abc import Mapping
from dataclasses import dataclass, field

# The reading options that shape the samples. Some are facts of the device, and the others of a file's format.
OF_THE_DEVICE = "axes", "signs"
OF_THE_FORMAT = "acc_unit", "gyro_unit", "columns", "time_unit", "rate_hz"


@dataclass(frozen=True, eq=False)
class Origin:
    """The mappings are by field of `ReadOptions`."""

    sampled_hz: float | None = None  # the lowest rate that it has had, where that may not be its own
    titles: str = ""  # a checksum of its columns' titles, which tells one format from another
    declared: Mapping[str, str] = field(default_factory=dict)  # by a flag or by edgehar.ini
    # What came of each option, declared or guessed. What an app settles is left out.
    effects: Mapping[str, str] = field(default_factory=dict)
    labels: tuple[tuple[float, str], ...] | None = None  # as `labels_as_read`, once they have been renamed
