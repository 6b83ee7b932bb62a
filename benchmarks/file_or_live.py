"""How far the answers for uneven samples differ between a file and a live stream."""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np

from edgehar import Recognizer
from edgehar.data import load_dataset, open_recording
from edgehar.pipeline import predict

# Each case: the jitter either way, in steps; the share of samples lost; the samples that share a stamp.
CASES = {
    "jitter of 10%": (0.1, 0, 1),
    "jitter of 40%": (0.4, 0, 1),
    "jitter of 30%, 5% lost": (0.3, 0.05, 1),
    "packets of 5": (0.3, 0, 5),
    "jitter of 60%, out of order": (0.6, 0, 1),
}


def differences(bundle: str, path: Path, samples: np.ndarray, times: np.ndarray) -> np.ndarray:
    """[decision]: in the unsmoothed confidence."""
    recognizer = Recognizer(bundle, smooth=False)
    header = ",".join(["time_s", *recognizer.channels])
    np.savetxt(path, np.c_[times, samples], "%.9g", ",", header=header, comments="")
    live = recognizer.push_many(samples, times).confidence
    filed = np.concatenate([piece.confidence for piece in predict(recognizer, open_recording(path))])
    return abs(filed[: len(live)] - live[: len(filed)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", help="trained on the demo set")
    bundle, rng = parser.parse_args().bundle, np.random.default_rng(0)
    recordings = load_dataset("demo").recordings[::4]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for name, (jitter, lost, packet) in CASES.items():
            found = []
            for recording in recordings:
                count = len(recording.samples)
                places = (np.arange(count) + rng.uniform(-jitter, jitter, count))[
                    np.arange(count) // packet * packet
                ]
                kept = rng.random(count) >= lost
                times = np.round(1 + places[kept] / recording.rate_hz, 4)
                found.append(differences(bundle, Path(folder, "take.csv"), recording.samples[kept], times))
            apart = np.concatenate(found)
            print(f"{name}: at most {apart.max():.4f}; {np.sum(apart > 0.01)} of {len(apart)} over 0.01")


if __name__ == "__main__":
    main()
