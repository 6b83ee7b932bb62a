"""The tables of large studies in benchmarks/measurements.md.

python benchmarks/studies.py workers          # needs two idle cores
python benchmarks/studies.py memory DSADS     # Linux; needs 5 GB in the temporary folder
"""

import argparse
import json
import os
import shutil
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from edgehar.data import load_dataset
from edgehar.evaluate import compare
from edgehar.jobs import Workers
from edgehar.train import TrainOptions, train

MOTION = "acc_*", "gyro_*"


def _study(count: int, epochs: int, out: Path) -> tuple[float, float, dict]:
    """Seconds in all, seconds from the start of the first job, and the figures."""
    import torch  # noqa: F401  (which every command waits for, with any number of workers)

    dataset, finishes = load_dataset("demo"), []

    def progress(stage: str, done: int, total: int) -> None:
        if stage == "Jobs" and done:
            finishes.append(time.perf_counter())

    started = time.perf_counter()
    models = {"phaser": TrainOptions(epochs=epochs, device="cpu")}
    result = compare(dataset, models, out=out, workers=Workers(count), progress=progress)
    whole = time.perf_counter() - started
    seconds = [json.loads(line)["seconds"] for line in out.read_text().splitlines()]
    first = min(finish - taken for finish, taken in zip(finishes, seconds, strict=True))
    return whole, finishes[-1] - first, result.summary()


def workers(epochs: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        one, two = (_study(count, epochs, Path(folder, f"{count}.jsonl")) for count in (1, 2))
    print("| | One worker | Two workers | Speed-up |\n|---|---|---|---|")
    for column, title in enumerate(["The whole study", "Without starting and stopping the cluster"]):
        print(f"| {title} | {one[column]:.1f} s | {two[column]:.1f} s | {one[column] / two[column]:.2f} |")
    print(f"\nThe figures are {'equal' if one[2] == two[2] else 'DIFFERENT'}.")


def _private_bytes() -> int:
    """Memory that the system cannot take back by dropping pages of files."""
    fields = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return sum(int(fields[name].split()[0]) for name in ("RssAnon", "RssShmem")) * 1024


def _stage(data: Path, trains: bool) -> tuple[float, float, int]:
    """CPU seconds in all and in the epoch, and the most private memory. It needs a fresh process."""
    peak, marks = [0], []

    def watch() -> None:
        while True:
            peak[0] = max(peak[0], _private_bytes())
            time.sleep(0.02)

    threading.Thread(target=watch, daemon=True).start()
    dataset = load_dataset(data, channels=MOTION)
    if trains:
        train(
            dataset,
            TrainOptions(epochs=1, device="cpu"),
            None,
            progress=lambda *_: marks.append(time.thread_time()),
        )
    return time.thread_time(), marks[-1] - marks[0] if marks else 0, peak[0]


def memory(dsads: Path, times: int) -> None:
    """Linked copies of the files stand for a larger study. They are parsed and stored like any others."""
    os.environ["OMP_NUM_THREADS"] = "1"
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        os.environ["EDGEHAR_CACHE"] = str(Path(folder, "cache"))
        original = shutil.copytree(dsads, Path(folder, "1"))
        for copy in range(times):
            shutil.copytree(original, Path(folder, str(times), f"copy{copy}"), copy_function=os.link)
        for size in 1, times:
            for trains in False, True:
                with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                    found[size, trains] = pool.submit(_stage, Path(folder, str(size)), trains).result()
    print(f"| | DSADS | {times} times DSADS | Ratio |\n|---|---|---|---|")
    for title, trains, column, scale, unit in (
        ("First reading: CPU time", False, 0, 1, "s"),
        ("First reading: private memory", False, 2, 1 << 20, "MiB"),
        ("One epoch: CPU time", True, 1, 1, "s"),
        ("Loading, that epoch and the run: CPU time", True, 0, 1, "s"),
        ("Loading, that epoch and the run: private memory", True, 2, 1 << 20, "MiB"),
    ):
        small, large = (found[size, trains][column] / scale for size in (1, times))
        digits = int(unit == "s")
        print(f"| {title} | {small:.{digits}f} {unit} | {large:.{digits}f} {unit} | {large / small:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    tables = parser.add_subparsers(dest="table", required=True)
    tables.add_parser("workers").add_argument("--epochs", type=int, default=36)
    large = tables.add_parser("memory")
    large.add_argument("dsads", type=Path)
    large.add_argument("--times", type=int, default=10)
    arguments = parser.parse_args()
    if arguments.table == "workers":
        workers(arguments.epochs)
    else:
        memory(arguments.dsads, arguments.times)


if __name__ == "__main__":
    main()
