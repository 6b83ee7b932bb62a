"""Rebuild the evidence page's tables for channel independence, ASAM and DI2SDiff from the result files."""

from pathlib import Path

import numpy as np

from benchmarks.results import EVIDENCE, read, write_table

CI_CASES = [
    ("dsads", "channel"),
    ("dsads", "sensor"),
    ("dsads", "joint"),
    ("hapt", "channel"),
    ("hapt", "joint"),
]
ASAM_ROWS = {  # the variant, and the key of its figure
    "`--model asam`": ("default", "accuracy"),
    "The same models, with the generalisation layer bypassed": ("default", "layer_bypassed"),
    "The second phase on its own half of the people, as published": ("disjoint", "accuracy"),
    "No second phase: the first has all the people and steps": ("one-phase", "accuracy"),
}
DI2SDIFF_SETS = {"dsads": "DSADS", "usc_had": "USC-HAD"}


def by_fold(method: str, key: str, **case: object) -> np.ndarray:
    lines = read(Path(__file__).with_name(f"{method}.jsonl"), **case)
    return np.array([line[key] for line in sorted(lines, key=lambda line: line["fold"])])


def with_range(values: np.ndarray, form: str) -> str:
    return f"{values.mean():{form}} ({values.min():{form}} to {values.max():{form}})"


def ci_rows() -> list[list[str]]:
    rows = [["Data", "`--grouping`", "Seen", "Unseen", "Loss", "Unseen, with half the sensors stuck"]]
    for data, grouping in CI_CASES:
        seen, unseen, stuck = (
            100 * by_fold("ci", key, data=data, grouping=grouping) for key in ("seen", "unseen", "half_stuck")
        )
        cells = [with_range(values, ".1f") for values in (seen, unseen, seen - unseen, stuck)]
        rows.append([data.upper(), f"`{grouping}`", *cells])
    return rows


def asam_rows() -> list[list[str]]:
    rows = [["Variant", "Unseen people"]]
    for title, (variant, key) in ASAM_ROWS.items():
        rows.append([title, with_range(by_fold("asam", key, variant=variant), ".3f")])
    return rows


def di2sdiff_rows() -> list[list[str]]:
    rows = [["Data", "Ordinary augmentation", "`--augment di2sdiff`", "Gain in points"]]
    for name, title in DI2SDIFF_SETS.items():
        case = {"set": name, "model": "phaser", "fraction": 0.2, "seed": 0}
        plain, fused = (by_fold("di2sdiff", "test", **case, augment=kind) for kind in (None, "di2sdiff"))
        gain = with_range(100 * (fused - plain), "+.1f")
        rows.append([title, with_range(plain, ".3f"), with_range(fused, ".3f"), gain])
    return rows


if __name__ == "__main__":
    write_table(EVIDENCE, "benchmarks.generalisation ci", ci_rows())
    write_table(EVIDENCE, "benchmarks.generalisation asam", asam_rows())
    write_table(EVIDENCE, "benchmarks.generalisation di2sdiff", di2sdiff_rows())
