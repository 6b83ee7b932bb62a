"""How well novelty tells an activity that was left out of training from known ones, on unseen people."""

from dataclasses import replace

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.live_cases import arguments, bundle_of, dataset_of
from edgehar.data.windows import labelled_stretches
from edgehar.runtime.decision.novelty import ONE, novelty, window_traits
from edgehar.runtime.graph.reference import softmax, window_logits
from edgehar.train import TrainOptions, train

MOST_RUNS = 7  # with more classes than this, each run leaves out several
OPTIONS = TrainOptions(epochs=12)


def main() -> None:
    given = arguments(__doc__, ["demo", "dsads-arm", "dsads-five"])
    for name in given.sets:
        dataset, rows = dataset_of(name, given.data), {}
        for first in range(min(MOST_RUNS, len(dataset.classes))):
            left_out = dataset.classes[first::MOST_RUNS]
            run = train(
                dataset, replace(OPTIONS, classes=tuple(c for c in dataset.classes if c not in left_out))
            )
            bundle = bundle_of(run)
            assert bundle.live.profiles is not None
            windows = (
                labelled_stretches(dataset.at_rate(run.rate_hz)).of(run.split.test).windows(run.window).cut()
            )
            scores = softmax(window_logits(bundle.graph, windows.samples))
            found = novelty(
                bundle.live.profiles, window_traits(bundle.graph, windows.samples), scores.argmax(1)
            )
            names = np.array(dataset.classes)[windows.labels]
            known = ~np.isin(names, left_out)
            for activity in left_out:
                both = known | (names == activity)
                rows[activity] = (
                    roc_auc_score(~known[both], found[both]),
                    roc_auc_score(~known[both], -scores.max(axis=1)[both]),
                    np.mean(found[names == activity] > ONE),
                    np.mean(found[known] > ONE),
                )
        auroc, by_confidence, caught, alarms = np.mean(list(rows.values()), axis=0)
        print(
            f"{name}: AUROC {auroc:.3f} (by confidence {by_confidence:.3f}), "
            f"caught {caught:.0%}, false alarms {alarms:.1%}"
        )
        print("   ", ", ".join(f"{activity} {row[0]:.2f}" for activity, row in rows.items()), flush=True)


if __name__ == "__main__":
    main()
