"""Checking a flashed board against a bundle, over its serial port."""

from os import PathLike

import numpy as np

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.doubts import with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import ReadOptions
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.source import Source
from edgehar_firmware.comparison import Comparison, board_answers, compare
from edgehar_firmware.conversation import talking_to
from edgehar_firmware.protocol import VERSION, Line, commands, floats
from edgehar_firmware.stretches import stretches_of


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
    bundle = bundle if isinstance(bundle, Bundle) else Bundle.load(bundle)
    stretches = stretches_of(bundle, recording, reading)
    total, replies = sum(len(stretch) + 1 for stretch in stretches), []
    with talking_to(port, len(bundle.classes)) as board:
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
