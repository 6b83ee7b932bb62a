"""One job, and what comes of it."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from edgehar.base.doubts import collected_doubts
from edgehar.base.errors import EdgeharError, system_message
from edgehar.base.progress import Progress
from edgehar.data import Dataset


@dataclass(frozen=True, eq=False)
class Job:
    """`function(dataset, progress, **settings)`, which lives in a module and returns JSON values."""

    name: str  # for messages
    function: Callable[..., Any]
    settings: Mapping[str, Any] = field(default_factory=dict)  # JSON values, and dataclasses of them
    folder: Path | None = None  # also given to the function; its files travel to a worker and back
    uses_gpu: bool = False  # where there is one
    takes_data: bool = True  # or else it reads its own files, and is `function(progress, **settings)`


@dataclass(frozen=True)
class Outcome:
    result: Any = None
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    failure: str | None = None


def attempt(job: Job, dataset: Dataset | None, progress: Progress) -> Outcome:
    """Run a job in this process. What goes wrong in it becomes the outcome's `failure`."""
    started, result, failure = time.perf_counter(), None, None
    folder = {"folder": job.folder} if job.folder else {}
    data = [dataset] if job.takes_data else []
    with collected_doubts(held=True) as doubts:
        try:
            result = job.function(*data, progress, **job.settings, **folder)
        except EdgeharError as error:
            failure = str(error)
        except OSError as error:
            failure = system_message(error)
        except Exception as error:
            failure = described(error)
    return Outcome(result, tuple(doubts), time.perf_counter() - started, failure)


def described(error: BaseException) -> str:
    """An unforeseen error on one line, with the place that raised it."""
    frame, place = error.__traceback__, ""
    while frame:
        place = f" ({Path(frame.tb_frame.f_code.co_filename).name}, line {frame.tb_lineno})"
        frame = frame.tb_next
    return f"{type(error).__name__}: {' '.join(str(error).split()):.400}{place}."
