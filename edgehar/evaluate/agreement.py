"""How well answers agree with the labels, in the terms that health research reports.

Bland and Altman (1986), "Statistical methods for assessing agreement between two methods of clinical
measurement", and Cohen (1960), "A coefficient of agreement for nominal scales".
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.data.windows import Indices, Stretches

LIMIT = 1.96  # standard deviations on either side of the bias, which hold 95% of a normal distribution


def kappa(confusion: Indices) -> float | None:
    """From [true class, answer]. None where the labels and the answers are all of one class."""
    shares = confusion / confusion.sum()
    by_chance = float(shares.sum(axis=0) @ shares.sum(axis=1))
    return (float(shares.trace()) - by_chance) / (1 - by_chance) if by_chance < 1 else None


def window_seconds(stretches: Stretches, window: int) -> NDArray[np.float64]:
    """[window]: the time that each of `stretches.windows(window)` stands for.

    Windows overlap, so each sample is given to the window whose middle is nearest. A stretch's windows then
    add up to its length.
    """
    hop = max(1, window // 2)
    lengths = stretches.lengths[stretches.lengths >= window]
    counts = (lengths - window) // hop + 1
    samples, ends = np.full(counts.sum(), float(hop)), np.cumsum(counts)
    before = (window - hop) / 2
    samples[ends - counts] += before
    samples[ends - 1] += lengths - counts * hop - before
    return samples / stretches.dataset.rate_hz


def minute_figures(
    minutes: Mapping[str, NDArray[np.float64]], classes: Sequence[str]
) -> list[dict[str, Any]]:
    """From each person's [true/predicted, class]: a row for each class that has any minutes."""
    rows = []
    for name, (true, predicted) in zip(classes, np.transpose(list(minutes.values())), strict=True):
        if not (true.any() or predicted.any()):
            continue
        errors = predicted - true
        bias, reach = float(errors.mean()), LIMIT * float(errors.std(ddof=1)) if len(errors) > 1 else None
        people = zip(minutes, true.tolist(), predicted.tolist(), strict=True)
        rows.append(
            {
                "class": name,
                "true": float(true.mean()),
                "predicted": float(predicted.mean()),
                "bias": bias,
                "limits": None if reach is None else [bias - reach, bias + reach],
                "people": [{"person": who, "true": own, "predicted": said} for who, own, said in people],
            }
        )
    return rows
