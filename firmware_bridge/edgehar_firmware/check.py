"""Checking a flashed board against a bundle, over its serial port."""

import time
from contextlib import suppress
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.doubts import with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import ReadOptions
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.source import Source
from edgehar.sources.serial_port import open_port, parse_port
from edgehar_firmware.comparison import Comparison, board_answers, compare
from edgehar_firmware.protocol import VERSION, Line, commands, floats, parse_reply
from edgehar_firmware.stretches import stretches_of

if TYPE_CHECKING:
    from serial import Serial

TRIES = 16  # with the wait below, enough for a board that restarts when its port is opened
WAIT_SECONDS = 0.4  # for a reply, besides the time that the line takes on the wire
_POLL_SECONDS = 0.02
_LONGEST_LINE = 1 << 16  # bytes


@with_doubts
def check_board(
    bundle: Source | Bundle,
    port: str,
    *,
    recording: str | PathLike[str] | None = None,
    reading: ReadOptions | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Send `recording`, or else the bundle's replay, to the board at `PORT` or `PORT@BAUD`."""
    name, baud = parse_port(port.removeprefix("serial:"))
    bundle = bundle if isinstance(bundle, Bundle) else Bundle.load(bundle)
    stretches = stretches_of(bundle, recording, reading)
    total, replies = sum(len(stretch) + 1 for stretch in stretches), []
    with open_port(name, baud, _POLL_SECONDS) as serial:
        board = _Conversation(serial, name, len(bundle.classes))
        try:
            for done, command in enumerate(commands(stretches), 1):
                stop_if_cancelled()
                reply = board.ask(command)
                if reply.letter == "H":
                    _check_model(reply, bundle)
                if reply.words:
                    replies.append(reply)
                progress("Checking the board", done, total)
        finally:
            board.release()
    return compare(bundle, stretches, board_answers(replies))


class _Conversation:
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
            raise EdgeharError(f"The board on {self._name} stopped answering. Did it restart or crash?")
        raise EdgeharError(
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


def _check_model(hello: Line, bundle: Bundle) -> None:
    if len(hello.words) < 5 or not 1 <= hello.words[0] <= VERSION:
        raise EdgeharError(
            "The board's firmware is from another version of edgehar. Write and flash it again."
        )
    shape = "{} channels at {:g} Hz, {} classes and a window of {}".format
    channels, classes, window = hello.words[1:4]
    theirs = shape(channels, floats(hello.words)[4], classes, window)
    ours = shape(len(bundle.channels), np.float32(bundle.rate_hz), len(bundle.classes), bundle.graph.window)
    if theirs != ours:
        raise EdgeharError(f"The board holds another model: it has {theirs}, and the bundle has {ours}.")
