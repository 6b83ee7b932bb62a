"""What smoothing, novelty and the input watch cost on the native engine, and a week of signal replayed."""

import argparse
import resource
import time
from dataclasses import replace

import numpy as np

from edgehar import Recognizer
from edgehar.data import load_dataset
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.live_settings import Live

HOURS = 7 * 24
ROUNDS = 40


def cost(bundle: Bundle, hour: np.ndarray) -> None:
    """Pushes of one hop each. The two take turns, so a busy spell slows both alike."""
    pair = Recognizer(replace(bundle, live=Live()), "native"), Recognizer(bundle, "native")
    pushes = np.split(hour, len(hour) // pair[0].hop)
    for when in "the first hour", "later hours":
        spent = np.empty((ROUNDS, 2))
        for turn, position in np.ndindex(spent.shape):
            if when == "the first hour":
                pair[position].reset()
            push, start = pair[position].push, time.thread_time()
            for samples in pushes:
                push(samples)
            spent[turn, position] = (time.thread_time() - start) / len(pushes) * 1e6
        bare, live = spent.min(axis=0)
        print(f"{when}: {bare:.2f} µs without, {live:.2f} µs with; {1 - bare / live:.0%} of a decision")


def week(bundle: Bundle, hour: np.ndarray) -> None:
    old, peaks = Recognizer(bundle, "native"), []
    for _ in range(HOURS - 1):
        for second in np.split(hour, 3600):
            old.push(second)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    aged, fresh = old.push_many(hour), Recognizer(bundle, "native").push_many(hour)
    tail = slice(len(aged) - len(fresh), None)
    differs = (aged.scores[tail] != fresh.scores).any(axis=1) | (aged.novelty[tail] != fresh.novelty)
    print(f"a week: the peak of memory grew by {peaks[-1] - peaks[0]} KiB after the first hour")
    print(f"    labels unlike a fresh stream's: {np.sum(aged.index[tail] != fresh.index)} of {len(fresh)}")
    print(f"    all is equal after {fresh.time[differs].max(initial=0):.1f} s; it ends at {aged.time[-1]} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", help="trained on the demo set")
    bundle = Bundle.load(parser.parse_args().bundle)
    hour = np.concatenate([recording.samples for recording in load_dataset("demo").recordings])[: 3600 * 50]
    cost(bundle, hour)
    week(bundle, hour)


if __name__ == "__main__":
    main()
