"""Finished jobs as JSON lines, each under a key made of its data and its settings."""

import hashlib
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from edgehar import __version__
from edgehar.base import atomic
from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.base.ownership import left_alone
from edgehar.data import Dataset
from edgehar.jobs.job import Job, Outcome

FORMAT_VERSION = 1
_OPENING = b'{"edgehar_results": '


def data_digest(dataset: Dataset) -> str:
    """Of all that a job can learn from. Names of files and folders have no part, so data may move."""
    digest = hashlib.sha256(json.dumps([dataset.channels, dataset.classes, dataset.rate_hz]).encode())
    if len(set(rates := [recording.sampled_hz for recording in dataset.recordings])) > 1:
        digest.update(json.dumps(rates).encode())  # they may narrow the bandwidth
    for recording in dataset.recordings:
        digest.update(
            json.dumps([recording.person, len(recording.samples), recording.labels is None]).encode()
        )
        if recording.counts:
            digest.update(json.dumps(recording.counts).encode())
        for array in recording.samples, recording.labels:
            if array is not None:
                digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def key_of(job: Job, data: str) -> str:
    recipe = [__version__, data, job.function.__name__, job.settings]
    return hashlib.sha256(json.dumps(recipe, default=asdict, sort_keys=True).encode()).hexdigest()[:32]


class Results:
    """A file that is only ever appended to, so that a killed command spoils at most its last line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.is_dir():
            raise EdgeharError(f"{path} is a folder. Results go to a file, such as {path / 'results.jsonl'}.")
        if path.exists() and not _holds_results(path):
            raise left_alone(path, "it holds something other than edgehar's results")
        if not path.exists():
            atomic.check_writable(path)
            path.parent.mkdir(parents=True, exist_ok=True)
        path.open("ab").close()

    def read(self, keys: set[str]) -> dict[str, Outcome]:
        found, damaged = {}, []
        with self.path.open("rb") as file:
            for number, text in enumerate(file, 1):
                try:
                    line = json.loads(text)
                    if line["edgehar_results"] == FORMAT_VERSION and line["key"] in keys:
                        if line["checksum"] != _checksum(line["result"]):
                            raise ValueError
                        found[line["key"]] = Outcome(line["result"], tuple(line["warnings"]), line["seconds"])
                except (ValueError, LookupError, TypeError, RecursionError):
                    damaged += [number] * bool(text.strip())
        if damaged and len(found) < len(keys):
            doubt(
                f"Line {damaged[-1]} of {self.path} was cut short or altered, so its job counts as not done."
            )
        return found

    def add(self, key: str, job: Job, data: str, outcome: Outcome) -> None:
        line = {
            "edgehar_results": FORMAT_VERSION,
            "key": key,
            "job": job.name,
            "data": data,
            "settings": job.settings,
            "seconds": round(outcome.seconds, 2),
            "warnings": outcome.warnings,
            "checksum": _checksum(outcome.result),
            "result": outcome.result,
        }
        text = json.dumps(line, default=asdict).encode() + b"\n"
        with atomic.blaming(self.path), self.path.open("a+b") as file:
            if file.tell():
                file.seek(-1, os.SEEK_END)
                text = text if file.read(1) == b"\n" else b"\n" + text
            file.write(text)
            file.flush()
            os.fsync(file.fileno())


def _holds_results(path: Path) -> bool:
    """The first line may have been cut short, and then followed by whole ones."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        lines = file.read(1 << 16).removeprefix(b"\xef\xbb\xbf").splitlines()
    for line in map(bytes.lstrip, lines):
        if not _OPENING.startswith(line):
            return line.startswith(_OPENING)
    return True


def _checksum(result: Any) -> str:
    return hashlib.sha256(json.dumps(result).encode()).hexdigest()[:16]
