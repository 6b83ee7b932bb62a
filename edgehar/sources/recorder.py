"""Saving what a source gives as labelled recordings, in the layout that training reads."""

import math
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from edgehar.base.errors import EdgeharError
from edgehar.data.names import class_name
from edgehar.sources.base import Block, Source
from edgehar.sources.lines import HEAD_SECONDS
from edgehar.sources.take import Take

AHEAD_SECONDS = 1.5  # signal that leads the clock by more than this is not happening now


@dataclass(frozen=True)
class Recorded:
    files: tuple[Path, ...]  # more than one only if the source came back with another rate or other channels
    samples: int
    seconds: float  # of signal, without the breaks
    channels: tuple[str, ...]
    rate_hz: float


def record(
    source: Source,
    out: str | os.PathLike[str],
    person: str,
    activity: str,
    *,
    seconds: float | None = None,
    countdown: float = 3.0,
    on_time: Callable[[float], None] | None = None,
) -> Recorded:
    """Write `out/person/activity/DATE_TIME.csv` until `seconds` are saved, or the source ends or is stopped.

    The countdown starts with the first sample. `on_time` is told the seconds saved so far, and before
    that, as a negative number, the seconds still to wait.
    """
    if not (seconds is None or seconds > 0) or not 0 <= countdown < math.inf:
        raise EdgeharError("The seconds to record must be above 0, and the countdown 0 or more.")
    folder = Path(out, _folder_name("person", person.strip()), _folder_name("activity", class_name(activity)))
    _check_writable(folder)
    report = on_time or (lambda _: None)
    takes: list[Take] = []
    count, saved = 0, 0.0
    with ExitStack() as stack:
        blocks = stack.enter_context(closing(iter(source)))
        for block in _after_countdown(source, blocks, countdown, report):
            if not takes or (takes[-1].channels, takes[-1].rate_hz) != (block.channels, block.rate_hz):
                takes.append(stack.enter_context(closing(Take(folder, block))))
            room = math.inf if seconds is None else (seconds - saved) * block.rate_hz
            length = max(1, round(min(room, len(block.samples))))
            takes[-1].write(block.samples[:length], block.times[:length])
            count, saved = count + length, saved + length / block.rate_hz
            report(saved)
            if room - length < 0.5:
                break
    if not (files := tuple(take.path for take in takes if take.path.exists())):
        raise EdgeharError(f"Nothing was saved: no signal came from {source.name} after the countdown.")
    return Recorded(files, count, round(saved, 6), takes[-1].channels, takes[-1].rate_hz)


def _after_countdown(
    source: Source, blocks: Iterator[Block], countdown: float, report: Callable[[float], None]
) -> Iterator[Block]:
    """Drop what the wearer does while getting ready. Nothing is dropped of what was recorded earlier."""
    if countdown and source.is_live:
        yield from _count_in_signal(blocks, countdown, report)
    elif countdown:
        yield from _count_by_clock(source, blocks, countdown, report)
    yield from blocks


def _count_in_signal(
    blocks: Iterator[Block], countdown: float, report: Callable[[float], None]
) -> list[Block]:
    """What is left of the block in which the countdown ends."""
    start = None
    for block in blocks:
        start = block.times[-1] + countdown if start is None else start  # the first block is a backlog
        if (keep := block.times >= start).any():
            return [replace(block, samples=block.samples[keep], times=block.times[keep])]
        report(block.times[-1] - start)
    return []


def _count_by_clock(
    source: Source, blocks: Iterator[Block], countdown: float, report: Callable[[float], None]
) -> list[Block]:
    """The blocks to keep of those that came meanwhile: all, unless they turn out to be live."""
    held: list[Block] = []
    began = asked = time.monotonic()
    for block in blocks:
        began = began if held else time.monotonic()
        held.append(block)
        waited, backlog = time.monotonic() - began, min(began - asked, HEAD_SECONDS)
        if block.times[-1] - held[0].times[0] > backlog + waited + AHEAD_SECONDS:
            return held
        if waited >= countdown:
            return held if source.is_live is False else [block]
        report(waited - countdown)
    return [] if source.stopped and time.monotonic() - began < countdown else held


def _folder_name(role: str, name: str) -> str:
    if not re.fullmatch(r'[^<>:"/\\|?*]{1,60}', name) or not name.isprintable() or name != name.strip(". "):
        raise EdgeharError(
            f"The {role} {name!r} cannot name a folder. Use 1 to 60 characters, with no dot at either end "
            'and none of < > : " / \\ | ? *'
        )
    if re.fullmatch(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?", name, re.IGNORECASE):
        raise EdgeharError(f"The {role} {name!r} cannot name a folder on Windows. Add a letter or a number.")
    return name


def _check_writable(folder: Path) -> None:
    """Find out before anyone starts to exercise."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise EdgeharError(f"Cannot record into {folder}: {nearest} is not a folder that you may write to.")
