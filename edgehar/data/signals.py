"""One way to read whatever a caller holds: a path, an opened file, a `Recording` or a DataFrame."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data.reading.formats.data_frame import frame_sheet
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.recording_file import Chunk, RecordingFile
from edgehar.data.reading.recording.table import Table
from edgehar.data.reading.study.opening import open_recording
from edgehar.data.recording import Recording
from edgehar.runtime.input.resampling import Resampler
from edgehar.runtime.input.tables import as_samples, clock_of, column_names

_CHUNK_SAMPLES = 1 << 16


class Readable(Protocol):
    """What a `RecordingFile` offers."""

    name: str

    @property
    def start(self) -> datetime | None: ...

    def chunks(self, *, channels: Sequence[str], rate_hz: float) -> Iterator[Chunk]: ...


class _InMemory:
    def __init__(self, recording: Recording) -> None:
        self._recording, self.name, self.start = recording, recording.name or "The recording", recording.start

    def chunks(self, *, channels: Sequence[str], rate_hz: float) -> Iterator[Chunk]:
        given = 0
        for samples in filter(len, self._parts(channels, rate_hz)):
            yield Chunk(samples, given / rate_hz, not given)
            given += len(samples)

    def _parts(self, channels: Sequence[str], rate_hz: float) -> Iterator[NDArray[np.float32]]:
        whole = self._recording
        resampler = Resampler(whole.rate_hz, rate_hz, len(channels))
        for start in range(0, len(whole.samples), _CHUNK_SAMPLES):
            part = Recording(whole.samples[start : start + _CHUNK_SAMPLES], whole.channels, whole.rate_hz)
            yield resampler.push(as_samples(part, channels, f"The samples of {self.name}"))
        yield resampler.flush()


def tells_its_rate(given: Any) -> bool:
    return isinstance(given, (str, os.PathLike, RecordingFile, Recording)) or (
        hasattr(given, "iloc") and clock_of(given) is not None
    )


def readable(given: Any, options: ReadOptions, usual_hz: float) -> Readable:
    """`options` are for a path or a DataFrame. One without a clock is taken to be at `usual_hz`."""
    if isinstance(given, (str, os.PathLike)):
        return open_recording(given, options)
    if isinstance(given, Recording):
        return _InMemory(given)
    if hasattr(given, "chunks") and hasattr(given, "start"):
        return given
    if not (hasattr(given, "iloc") and column_names(given)):
        raise EdgeharError(
            f"Give a path, a Recording or a DataFrame with named columns, not a {type(given).__name__}. "
            "Recording(samples, channels, rate_hz) makes a Recording of an array."
        )
    sheet = frame_sheet(given)
    table = Table(sheet, options)
    if not any(signal.clock.rate_hz or signal.clock.stamps for signal in table.signals):
        doubt(f"The DataFrame has no column of times, so it is taken to be at {usual_hz:g} Hz.")
        table = Table(sheet, replace(options, rate_hz=usual_hz))
    return RecordingFile(sheet.shown, [(table, "")])


def stretches_in(signal: Readable, channels: Sequence[str], rate_hz: float) -> list[NDArray[np.float32]]:
    """[time, channel] for each part between gaps."""
    parts: list[list[NDArray[np.float32]]] = []
    for chunk in signal.chunks(channels=channels, rate_hz=rate_hz):
        if chunk.fresh:
            parts.append([])
        parts[-1].append(chunk.samples)
    return [np.concatenate(chunks) for chunks in parts]
