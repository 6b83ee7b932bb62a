"""Measuring the recordings that have not been measured yet, and keeping each as it arrives."""

import hashlib
import json
import re
import uuid
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from edgehar import __version__
from edgehar.base import atomic
from edgehar.base.progress import Progress, silent
from edgehar.data import ReadOptions
from edgehar.jobs import Job, Workers
from edgehar.jobs.runner import run_file_jobs
from edgehar.pipeline.summary.cohort import Member, reopened
from edgehar.pipeline.summary.definitions import Definitions
from edgehar.pipeline.summary.epochs import Measured
from edgehar.pipeline.summary.measuring import measure
from edgehar.runtime.bundle import Bundle

FORMAT_VERSION = 1  # part of each key, so what another version kept is measured again
_KEPT = re.compile(r"[0-9a-f]{32}\.json")


def model_digest(model: Bundle) -> str:
    parts = [model.model_file] if model.streams else [model.files[name] for name in sorted(model.files)]
    return hashlib.sha256(b"".join(parts)).hexdigest()


def measure_member(
    progress: Progress,
    source: Path,
    member: Member,
    reading: ReadOptions | None,
    model: Bundle,
    definitions: Definitions,
    call: str,
) -> dict[str, Any]:
    """The job."""
    return measure(reopened(source, member, reading, call), model, definitions, progress).stored()


class Measurements:
    """A folder with a file for each recording. Names have no part in its key, so a study may move."""

    def __init__(self, folder: Path, model: Bundle, definitions: Definitions) -> None:
        self._folder, self._model, self._definitions = folder, model, definitions
        used = {name: value for name, value in asdict(definitions).items() if name != "valid_hours"}
        self._settings = json.dumps([FORMAT_VERSION, __version__, model_digest(model), used])
        self._failures: dict[str, str] = {}  # by digest. They are not kept, as the cause may pass

    def complete(
        self,
        source: Path,
        members: Sequence[Member],
        reading: ReadOptions | None,
        workers: Workers,
        progress: Progress,
    ) -> int:
        """Measure what is missing. Returns how many recordings had been measured before."""
        distinct = {member.digest: member for member in members if not member.problem}
        waiting = [member for member in distinct.values() if self._fetch(member) is None]
        source = source.absolute() if workers.scheduler else source  # its workers work in other folders
        shared = {
            "source": source,
            "reading": reading,
            "call": uuid.uuid4().hex,
            "model": self._model,
            "definitions": self._definitions,
        }
        jobs = [
            Job(member.name, measure_member, {**shared, "member": member}, takes_data=False)
            for member in sorted(waiting, key=lambda member: -member.size)  # so the workers end together
        ]
        before = len(distinct) - len(waiting)
        show = progress if len(distinct) > 1 else silent
        show("Recordings", before, len(distinct))
        with closing(run_file_jobs(jobs, workers, progress)) as outcomes:
            for done, (job, outcome) in enumerate(outcomes, before + 1):
                member = job.settings["member"]
                if outcome.failure is None:
                    self._keep(member, {"measured": outcome.result, "doubts": outcome.warnings})
                else:
                    self._failures[member.digest] = outcome.failure
                show("Recordings", done, len(distinct))
        return before

    def of(self, member: Member) -> tuple[Measured | None, list[str]]:
        """Its sums and the doubts about it; or None, and the reason."""
        if kept := not member.problem and self._fetch(member):
            return Measured.from_stored(kept["measured"]), kept["doubts"]
        lost = f"What was measured of it has gone from {self._folder}. Run the command again."
        return None, [member.problem or self._failures.get(member.digest, lost)]

    def keep_only(self, members: Sequence[Member]) -> None:
        wanted = set(map(self._path, members))
        for path in self._folder.glob("*.json"):
            if _KEPT.fullmatch(path.name) and path not in wanted:
                path.unlink(missing_ok=True)

    def _path(self, member: Member) -> Path:
        key = hashlib.sha256((self._settings + member.digest).encode()).hexdigest()[:32]
        return self._folder / f"{key}.json"

    def _keep(self, member: Member, result: dict[str, Any]) -> None:
        with atomic.new_file(self._path(member)) as partial:
            partial.write_text(json.dumps({"checksum": _checksum(result), "result": result}), "utf-8")

    def _fetch(self, member: Member) -> dict[str, Any] | None:
        """None for one that is absent, cut short or altered."""
        try:
            kept = json.loads(self._path(member).read_bytes())
            return dict(kept["result"]) if kept["checksum"] == _checksum(kept["result"]) else None
        except (FileNotFoundError, ValueError, LookupError, TypeError, RecursionError):
            return None


def _checksum(result: object) -> str:
    return hashlib.sha256(json.dumps(result).encode()).hexdigest()[:16]
