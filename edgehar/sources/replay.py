"""A recording on disk, read as `predict` and `train` read it."""

import numpy as np

from edgehar.data import open_recording
from edgehar.data.origin import Origin
from edgehar.data.reading.recording.origins import origin_of
from edgehar.data.reading.recording.recording_file import Reading
from edgehar.sources.base import Block, Blocks, Settings, Source


class Replay(Source):
    is_live = False

    def __init__(self, path: str, settings: Settings) -> None:
        super().__init__(path, settings)
        self._recording = open_recording(path, settings.reading)

    @property
    def origin(self) -> Origin:
        return origin_of(Reading(self._recording, self._settings.channels or self._recording.channels))

    def keep_nan(self) -> None:
        super().keep_nan()
        self._recording = open_recording(self.name, self._settings.reading)

    def _read(self) -> Blocks:
        channels = self._settings.channels or self._recording.channels
        rate_hz = self._settings.preferred_hz or self._recording.rate_hz
        for chunk in self._recording.chunks(channels=channels, rate_hz=rate_hz):
            if self.stopped:
                return
            times = chunk.time + np.arange(len(chunk.samples)) / rate_hz
            yield Block(chunk.samples, times, channels, rate_hz, chunk.fresh)
