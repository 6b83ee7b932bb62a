"""Warnings on unseen people's recordings: as they are, and with a fault put in."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable
from unittest import mock

import numpy as np

from benchmarks.live_cases import arguments, dataset_of, folds
from edgehar import Recognizer
from edgehar.runtime.channels import quantity_of
from edgehar.runtime.input import watch

Fault = Callable[[np.ndarray, np.ndarray], np.ndarray]  # samples, and which channels are acceleration

FAULTS: dict[str, tuple[Fault, str]] = {
    "in g": (lambda x, acc: x / 9.81**acc, "in g"),
    "in deg/s": (lambda x, acc: x * 57.3**~acc, "deg/s"),
    "no gravity": (lambda x, acc: x - acc * _moving_average(x), "Gravity is missing"),
    "iOS signs": (lambda x, acc: x * (-1) ** acc, "orientation"),
    "clipped at 1.2 g": (lambda x, acc: np.where(acc, np.clip(x, -11.8, 11.8), x), "clipped"),
    "stuck": (lambda x, acc: x * (np.arange(len(acc)) != 1), "stuck"),
    "held at a tenth": (lambda x, acc: np.repeat(x[::10], 10, axis=0), "true rate"),
}


def _moving_average(samples: np.ndarray) -> np.ndarray:
    weights = np.convolve(np.ones(len(samples)), np.ones(50), "same")
    return np.stack([np.convolve(column, np.ones(50), "same") / weights for column in samples.T], axis=1)


def said(recognizer: Recognizer, samples: np.ndarray) -> list[str]:
    recognizer.reset()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        recognizer.push_many(samples)
    return [str(warning.message) for warning in caught]


def main() -> None:
    given = arguments(__doc__, ["demo", "hapt", "dsads-arm", "dsads-five", "emg", "usc-had"])
    for name in given.sets:
        dataset, false, named, misnamed, wearers = (
            dataset_of(name, given.data),
            [],
            Counter[str](),
            Counter[str](),
            0,
        )
        acc = np.array([quantity_of(channel) == "acc" for channel in dataset.channels])
        by_person = defaultdict(list)
        for recording in dataset.recordings:
            by_person[recording.person].append(recording.samples)
        for bundle, people in folds(given.runs / name):
            recognizer = Recognizer(bundle, rate_hz=dataset.rate_hz)
            for person in people:
                samples, wearers = np.concatenate(by_person[person]), wearers + 1
                messages = said(recognizer, samples)
                with mock.patch.multiple(watch, _LONGEST_REST=0, _DRIFT_SECONDS=np.inf):  # look at all of it
                    messages += said(recognizer, samples)
                for take in by_person[person]:
                    messages += said(recognizer, take)
                false += [f"person {person}: {message}" for message in dict.fromkeys(messages)]
                for fault, (spoil, words) in FAULTS.items() if acc.any() else ():
                    found = [words in message for message in said(recognizer, spoil(samples, acc))]
                    named[fault] += any(found)
                    misnamed[fault] += not all(found)
        print(
            f"{name}: {len(false)} warnings on the ordinary data of {wearers} wearers", *false, sep="\n    "
        )
        print(
            "    named (and others given):",
            ", ".join(f"{f} {n} ({misnamed[f]})" for f, n in named.items()),
            flush=True,
        )


if __name__ == "__main__":
    main()
