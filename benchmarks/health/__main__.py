"""The figures of docs/health-study.md. ACTIPY is a Python that has actipy, which needs Java.

python -m benchmarks.health agreement --actipy ACTIPY [FILE...]   on two made-up days, and on real files
python -m benchmarks.health speed --actipy ACTIPY                 a week, ten weeks and two workers

`speed` writes 3 GB to the folder for temporary files, and needs two idle cores and 4 GB for actipy.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.health import made_up
from edgehar.pipeline import summarise

_ACTIPY = Path(__file__).with_name("with_actipy.py")
_EDGEHAR = sys.executable, "-c", "from edgehar.cli.app import main; main()", "summarise"
# A child starts with its parent's peak memory, so a small process has to stand in between.
_METER = """
import json, resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([used.ru_utime + used.ru_stime, used.ru_maxrss]))
"""
Line = dict[str, Any]


def agreement(folder: Path, actipy: str | None, files: Sequence[Path]) -> Iterator[Line]:
    made = folder / "made-up.cwa"
    truth = made_up.write_days(made, 2)
    known = {"gain": made_up.GAIN.tolist(), "offset_mg": (1000 * made_up.OFFSET).tolist()}
    yield {"file": made.name, "by": "truth, for each day", **asdict(truth), **known}
    for path in made, *files:
        result = summarise(path)
        days, [file] = result.days, result.files
        worn = sum(day["worn_minutes"] for day in days)
        yield {
            "file": path.name,
            "by": "edgehar",
            "worn_minutes": round(worn, 2),
            "enmo_mg": round(sum((day["enmo_mg"] or 0) * day["worn_minutes"] for day in days) / worn, 2),
            "mvpa_minutes": sum(day["mvpa_minutes"] for day in days),
            "gain": [file[f"gain_{axis}"] for axis in "xyz"],
            "offset_mg": [file[f"offset_{axis}_mg"] for axis in "xyz"],
            "error_after_mg": file["error_after_mg"],
        }
        if actipy:
            run = subprocess.run([actipy, _ACTIPY, "figures", path], capture_output=True, text=True)
            theirs = (
                {"error": run.stderr[-200:]} if run.returncode else json.loads(run.stdout.splitlines()[-1])
            )
            yield {"file": path.name, "by": "actipy", **theirs}


def cost(*command: str | Path) -> Line:
    """Of a command and its children. The memory is that of the largest process."""
    started = time.perf_counter()
    seconds, peak = json.loads(subprocess.check_output([sys.executable, "-c", _METER, *command]))
    return {
        "processor_seconds": round(seconds, 1),
        "seconds": round(time.perf_counter() - started, 1),
        "memory_mb": round(peak / (1e6 if sys.platform == "darwin" else 1e3)),
    }


def speed(folder: Path, actipy: str | None, days: int, long_days: int) -> Iterator[Line]:
    for seed in range(4):
        made_up.write_days(folder / "cohort" / f"p{seed}.cwa", days, seed)
    week = folder / "cohort" / "p0.cwa"
    yield {"case": f"{days} days", **cost(*_EDGEHAR, week, "--out", folder / "week.csv")}
    if actipy:
        yield {"case": f"{days} days, only read by actipy", **cost(actipy, _ACTIPY, "read", week)}
    for count in "1", "2":
        spent = cost(*_EDGEHAR, week.parent, "--out", folder / f"{count}.csv", "--workers", count)
        yield {"case": f"four files of {days} days, --workers {count}", **spent}
    made_up.write_days(folder / "long.cwa", long_days)
    yield {"case": f"{long_days} days", **cost(*_EDGEHAR, folder / "long.cwa", "--out", folder / "long.csv")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("task", choices=["agreement", "speed"])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--actipy")
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--long-days", type=int, default=70)
    given = parser.parse_intermixed_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        if given.task == "speed":
            lines = speed(Path(folder), given.actipy, given.days, given.long_days)
        else:
            lines = agreement(Path(folder), given.actipy, given.files)
        for line in lines:
            print(json.dumps(line), flush=True)


if __name__ == "__main__":
    main()
