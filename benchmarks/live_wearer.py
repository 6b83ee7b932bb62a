"""Errors on a wearer's other recordings, before and after fitting to ten seconds of each activity."""

import time
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.live_cases import arguments, dataset_of, folds
from edgehar.data.windows import Stretches, labelled_stretches
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.graph.reference import window_logits
from edgehar_calib import fit_to_wearer

SECONDS = 10


def divided(own: Stretches, window: int) -> tuple[dict[str, list[np.ndarray]], Stretches]:
    """The middle of each activity's first stretches, and the stretches of it in other recordings."""
    examples: dict[str, list[np.ndarray]] = {}
    scored = np.ones(len(own), bool)
    for label in np.unique(own.labels):
        wanted = round(SECONDS * own.dataset.rate_hz)
        for row in np.flatnonzero(own.labels == label):
            if wanted >= window:
                take = own.samples(row)[max(0, (own.lengths[row] - wanted) // 2) :][:wanted]
                examples.setdefault(own.dataset.classes[label], []).append(take)
                wanted -= len(take)
                scored &= (own.labels != label) | (own.recordings != own.recordings[row])
    return examples, own[scored]


def later(own: Stretches, window: int) -> tuple[dict[str, list[np.ndarray]], Stretches]:
    """Five seconds of every stretch, after its first two, and the rest of those same stretches."""
    start, stop = (round(seconds * own.dataset.rate_hz) for seconds in (2, 2 + SECONDS / 2))
    own, examples = own[own.lengths >= stop + window], defaultdict(list)
    for row, label in enumerate(own.labels):
        examples[own.dataset.classes[label]].append(own.samples(row)[start:stop])
    return examples, replace(own, starts=own.starts + stop, lengths=own.lengths - stop)


def errors(bundle: Bundle, stretches: Stretches) -> float:
    windows = stretches.windows(bundle.graph.window).cut()
    return float(np.mean(window_logits(bundle.graph, windows.samples).argmax(axis=1) != windows.labels))


def main() -> None:
    given = arguments(__doc__, ["demo", "hapt", "dsads-arm", "dsads-five", "usc-had"])
    for name in given.sets:
        dataset, results, seconds = dataset_of(name, given.data), defaultdict(list), []
        for bundle, people in folds(given.runs / name):
            stretches, window = labelled_stretches(dataset.at_rate(bundle.rate_hz)), bundle.graph.window
            for person in people:
                own = stretches[stretches.lengths >= window].of([person])
                examples, others = divided(own, window)
                trials = {
                    "all activities": (examples, others),
                    "every other one": (dict(list(examples.items())[::2]), others),
                }
                if name == "demo":  # its other recording of an exercise is of the other arm
                    trials["both arms, the same recordings"] = later(own, window)
                for trial, (takes, scored) in trials.items():
                    start = time.process_time()
                    fit = fit_to_wearer(bundle, takes)
                    seconds.append(time.process_time() - start)
                    results[trial].append([errors(bundle, scored), errors(fit.bundle, scored)])
        print(f"{name}: a fit takes up to {max(seconds):.1f} s")
        for trial, rows in results.items():
            before, after = np.array(rows).T
            change = 100 * (after - before)
            print(
                f"    {trial}: {before.mean():.1%} to {after.mean():.1%}, "
                f"{1 - after.mean() / before.mean():.0%} fewer; worst {change.max():+.1f} points; "
                f"{np.sum(change > 2)} of {len(rows)} over 2 worse",
                flush=True,
            )


if __name__ == "__main__":
    main()
