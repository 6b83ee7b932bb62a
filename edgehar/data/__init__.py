"""Recordings, data sets, their readers, windows and splits."""

from edgehar.data.arrays import from_arrays, from_frame
from edgehar.data.dataset import Dataset
from edgehar.data.describe import describe
from edgehar.data.load import load_dataset
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.recording_file import Chunk, RecordingFile
from edgehar.data.reading.study.opening import open_recording
from edgehar.data.recording import UNLABELLED, Recording

__all__ = [
    "UNLABELLED",
    "Chunk",
    "Dataset",
    "ReadOptions",
    "Recording",
    "RecordingFile",
    "describe",
    "from_arrays",
    "from_frame",
    "load_dataset",
    "open_recording",
]
