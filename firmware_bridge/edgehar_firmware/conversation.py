"""Commands and replies over a board's serial port."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from edgehar.base.errors import EdgeharError
from edgehar.sources.serial_port import open_port, parse_port
from edgehar_firmware.protocol import Line, parse_reply

if TYPE_CHECKING:
    from serial import Serial

TRIES = 16  # with the wait below, enough for a board that restarts when its port is opened
WAIT_SECONDS = 0.4  # for a reply, besides the time that the line takes on the wire
_POLL_SECONDS = 0.02
_LONGEST_LINE = 1 << 16  # bytes


class NoAnswer(EdgeharError):
    """The port works, but no reply came."""


class Conversation:
    """One command at a time, so that the smallest receive buffer is enough. A lost line is sent again."""

    def __init__(self, serial: "Serial", name: str, classes: int) -> None:
        self._serial, self._name = serial, name
        self._reply_bytes = 100 + 9 * classes
        self._pending = b""
        self._heard = self._answered = False

    def ask(self, command: Line) -> Line:
        try:
            for _ in range(TRIES):
                if reply := self._exchange(command):
                    self._answered = True
                    return reply
        except OSError as error:
            raise EdgeharError(f"Lost the board on {self._name}: {error}") from error
        if self._answered:
            raise NoAnswer(f"The board on {self._name} stopped answering. Did it restart or crash?")
        raise NoAnswer(
            f"The board on {self._name} {'prints, but does not answer' if self._heard else 'is silent'}. "
            "It has to run a project from `edgehar firmware`, or call edgehar_link_receive, at "
            f"{self._serial.baudrate} baud. For another rate, use --port PORT@BAUD."
        )

    def release(self) -> None:
        """If this is lost, the board goes back to its sensor by itself a little later."""
        with suppress(OSError):
            self._exchange(Line("Q", 0))

    def _exchange(self, command: Line) -> Line | None:
        text = command.encode()
        wait = WAIT_SECONDS + 10 * (len(text) + self._reply_bytes) / self._serial.baudrate
        if self._serial.write_timeout is None:
            self._serial.write_timeout = TRIES * wait
        self._serial.write(text)
        deadline = time.monotonic() + wait
        while time.monotonic() < deadline:
            arrived = self._serial.read(max(1, self._serial.in_waiting))
            self._heard |= bool(arrived)
            *lines, self._pending = (self._pending[-_LONGEST_LINE:] + arrived).split(b"\n")
            for reply in filter(None, map(parse_reply, lines)):
                if (reply.letter, reply.number) == (command.letter, command.number):
                    return reply
        return None


@contextmanager
def talking_to(port: str, classes: int = 0) -> Iterator[Conversation]:
    """`port` is `PORT` or `PORT@BAUD`. A reply with the logits of many `classes` is waited for longer."""
    name, baud = parse_port(port.removeprefix("serial:"))
    with open_port(name, baud, _POLL_SECONDS) as serial:
        yield Conversation(serial, name, classes)
