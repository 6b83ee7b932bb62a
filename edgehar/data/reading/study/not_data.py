"""Files in a data folder that were never recordings: what edgehar wrote there, and people's documents."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from edgehar.base.errors import EdgeharError
from edgehar.data.files import File

_HEAD_BYTES = 512
# How each table of `summarise` begins.
SUMMARY_TABLES = {
    "days": "person,date,weekday,",
    "people": "person,valid_days,",
    "files": "person,file,recorded_hours,",
    "epochs": "person,epoch_start,",
    "dictionary": "table,column,unit,meaning",
}
# The start of each kind of text that edgehar writes and that could be taken for a table.
_OUR_FILES = {
    "a timeline": rb"file,time,clock,activity,",
    "a summary of days": rb"person,date,[^\n]*worn_minutes",
    "part of a summary": "|".join(SUMMARY_TABLES.values()).encode(),
    "a list of suspect labels": rb"file,start,end,label,likely",
    "results": rb'\{"edgehar_results"',
    "JSON": rb'\{"(files": \[\{"name"|kind": "(recording|dataset)")',
}
# By the name of the file that marks the folder.
_OUR_FOLDERS = {
    "manifest.json": ("a bundle", rb'\{\s*"format": "edgehar-bundle"'),
    "run.json": ("a run", rb'\{\s*"format_version": \d+,\s*"(edgehar|finished)"'),
}
# Any ending that is neither read nor here may be a recording, so leaving it out is told.
_OTHER_KINDS = {
    "a document": "md rst pdf doc docx odt rtf ppt pptx tex bib html htm css",
    "a picture, video or sound": "png jpg jpeg gif svg heic webp tif tiff bmp mp4 mov avi mkv m4a mp3",
    "a program": "py ipynb r rmd m sh bat c h cpp ino js mjs wasm ini cfg toml yaml yml lock",
    "a model": "edgehar safetensors onnx tflite pt",
    "a checksum": "md5 sha1 sha256",
}
_KIND_OF_ENDING = {f".{ending}": kind for kind, endings in _OTHER_KINDS.items() for ending in endings.split()}


def head_of(file: File) -> bytes:
    with file.open() as stream:
        return stream.read(_HEAD_BYTES).removeprefix(b"\xef\xbb\xbf")


def other_kind(file: File) -> str:
    """What the file is, where its ending shows that it is no data."""
    return _KIND_OF_ENDING.get(file.plain_name.suffix.lower(), "")


def our_file(head: bytes) -> str:
    """What the file is, where edgehar wrote it as a result."""
    return next((kind for kind, start in _OUR_FILES.items() if re.match(start, head)), "")


def our_folders(files: Sequence[File]) -> dict[PurePosixPath, str]:
    """The bundles and runs below the top."""
    found = {}
    for file in files:
        if file.path.name in _OUR_FOLDERS and file.path.parent.parts:
            kind, start = _OUR_FOLDERS[file.path.name]
            try:
                if re.match(start, head_of(file)):
                    found[file.path.parent] = kind
            except EdgeharError:
                continue  # the survey meets it again, and says what is wrong
    return found
