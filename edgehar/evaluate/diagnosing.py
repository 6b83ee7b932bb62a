"""Scores with their diagnostics, for a run or a bundle."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from edgehar.base.doubts import collected_doubts
from edgehar.base.progress import Progress
from edgehar.data.windows import Stretches, Windows
from edgehar.evaluate.diagnostics.probes import probe, sample_size
from edgehar.evaluate.metrics import Scores
from edgehar.evaluate.scoring import Scorer, scored_windows
from edgehar.runtime.bundle import Bundle
from edgehar.train import Run


def diagnosed(
    scores: Scores,
    scorer: Scorer,
    tested: Stretches | Windows,
    model: Run | Bundle,
    progress: Progress,
    known: Mapping[str, Stretches] | None = None,
) -> Scores:
    """A bundle keeps no windows, so `known` gives what there is of its `training` and `validation` people."""
    progress("Diagnosing", 0, 1)
    window = model.window if isinstance(model, Run) else model.network.window
    most, int8 = sample_size(len(scorer.channels), window), None

    def sample(part: Stretches | Windows) -> Windows:
        if isinstance(part, Stretches):
            return part.windows(window).thinned(most).cut()
        rows = np.sort(np.random.default_rng(0).permutation(len(part))[:most])
        return Windows(part.samples[rows], part.labels[rows], part.people[rows])

    if isinstance(model, Run):
        seen = {"training": sample(model.calibration), "validation": sample(model.validation)}
        if scorer.bundle and scorer.bundle.streams and not scorer.bundle.graph.is_int8:
            # Its thresholds are not the ones that are scored, so nothing is said about them.
            with collected_doubts(held=True) if scorer.events else nullcontext():
                quantised = Scorer.of_run(model, int8=True)
            parts = scored_windows(tested, window) if isinstance(tested, Stretches) else [tested]
            int8 = quantised, np.concatenate([quantised.logits(p.samples).argmax(axis=1) for p in parts])
    else:
        seen = {name: sample(part) for name, part in (known or {}).items() if len(part)}
    diagnostics = probe(scorer, scores, sample(tested), seen, model, int8)
    progress("Diagnosing", 1, 1)
    return replace(scores, diagnostics=diagnostics)
