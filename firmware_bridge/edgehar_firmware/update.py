"""Sending a new model to a running board, over its serial port."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.doubts import Doubted, with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.source import Source
from edgehar_firmware.conversation import Conversation, NoAnswer, talking_to
from edgehar_firmware.protocol import Line
from edgehar_firmware.room import Room

_PIECE_WORDS = 16
_MORE_ROOM = "Send a smaller model, or raise {} in edgehar_update.h and flash again."
# By the numbers of edgehar_status_t, and from 256 on by those of edgehar_update.h.
_REFUSALS = {
    2: "The hop in the firmware's options is no multiple of its step.",
    3: "The firmware's factors do not suit it.",
    4: "It is no model file.",
    5: "It did not arrive whole. Did the board restart? Send it again.",
    6: "It is damaged, as its checksum shows.",
    7: "It needs newer firmware. Write the project again, and flash it.",
    8: "The firmware was built without the code for its kind of model.",
    9: "Its tables are not safe to run.",
    256: "It has {size:,} bytes, and there is room for {room.file_bytes:,}. "
    + _MORE_ROOM.format("EDGEHAR_UPDATE_FILE_BYTES"),
    257: "Its stream needs more memory than the {room.memory_bytes:,} bytes set aside. "
    + _MORE_ROOM.format("EDGEHAR_UPDATE_MEMORY_BYTES"),
    258: "It has more than {room.names} classes and channels together. "
    + _MORE_ROOM.format("EDGEHAR_UPDATE_NAMES"),
    259: "Its rate or its channels are not those that the firmware reads from its sensor. "
    "Train with the same --model-rate and --channels, or write and flash a new project.",
    260: "The firmware's own check, such as that of a signature, does not trust it.",
}


@dataclass(frozen=True, kw_only=True)
class Update(Doubted):
    file_bytes: int
    room_bytes: int  # the largest file that the board takes


@with_doubts
def update_board(bundle: Source | Bundle, port: str, *, progress: Progress = silent) -> Update:
    """Send a bundle's model, or a `model.edgehar`, to the board at `PORT` or `PORT@BAUD`.

    The board checks it and swaps. If it refuses, this raises an error, and the old model goes on.
    """
    file = (bundle if isinstance(bundle, Bundle) else Bundle.load(bundle)).model_file
    with talking_to(port) as board:
        room = send_file(board, file, progress)
    return Update(file_bytes=len(file), room_bytes=room.file_bytes)


def pieces(file: bytes) -> Iterator[Line]:
    words = np.frombuffer(file, "<u4").tolist()
    for first in range(0, len(words), _PIECE_WORDS):
        yield Line("D", 4 * first, tuple(words[first : first + _PIECE_WORDS]))


def send_file(board: Conversation, file: bytes, progress: Progress = silent) -> Room:
    board.ask(Line("Q", 0))  # every board answers this, so silence after it has another cause
    try:
        offer = board.ask(Line("U", len(file)))
    except NoAnswer as error:
        raise EdgeharError(
            "The board answers, but takes no updates. Write its project with `edgehar firmware --updates`, "
            "and flash that once."
        ) from error
    room = Room(*offer.words[1:4])
    _raise_if_refused(offer, len(file), room)
    for piece in pieces(file):
        stop_if_cancelled()
        _raise_if_refused(board.ask(piece), len(file), room)
        progress("Sending the model", piece.number + 4 * len(piece.words), len(file))
    try:
        verdict = board.ask(Line("C", len(file)))
    except EdgeharError as error:
        raise EdgeharError(f"{error} It may run either model now: `edgehar check-board` tells.") from error
    _raise_if_refused(verdict, len(file), room)
    return room


def _raise_if_refused(reply: Line, size: int, room: Room) -> None:
    if status := reply.words[0]:
        reason = _REFUSALS.get(status, f"Its status is {status}.").format(size=size, room=room)
        raise EdgeharError(f"The board refused the model, and keeps its old one. {reason}")
