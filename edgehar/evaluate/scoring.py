"""Running a model over labelled windows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data.episodes import Episode
from edgehar.data.rotations import random_turns
from edgehar.data.windows import Stretches, Windows
from edgehar.evaluate.agreement import window_seconds
from edgehar.evaluate.counts import score_counts
from edgehar.evaluate.events import score_events
from edgehar.evaluate.metrics import Scores
from edgehar.evaluate.streams import score_streams
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.channels import vectors
from edgehar.runtime.decision.novelty import ONE, novelty, window_traits
from edgehar.runtime.engines import window_model
from edgehar.runtime.graph.reference import softmax
from edgehar.train import Run
from edgehar_export.readying import readied

TURN_DEGREES = 30
_PART_VALUES = 1 << 20  # samples of all channels that are cut out at once

Logits = Callable[[NDArray[np.float32]], NDArray[np.floating]]
"""From [window, time, channel] in SI units to [window, class]."""


@dataclass(frozen=True)
class Scorer:
    logits: Logits
    channels: Sequence[str]
    float_logits: Logits | None = None
    bundle: Bundle | None = None  # the same model, readied for live use
    teacher_logits: Logits | None = None  # where the model is a student

    @classmethod
    def of_run(cls, run: Run, int8: bool, progress: Progress = silent) -> "Scorer":
        """With `int8`, the very graph that `edgehar export --int8` writes, which may be a student's."""
        streams, logits = run.model.spec.streams, run.model.logits
        if int8 and not streams:
            from edgehar.train.student import distil

            return replace(cls.of_run(distil(run, progress), int8), teacher_logits=logits)
        try:
            bundle = readied(run, int8)
        except EdgeharError as error:
            if streams:
                raise
            doubt(f"The model is scored on windows, but not as a stream. {error}")
            return cls(logits, run.channels)
        if int8:
            return cls(window_model(bundle), run.channels, logits, bundle)
        temperature = bundle.about["temperature"]
        return cls(lambda windows: logits(windows) / temperature, run.channels, bundle=bundle)

    @property
    def events(self) -> list[int]:
        """The classes that are moments."""
        return [trigger.label for trigger in self.bundle.live.events] if self.bundle else []

    def with_events(self, scores: Scores, episodes: Iterable[Episode]) -> Scores:
        return replace(scores, events=score_events(self.bundle, episodes)) if self.bundle else scores

    def score_stretches(self, stretches: Stretches, window: int, progress: Progress = silent) -> Scores:
        """As windows, and as streams where the recordings are continuous."""
        scores = self.score(scored_windows(stretches, window, progress))
        is_state = ~np.isin(scores.labels, self.events)
        scores = replace(scores, seconds=window_seconds(stretches, window) * is_state)
        if not self.bundle:
            return scores
        states = stretches[~np.isin(stretches.labels, self.events) & (stretches.starts >= 0)]
        streams, counts = score_streams(self.bundle, states), score_counts(self.bundle, states)
        return replace(scores, streams=streams, counts=counts)

    def score(self, parts: Iterable[Windows]) -> Scores:
        random = np.random.default_rng(0)
        labels, people, answers, turned, floats, confidence, strange = [], [], [], [], [], [], []
        teachers = []
        for part in parts:
            labels.append(part.labels)
            people.append(part.people)
            logits = self.logits(part.samples)
            answers.append(logits.argmax(axis=1))
            confidence.append(softmax(logits.astype(np.float32)).max(axis=1))
            if self.bundle and (profiles := self.bundle.live.profiles):
                strange.append(
                    novelty(profiles, window_traits(self.bundle.network, part.samples), answers[-1]) > ONE
                )
            if vectors(self.channels):
                turns = random_turns(self.channels, len(part), TURN_DEGREES, random)
                turned.append(self.logits(part.samples @ turns).argmax(axis=1))
            if self.float_logits:
                floats.append(self.float_logits(part.samples).argmax(axis=1))
            if self.teacher_logits:
                teachers.append(self.teacher_logits(part.samples).argmax(axis=1))
        return Scores(
            np.concatenate(labels),
            np.concatenate(answers),
            np.concatenate(people),
            np.concatenate(turned) if turned else None,
            np.concatenate(floats) if floats else None,
            np.concatenate(confidence),
            np.concatenate(strange) if strange else None,
            teacher_answers=np.concatenate(teachers) if teachers else None,
        )


def scored_windows(
    stretches: Stretches, window: int, progress: Progress = silent, stage: str = "Scoring"
) -> Iterator[Windows]:
    """Every half-overlapping window that lies inside one label, a few at a time."""
    windows, done = stretches.windows(window), 0
    for part in windows.cut_in_parts(max(1, _PART_VALUES // (window * len(stretches.dataset.channels)))):
        yield part
        done += len(part)
        progress(stage, done, len(windows))
