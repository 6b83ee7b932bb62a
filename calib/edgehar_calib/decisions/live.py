"""Readying a model for live use. Test people have no part in it."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.data.windows import Windows
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.live_settings import Live, background_of
from edgehar.runtime.decision.novelty import window_traits
from edgehar.runtime.graph.reference import window_logits
from edgehar_calib.decisions.confidence import best_factor, scaled
from edgehar_calib.decisions.embeddings import MEMORY_FILE, embed, memory_file
from edgehar_calib.decisions.profiles import fit_profiles
from edgehar_calib.decisions.smoothing import fit_smoothing
from edgehar_calib.decisions.usual_input import fit_usual


def fit_live(bundle: Bundle, training: Windows, validation: Windows) -> Bundle:
    """The bundle with a calibrated graph, smoothing, novelty, the input watch, and what `calibrate` needs."""
    logits = window_logits(bundle.graph, validation.samples)
    factor = best_factor(logits, validation.labels)
    graph = scaled(bundle.graph, factor)
    bundle = replace(bundle, network=graph, about={**bundle.about, "temperature": round(1 / factor, 3)})
    bundle = fit_decisions(bundle, training, validation, logits.argmax(axis=1))
    return replace(bundle, files={MEMORY_FILE: memory_file(embed(graph, training.samples))})


def fit_decisions(
    bundle: Bundle, training: Windows, validation: Windows, answers: NDArray[np.integer]
) -> Bundle:
    """The part that any model takes: smoothing, novelty and the input watch. `answers` are on validation."""
    network = bundle.network
    profiles = fit_profiles(
        window_traits(network, training.samples),
        training.labels,
        window_traits(network, validation.samples),
        answers,
        len(bundle.classes),
    )
    usual = fit_usual(
        np.concatenate([training.samples, validation.samples]), bundle.channels, network.front.scales
    )
    live = Live(fit_smoothing(bundle, validation), profiles, usual, background_of(bundle.classes))
    return replace(bundle, live=live)
