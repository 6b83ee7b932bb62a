"""Which readings of a six-axis motion sensor a model's channels are, for the examples that read one."""

from edgehar.runtime.channels import placement_of

_SENSED = "acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z"


def readings(channels: tuple[str, ...]) -> str:
    """As the items of an array in C."""
    return ", ".join(name.upper() if name in _SENSED else "NO_SENSOR" for name in _on_one_board(channels))


def unsensed(channels: tuple[str, ...]) -> list[str]:
    return [name for name in _on_one_board(channels) if name not in _SENSED]


def _on_one_board(channels: tuple[str, ...]) -> list[str]:
    """One board is at one placement, whichever that is."""
    is_one_place = len(set(map(placement_of, channels))) == 1
    return [channel.rpartition(".")[2] if is_one_place else channel for channel in channels]
