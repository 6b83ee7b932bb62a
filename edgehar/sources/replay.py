"""A recording on disk, read as `predict` and `train` read it."""

import numpy as np

from edgehar.data import open_recording
from edgehar.sources.base import Block, Blocks, Settings, Source


class Replay(Source):
    is_live = False

    def __init__(self, path: str, settings: Settings) -> None:
        super().__init__(path, settings)
        self._recording = open_recording(path, settings.reading)

    def _read(self) -> Blocks:
        channels = self._settings.channels or self._recording.channels
        rate_hz = self._settings.preferred_hz or self._recording.rate_hz
        for chunk in self._recording.chunks(channels=channels, rate_hz=rate_hz):
            if self.stopped:
                return
            times = chunk.time + np.arange(len(chunk.samples)) / rate_hz
            yield Block(chunk.samples, times, channels, rate_hz, chunk.fresh)
