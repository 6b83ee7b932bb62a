"""The lines that pass between the desktop and a board. docs/serial-link.md describes them."""

import json
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

VERSION = 2  # the newest; a board whose model has neither events nor counts speaks 1
Stretch = NDArray[np.float32]  # [time, channel]: unbroken signal at the model's rate, in its units

_REPLY = re.compile(rb'(#([HSQUDC])((?: [0-9a-f]{8})+)(?: (".*"))?)\*([0-9a-f]{8})\r?$')


@dataclass(frozen=True)
class Line:
    """A command, or the reply to it, which repeats its letter and number."""

    # H starts a stream, S is a sample, and Q hands the board back to its sensor.
    # U announces a model file, D is a piece of it, and C has the board check it and swap.
    letter: str
    number: int
    words: tuple[int, ...] = ()
    name: str | None = None

    def encode(self) -> bytes:
        text = f">{self.letter}{''.join(f' {word:08x}' for word in (self.number, *self.words))}".encode()
        return b"%s*%08x\n" % (text, zlib.crc32(text))


def commands(stretches: Sequence[Stretch]) -> Iterator[Line]:
    for number, stretch in enumerate(stretches):
        yield Line("H", number)
        for count, bits in enumerate(np.ascontiguousarray(stretch, np.float32).view(np.uint32), 1):
            yield Line("S", count, tuple(bits.tolist()))


def script(stretches: Sequence[Stretch]) -> bytes:
    """All the commands at once, for a board whose input cannot overflow."""
    return b"".join(command.encode() for command in commands(stretches))


def parse_reply(line: bytes) -> Line | None:
    """None for noise, a torn line, or whatever else the board prints."""
    for start in re.finditer(rb"#[HSQUDC] ", line):
        found = _REPLY.match(line, start.start())
        if found and zlib.crc32(found[1]) == int(found[5], 16):
            number, *words = (int(word, 16) for word in found[3].split())
            with suppress(ValueError):
                name = json.loads(found[4].decode(errors="replace")) if found[4] else None
                return Line(found[2].decode(), number, tuple(words), name)
    return None


def parse_replies(output: bytes) -> list[Line]:
    return [reply for line in output.split(b"\n") if (reply := parse_reply(line))]


def floats(words: Sequence[int]) -> NDArray[np.float32]:
    return np.array(words, np.uint32).view(np.float32)
