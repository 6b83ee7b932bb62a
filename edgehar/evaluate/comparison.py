"""Several ways to train, over the same folds and seeds."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from edgehar import __version__
from edgehar.base.display import Columns, Displayed, columns_of, counted
from edgehar.base.doubts import Doubted, doubt, with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset
from edgehar.evaluate.cost import Cost
from edgehar.evaluate.figures import models_figure
from edgehar.evaluate.folds import evaluation_of, fold_job, planned_folds
from edgehar.evaluate.intervals import estimates
from edgehar.evaluate.metrics import Evaluation, untested_in_any
from edgehar.jobs import Workers, run_jobs
from edgehar.train import TrainOptions

MOST_SEEDS = 1000
_NO_COST = {field.name: None for field in fields(Cost)}  # of a model that cannot stream


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed, Doubted):
    evaluations: Mapping[str, tuple[Evaluation, ...]]  # by model, one for each seed

    def pooled(self, model: str) -> Evaluation:
        """A model's folds of all seeds together."""
        seeds = self.evaluations[model]
        return replace(seeds[0], folds=tuple(fold for seed in seeds for fold in seed.folds))

    def summary(self) -> dict[str, Any]:
        """What `edgehar compare --json` prints. The most accurate model comes first."""
        pooled = {name: self.pooled(name) for name in self.evaluations}
        figures = {name: estimates(evaluation) for name, evaluation in pooled.items()}
        ranked = sorted(pooled, key=lambda name: -pooled[name].accuracy)
        models = []
        for name in ranked:
            accuracy, macro_f1 = figures[name]
            behind, found = figures[ranked[0]][0] - accuracy, pooled[name].folds[0].diagnostics
            models.append(
                {
                    "model": name,
                    "accuracy": accuracy.value,
                    "accuracy_interval": accuracy.interval(),
                    "macro_f1": macro_f1.value,
                    "macro_f1_interval": macro_f1.interval(),
                    "behind_best": behind.value,
                    "behind_best_interval": behind.interval(lowest=-1),
                    "teacher_accuracy": pooled[name].summary()["teacher_accuracy"],
                    "kappa": pooled[name].kappa,
                    "command": pooled[name].command,
                    "seed": pooled[name].seed,
                    "seeds": [seed.accuracy for seed in self.evaluations[name]],
                    "folds": np.mean(
                        [[fold.accuracy for fold in seed.folds] for seed in self.evaluations[name]], axis=0
                    ).tolist(),
                    **(asdict(found.cost) if found and found.cost else _NO_COST),
                }
            )
        return {
            "models": models,
            "int8": pooled[ranked[0]].int8,
            "new_wearers": all(evaluation.new_wearers for evaluation in pooled.values()),
            "untested_classes": untested_in_any(pooled.values()),
            "version": __version__,
        }

    def plot(self) -> Any:
        """A matplotlib figure of each model's accuracy, with its interval."""
        return models_figure(self.summary()["models"])

    def _facts(self) -> dict[str, object]:
        best = max(self.evaluations, key=lambda name: self.pooled(name).accuracy)
        return {
            "models": counted(list(self.evaluations)),
            "most accurate": best,
            "accuracy": self.pooled(best).accuracy,
            "seeds": len(self.evaluations[best]),
        }

    def _columns(self) -> Columns:
        rows = []
        for row in self.summary()["models"]:
            low, high = row["accuracy_interval"] or (None, None)
            first = {
                "model": row["model"],
                "accuracy": row["accuracy"],
                "accuracy_low": low,
                "accuracy_high": high,
            }
            rows.append(first | {key: row[key] for key in ("macro_f1", "kappa", "behind_best", *_NO_COST)})
        return columns_of(rows)


@with_doubts
def compare(
    dataset: Dataset,
    models: Mapping[str, TrainOptions],
    *,
    folds: int | None = None,
    seeds: int = 1,
    int8: bool = False,
    out: Path | str | None = None,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Cross-validate each named set of options with `seeds` seeds, counting up from its own.

    With `out`, each job's result is added to that file of JSON lines, and no job in it is run again.
    """
    if not models:
        raise EdgeharError("There is nothing to compare. Name at least one model.")
    if not 1 <= seeds <= MOST_SEEDS:
        raise EdgeharError(f"--seeds is how many seeds to try, from 1 to {MOST_SEEDS}.")
    if any(options.events for options in models.values()):
        doubt("This ranks by the accuracy of windows, which says little of events. Use `edgehar evaluate`.")
    plans = {name: planned_folds(dataset, options, folds, workers) for name, options in models.items()}
    jobs = [
        fold_job(
            f"{name}, seed {seed}, fold {number}",
            replace(options, seed=seed, holdout=holdout),
            int8,
            diagnose=True,
        )
        for name, options in models.items()
        for seed in range(options.seed, options.seed + seeds)
        for number, holdout in enumerate(plans[name], 1)
    ]
    results = iter(run_jobs(dataset, jobs, workers, out, progress))
    return Comparison(
        {
            name: tuple(
                evaluation_of(list(islice(results, len(plan))), int8, models[name].seed + number)
                for number in range(seeds)
            )
            for name, plan in plans.items()
        }
    )
