"""The cost of a decision on each engine and peer, and of starting a device process.

    python benchmarks/speed.py BUNDLE

Run it on a quiet machine. It prints the tables of docs/speed.md.
"""

import argparse
import os

os.environ["OMP_NUM_THREADS"] = "1"

import statistics
import subprocess
import sys
import time

from edgehar.pipeline.bench import bench
from edgehar.runtime.bundle import Bundle

HOPS = 8, 64

# The peak comes from /proc, since getrusage would give this process's, which the child inherits.
DEVICE = """
import sys
import numpy
from edgehar import Recognizer

recognizer = Recognizer(sys.argv[1])
(prediction,) = recognizer.push(numpy.ones((recognizer.window, len(recognizer.channels))))
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], flush=True)
"""


def decisions(bundle: Bundle) -> None:
    costs = {
        hop: {c.name: c.microseconds for c in bench(bundle, hop, 15).costs if c.microseconds} for hop in HOPS
    }
    print("| |" + "".join(f" µs at hop {hop} | times `native` |" for hop in HOPS))
    print("|---|" + "--:|--:|" * len(HOPS))
    for name in costs[HOPS[0]]:
        print(
            f"| `{name}` |"
            + "".join(f" {c[name]:.1f} | {c[name] / c['native']:.1f} |" for c in costs.values())
        )


def device_process(path: str) -> tuple[float, float]:
    """Seconds from start to first decision, and the peak resident MB."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", DEVICE, path], stdout=subprocess.PIPE) as child:
        assert child.stdout
        kibibytes = int(child.stdout.readline())
        return time.perf_counter() - start, kibibytes * 1024 / 1e6


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle")
    bundle = parser.parse_args().bundle
    decisions(Bundle.load(bundle))
    seconds, megabytes = map(
        statistics.median, zip(*(device_process(bundle) for _ in range(11)), strict=True)
    )
    print(f"\nA device process, median: {seconds:.2f} s to the first decision, {megabytes:.0f} MB resident.")
