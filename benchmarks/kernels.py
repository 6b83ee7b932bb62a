"""Each set of C kernels on one model: over a day of signal on this core, and on an emulated Cortex-M4.

python -m benchmarks.kernels [BUNDLE]

Without a bundle it takes a graph of the default's size, with random weights.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.bundle import Bundle
from edgehar.runtime.decision.hop import checked_hop
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.engines.native import NativeStream, available_kernels
from edgehar.runtime.graph.reference import window_logits
from edgehar_export.c_runner import host_compiler
from tests.graphs import bundle_of, default_sized_graph, windows_of
from tests.native.toolchains import CORTEX_M4, run_on_cortex_m

DAY = 24 * 3600  # seconds
ROUNDS = 3


def noise(bundle: Bundle, seconds: float) -> NDArray[np.float32]:
    size = round(seconds * bundle.rate_hz), len(bundle.channels)
    scales = np.array(bundle.graph.front.scales, np.float32)
    return np.random.default_rng(0).standard_normal(size, np.float32) * scales


def setup(bundle: Bundle, hop: int) -> Setup:
    return Setup(hop, bundle.graph.front.gains(), tuple(range(len(bundle.channels))))


def least_times(jobs: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Processor seconds for each job, taking turns so that all meet the same machine."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            times[name].append(time.process_time() - start)
    return {name: min(values) for name, values in times.items()}


def int8_peak() -> float | None:
    """Multiply-accumulates a second."""
    compiler = host_compiler()
    if compiler is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("int8_peak.c"), Path(folder, "peak")
        subprocess.run([*compiler, "-O2", "-march=native", source, "-o", program], check=True)
        printed = subprocess.check_output([program])
    return float(printed) if printed else None


def push_times(bundle: Bundle, hop: int) -> dict[str, float]:
    """Seconds for a push of one hop from Python."""
    pieces = np.array_split(noise(bundle, 100 * hop / bundle.rate_hz), 100)

    def job(kernels: str) -> Callable[[], object]:
        push = NativeStream(bundle, setup(bundle, hop), kernels).push
        return lambda: [len(push(piece) or ()) for piece in pieces]

    times = least_times({kernels: job(kernels) for kernels in available_kernels()}, 100)
    return {kernels: seconds / len(pieces) for kernels, seconds in times.items()}


def report_host(bundle: Bundle) -> None:
    graph, day = bundle.graph, noise(bundle, DAY)
    hop, step = checked_hop(graph, None), graph.front.step
    logits = {}

    def job(kernels: str) -> Callable[[], None]:
        stream = NativeStream(bundle, setup(bundle, hop), kernels)

        def run() -> None:
            stream.reset()
            logits[kernels] = stream.logits(day)[1]

        return run

    times = least_times({kernels: job(kernels) for kernels in available_kernels()}, ROUNDS)
    if not all(np.array_equal(values, logits["plain"]) for values in logits.values()):
        raise SystemExit("The kernels disagree.")
    macs, peak = graph.macs(hop // step) * len(logits["plain"]), int8_peak()
    hops = [-(-wanted // step) * step for wanted in (8, 64)]
    short, long = (push_times(bundle, each) for each in hops)

    print(f"{graph.parameters:,} parameters, a step of {step}; the day at a hop of {hop}.")
    print(f"The core's int8 peak is {peak / 1e9:.0f} GMAC/s.\n" if peak else "The core's peak is unknown.\n")
    print(
        f"| Kernels | A day | Against plain | GMAC/s | Of the peak | Push of {hops[0]} | Push of {hops[1]} |"
    )
    print("|---" * 7 + "|")
    for kernels, seconds in times.items():
        share = f"{macs / seconds / peak:.1%}" if peak else ""
        print(
            f"| `{kernels}` | {seconds:.2f} s | {times['plain'] / seconds:.1f}× | {macs / seconds / 1e9:.1f} "
            f"| {share} | {short[kernels] * 1e6:.1f} µs | {long[kernels] * 1e6:.1f} µs |"
        )


def report_cortex_m4(bundle: Bundle) -> None:
    graph, seconds = bundle.graph, 30
    samples, hop = noise(bundle, seconds), checked_hop(graph, None)
    expected = window_logits(graph, windows_of(samples, graph.window, hop))
    print("\n| Cortex-M4 kernels | Flash | RAM with stack | Instructions per second of signal |")
    print("|---" * 4 + "|")
    for name, flags in ("DSP", []), ("plain", ["-DEDGEHAR_PLAIN"]):
        with tempfile.TemporaryDirectory() as folder:
            run = run_on_cortex_m(graph, samples, hop, Path(folder), [*CORTEX_M4, "-Os", *flags])
        if not np.array_equal(run.logits, expected):
            raise SystemExit(f"The {name} kernels disagree with the reference.")
        rate = run.instructions / seconds
        print(f"| {name} | {run.flash_bytes / 1024:.1f} KiB | {run.ram_bytes / 1024:.1f} KiB | {rate:,.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("bundle", nargs="?", help="an int8 bundle")
    path = parser.parse_args().bundle
    bundle = Bundle.load(path) if path else bundle_of(default_sized_graph())
    if not bundle.graph.is_int8:
        parser.error("a float model has only plain kernels")
    report_host(bundle)
    if shutil.which("arm-none-eabi-gcc") and shutil.which("qemu-system-arm"):
        report_cortex_m4(bundle)


if __name__ == "__main__":
    main()
