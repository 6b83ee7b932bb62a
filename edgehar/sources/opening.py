"""From a source's name to the source. A new kind of source is a line in `_DEVICES`."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from edgehar.base.errors import EdgeharError
from edgehar.data import ReadOptions
from edgehar.sources.base import Settings, Source
from edgehar.sources.board import Board
from edgehar.sources.mpu6050 import Mpu6050
from edgehar.sources.pacing import check_speed
from edgehar.sources.pipe import Pipe
from edgehar.sources.replay import Replay


def _phone(where: str, settings: Settings) -> Source:
    from edgehar.sources.phone import Phone  # the HTTP modules take a while to load on a Pi

    return Phone(where, settings)


_DEVICES: dict[str, Callable[[str, Settings], Source]] = {
    "serial": Board,
    "mpu6050": Mpu6050,
    "http": _phone,
}


def open_source(
    name: str | os.PathLike[str],
    channels: Sequence[str] | None = None,
    *,
    preferred_hz: float | None = None,
    reading: ReadOptions | None = None,
    speed: float = 0.0,
    token: str | None = None,
    notify: Callable[[str], None] | None = None,
) -> Source:
    """A source of samples in SI units.

    Args:
        name: a file, `-` for standard input, `serial:PORT[@BAUD]`, `mpu6050[:BUS[:ADDRESS]]` or
            `http[:HOST][:PORT]`.
        channels: those wanted, in order; by default all of the source's motion channels.
        preferred_hz: the rate for a source that can choose, or that does not show its own.
        reading: what is declared about the source, such as its rate, units, axes and columns.
        speed: for a file or a pipe: 1 is real time, and 0 is flat out.
        token: what a phone must send with each request.
        notify: hears of stalls, reconnections and bad lines. By default they are logged as warnings.
    """
    check_speed(speed)
    wanted = tuple(channels) if channels else None
    settings = Settings(
        wanted, preferred_hz, reading or ReadOptions(), speed, token, notify or Settings.notify
    )
    if isinstance(name, str):
        kind, _, where = name.partition(":")
        if name == "-":
            return Pipe(None, settings)
        if kind.lower() in _DEVICES:
            return _DEVICES[kind.lower()](where, settings)
    path = Path(name).expanduser()
    if path.is_fifo():
        return Pipe(str(path), settings)
    if path.is_char_device():
        raise EdgeharError(f"{path} is a device, not a file. For a serial port, give serial:{path}")
    if not os.fspath(name) or not path.exists():
        raise EdgeharError(
            f"There is no file {os.fspath(name)!r}. A source is a file, - for standard input, serial:PORT, "
            "mpu6050 or http:PORT."
        )
    return Replay(str(path), settings)
