"""Recordings whose counts are not the usual ones, so that answering "10" cannot score."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgehar.data import Dataset, Recording
from edgehar.data.recording import UNLABELLED

SHORT_WALK = 30  # steps
_WALKS_EACH = 3
_STANDING_SECONDS = 10
_STRIDE_SECONDS = 0.86, 1.56
_STEADY = 0.4  # the correlation of one stride with the next, below which a piece gives no reference


def spliced(dataset: Dataset, changes: tuple[int, ...]) -> Dataset:
    """Each set of eight or more loses or repeats some repetitions from its middle, by one of `changes`."""
    random = np.random.default_rng(0)
    return replace(dataset, recordings=tuple(_spliced(one, changes, random) for one in dataset.recordings))


def _spliced(recording: Recording, changes: tuple[int, ...], random: np.random.Generator) -> Recording:
    assert recording.labels is not None
    rate, rows, counts, reached = recording.rate_hz, [], [], 0
    for known in recording.counts:
        start, end = round(known.start * rate), round(known.end * rate)
        if known.cycles < 8:
            continue
        change = int(np.clip(random.choice(changes), 4 - known.cycles, known.cycles - 3))
        early, late = _same_phase(recording.samples[start:end], (end - start) / known.cycles, abs(change))
        leave, resume = (early, late) if change < 0 else (late, early)
        rows += [np.arange(reached, start)]
        begun = sum(map(len, rows))
        rows += [np.arange(start, start + leave), np.arange(start + resume, end)]
        counts.append((begun / rate, sum(map(len, rows)) / rate, known.cycles + change))
        reached = end
    order = np.concatenate([*rows, np.arange(reached, len(recording.samples))])
    return replace(recording, samples=recording.samples[order], labels=recording.labels[order], counts=counts)


def _same_phase(samples: NDArray[np.float32], period: float, apart: int) -> tuple[int, int]:
    """Two places about `apart` repetitions from each other, where the signal looks most alike."""
    early, half = int((len(samples) - apart * period) / 2), int(period / 2)
    places = range(int(early + (apart - 0.4) * period), int(early + (apart + 0.4) * period))
    here = samples[early - half : early + half]
    return early, min(places, key=lambda late: np.square(here - samples[late - half : late + half]).sum())


def short_walks(dataset: Dataset) -> Dataset:
    """Pieces of fifteen strides between two stills. A stride's length comes from the autocorrelation."""
    random, rate, walks = np.random.default_rng(0), dataset.rate_hz, []
    standing = round(_STANDING_SECONDS * rate)
    for recording in (one for one in dataset.recordings if one.counts):
        assert recording.labels is not None
        for start in random.integers(20 * rate, len(recording.samples) - 40 * rate, _WALKS_EACH):
            stride = _stride(recording.samples[start : start + round(17 * rate)], rate)
            if stride is None:
                continue
            walk = recording.samples[start : start + round(stride * SHORT_WALK / 2)]
            before, after = (
                part.mean(axis=0) + random.normal(0, 0.03, (standing, walk.shape[1]))
                for part in (walk[: round(rate)], walk[-round(rate) :])
            )
            labels = np.pad(recording.labels[start : start + len(walk)], standing, constant_values=UNLABELLED)
            count = standing / rate, (standing + len(walk)) / rate, SHORT_WALK
            samples = np.concatenate([before, walk, after])
            walks.append(replace(recording, samples=samples, labels=labels, counts=(count,)))
    return replace(dataset, recordings=tuple(walks))


def _stride(samples: NDArray[np.float32], rate: float) -> float | None:
    moving = samples - samples.mean(axis=0)
    lags = np.arange(round(_STRIDE_SECONDS[0] * rate) - 1, round(_STRIDE_SECONDS[1] * rate) + 2)
    likeness = np.array([(moving[lag:] * moving[:-lag]).mean() for lag in lags]) / np.square(moving).mean()
    best = 1 + int(likeness[1:-1].argmax())
    before, here, after = likeness[best - 1 : best + 2]
    if here < max(_STEADY, before, after):
        return None
    return float(lags[best] + (before - after) / (2 * (before + after - 2 * here)))
