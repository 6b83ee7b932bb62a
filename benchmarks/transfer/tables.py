"""Rebuild the transfer tables of benchmarks/README.md from the lines of results."""

from itertools import product

import numpy as np

from benchmarks.results import EVIDENCE, Line, read, write_table
from benchmarks.transfer import methods, paper
from edgehar.models.spec import TRANSFERS, WHOLE_WINDOW

PUBLISHED = {  # the paper's tables 1 and 6, for LSTM, Encoder, ResNet and TapNet
    "dsads": {
        "ipd": (0.972, 0.966, 0.952, 0.973),
        "none": (0.845, 0.763, 0.616, 0.735),
        "direct": (0.873, 0.886, 0.926, 0.833),
        "unpaired": (0.918, 0.927, 0.931, 0.898),
        "freeze": (None, 0.911, 0.966, 0.927),
        "codats": (0.939, 0.963, 0.929, 0.962),
    },
    "movement_aal": {
        "ipd": (0.972, 0.987, 0.992, 0.993),
        "none": (0.914, 0.874, 0.970, 0.969),
        "direct": (0.943, 0.926, 0.926, 0.974),
        "unpaired": (0.951, 0.957, 0.931, 0.959),
        "freeze": (None, 0.961, 0.925, 0.947),
        "codats": (0.967, 0.980, 0.990, 0.961),
    },
}


def figures(lines: list[Line], key: str, **case: object) -> np.ndarray:
    found = [line for line in lines if case.items() <= line.items()]
    return np.array([line[key] for line in sorted(found, key=lambda line: line.get("fold", 0))])


def spread(values: np.ndarray, digits: int = 3) -> str:
    mean = f"{values.mean():.{digits}f}" if len(values) else "-"
    return f"{mean} ± {values.std(ddof=1):.{digits}f}" if len(values) > 1 else mean


def method_rows(lines: list[Line]) -> list[list[str]]:
    rows = [["`--transfer`", *(f"{share:.0%} of the labels" for share in methods.FRACTIONS), "Validation"]]
    for method in methods.METHODS:
        case = {"target": "right_arm", "epochs": None, "method": method}
        cells = [spread(figures(lines, "test", **case, fraction=share)) for share in methods.FRACTIONS]
        rows.append([f"`{method}`", *cells, f"{figures(lines, 'validation', **case).mean():.3f}"])
    return rows


def gain_rows(lines: list[Line]) -> list[list[str]]:
    rows = [["Target", "Labels", "From scratch", "`--model ipd`", "Gain in points", "By fold"]]
    for target, share in product(("right_arm", "torso"), methods.FRACTIONS):
        case = {"target": target, "epochs": None, "fraction": share}
        alone, taught = (figures(lines, "test", **case, method=name) for name in ("none", TRANSFERS[0]))
        if len(alone) == len(taught) == methods.FOLDS:
            gains = 100 * (taught - alone)
            means = [f"{alone.mean():.3f}", f"{taught.mean():.3f}", f"{gains.mean():+.1f}"]
            rows.append([f"`{target}`", f"{share:.0%}", *means, f"{gains.min():+.1f} to {gains.max():+.1f}"])
    return rows


def paper_rows(lines: list[Line], name: str) -> list[list[str]]:
    rows = [["`--transfer`", "LSTM", "Encoder", "ResNet", "TapNet"]]
    for method in paper.METHODS:
        ours = [figures(lines, "accuracy", set=name, method=method, backbone=b) for b in WHOLE_WINDOW]
        theirs = [f" ({figure:.3f})" if figure else "" for figure in PUBLISHED[name].get(method, [None] * 4)]
        title = "`none`, as many steps" if method == "none-equal" else f"`{method}`"
        rows.append([title, *(spread(own, 2) + other for own, other in zip(ours, theirs, strict=True))])
    return rows


def write(marker: str, rows: list[list[str]]) -> None:
    write_table(EVIDENCE, f"benchmarks.transfer {marker}", rows)


if __name__ == "__main__":
    write("methods", method_rows(read(methods.RESULTS)))
    write("gains", gain_rows(read(methods.RESULTS)))
    for data in PUBLISHED:
        write(data, paper_rows(read(paper.RESULTS), data))
