"""What all sources share: blocks of samples, the choice of channels, stopping, and noticing silence."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.data import ReadOptions
from edgehar.data.names import listed
from edgehar.data.origin import Origin
from edgehar.data.reading.recording.origins import live_origin
from edgehar.runtime.channels import placement_of, quantity_of
from edgehar.runtime.input.units import axis_map
from edgehar.sources.pacing import Pacer

MOTION = "acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z"
POLL_SECONDS = 0.05  # the longest that a source waits before it looks whether it has been stopped
STALL_SECONDS = 3.0
RETRY_SECONDS = 0.5
REMIND_SECONDS = 60.0  # after which a fault that comes again is told again


@dataclass(frozen=True, eq=False)
class Block:
    """Samples that arrived together."""

    samples: NDArray[np.float32]  # [time, channel]: m/s² and rad/s, with Android's signs
    times: NDArray[np.float64]  # [time]: seconds since the source's first sample
    channels: tuple[str, ...]
    rate_hz: float
    fresh: bool = False  # whether it starts a new stretch, as it does at first and after a break
    stamped: bool = False  # whether the times are the sender's own, and so may be uneven


Blocks = Generator[Block | None, None, None]  # None says that nothing has come for a moment


@dataclass(frozen=True)
class Settings:
    """The arguments of `open_source`."""

    channels: tuple[str, ...] | None = None
    preferred_hz: float | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    speed: float = 0.0
    token: str | None = field(default=None, repr=False)
    notify: Callable[[str], None] = logging.getLogger("edgehar.sources").warning


class Source(ABC):
    """Iterate over it once, for its blocks. A device is opened as that begins, and closed as it ends."""

    name: str
    is_live: bool | None = True  # whether its samples are happening now; None for a pipe, which may be either

    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self._settings = settings
        self._notify = settings.notify
        self.stopped = False
        self._silence_told = False
        self._told: dict[str, float] = {}  # when each fault was last told
        self._unchanged = 0.0  # seconds of samples that equal the last
        self._last: NDArray[np.float32] | None = None
        self._pacer: Pacer | None = None

    @property
    def origin(self) -> Origin:
        """How its samples are read."""
        return live_origin(self._settings.reading)

    def stop(self) -> None:
        """End the blocks, after those already received. Safe from another thread or a signal handler."""
        self.stopped = True

    def keep_nan(self) -> None:
        """Pass on samples in which only some channels are NaN, for a model that can do without those."""
        self._settings = replace(self._settings, reading=replace(self._settings.reading, keep_nan=True))

    def __iter__(self) -> Generator[Block, None, None]:
        heard = time.monotonic()
        with closing(self._read()) as blocks:
            for block in blocks:
                quiet = time.monotonic() - heard
                if block is None or not len(block.samples):
                    if quiet > STALL_SECONDS and not self._silence_told:
                        self._tell_of_silence(f"No samples from {self.name}. {self._hint()}")
                    continue
                if self._silence_told:
                    self._notify(f"Samples are coming from {self.name}, after {quiet:.0f} s without.")
                self._silence_told = False
                if self.is_live:
                    self._check_change(block)
                yield from self._paced(block)
                heard = time.monotonic()

    @abstractmethod
    def _read(self) -> Blocks:
        """Yield at least every `POLL_SECONDS`, and end soon after `stop`."""

    def _hint(self) -> str:
        """What to check when nothing comes."""
        return "Still waiting."

    def _tell_of_silence(self, message: str) -> None:
        if not self._silence_told:
            self._notify(message)
        self._silence_told = True

    def _tell_of_fault(self, message: str) -> None:
        now = time.monotonic()
        if now - self._told.get(message, -math.inf) > REMIND_SECONDS:
            self._told[message] = now
            self._notify(message)

    def _check_change(self, block: Block) -> None:
        """A sender may go on repeating a sensor that has stopped. A gyroscope at rest would still flicker."""
        last, self._last = self._last, block.samples[-1]
        is_same = last is not None and np.array_equal(last, self._last) and (block.samples == last).all()
        self._unchanged = self._unchanged + len(block.samples) / block.rate_hz if is_same else 0.0
        if self._unchanged > STALL_SECONDS and "gyro" in map(quantity_of, block.channels):
            self._tell_of_fault(f"The same values keep coming from {self.name}. Has its sensor stopped?")

    def _pause(self, seconds: float) -> Blocks:
        until = time.monotonic() + seconds
        while not self.stopped and time.monotonic() < until:
            time.sleep(min(seconds, POLL_SECONDS))
            yield None

    def _paced(self, block: Block) -> Iterator[Block]:
        if self.is_live or not self._settings.speed:
            yield block
            return
        self._pacer = self._pacer or Pacer(block.rate_hz, self._settings.speed)
        start = 0
        for part in self._pacer(block.samples):
            if self.stopped:
                return
            times = block.times[start : start + len(part)]
            yield replace(block, samples=part, times=times, fresh=block.fresh and not start)
            start += len(part)

    def _arranged(self, block: Block) -> Block:
        """The wanted channels of a motion sensor's block, on the declared axes."""
        wanted = self._settings.channels or block.channels
        names = [channel.rpartition(".")[2] for channel in wanted]  # a sensor does not know where it is worn
        if len(set(map(placement_of, wanted))) > 1 or not set(names) <= set(block.channels):
            raise EdgeharError(
                f"The model reads {listed(wanted)}, but {self.name} gives {listed(block.channels)}."
            )
        order, signs = axis_map(block.channels, self._settings.reading.axes)
        turned = block.samples[:, order] * np.array(signs, np.float32)
        return replace(
            block, samples=turned[:, [block.channels.index(name) for name in names]], channels=wanted
        )
