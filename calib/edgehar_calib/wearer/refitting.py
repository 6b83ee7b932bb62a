"""Fitting the classifier to a wearer's examples, while it keeps its answers everywhere else.

Seconds of signal from one sitting show where the model errs, but not where an activity ends. So the fit moves
the classifier only as far as those errors demand.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.runtime.graph.reference import softmax
from edgehar_calib.decisions.embeddings import Embeddings
from edgehar_calib.wearer.classifier import Matrix, logits_of

SURE = 0.9  # the probability that a wearer's window is taught, unless the model already gives it more
# Weights of a whole class, where the memory of a usual, recorded class weighs 1.
_UNRECORDED = 3.0  # the memory of a class that has no examples to defend it
_MISSED = 4.0  # the examples of an activity that the original all but never finds, as with a new one
_RARELY = 0.1  # found in a smaller share of its examples than this, an activity counts as missed
_BREADTHS = 0.25, 9.0  # the least and the most that a class's spread multiplies its memory's weight by
_RIDGE, _RIDGE_WITHOUT_MEMORY = 0.03, 0.1  # for each unit of the embeddings' variance
_STEPS = 40


@dataclass(frozen=True, eq=False)
class _Lesson:
    inputs: Embeddings
    targets: NDArray[np.floating]  # [window, class], probabilities
    weights: NDArray[np.floating]  # [window]


def refit(
    original: Matrix,
    classes: int,
    examples: Embeddings,
    labels: NDArray[np.integer],
    memory: Embeddings,
    trust: float,
) -> Matrix:
    """Logistic regression on the wearer's examples, and on the original's own answers around `memory`.

    `trust` is the weight of each class's examples. Classes past the original's last are new. The members of
    an ensemble are fitted one by one.
    """
    if original.ndim == 3:
        members = zip(original, *(np.hsplit(x, len(original)) for x in (examples, memory)), strict=True)
        return np.stack([refit(own, classes, new, labels, old, trust) for own, new, old in members])
    lessons = [_corrections(original, classes, examples, labels, trust)]
    if len(memory):
        lessons.append(_anchors(original, classes, memory, labels))
    added = classes - original.shape[1]
    start = np.hstack([original, np.repeat(original.mean(axis=1, keepdims=True), added, axis=1)])
    variance = max(float((memory if len(memory) else examples).var(axis=0).mean()), 1e-9)
    return _regression(start, lessons, variance * (_RIDGE if len(memory) else _RIDGE_WITHOUT_MEMORY))


def class_spreads(original: Matrix, memory: Embeddings) -> dict[int, float]:
    """For each class that the memory holds, the mean squared distance of its embeddings from their centre."""
    answers = logits_of(original, memory).argmax(axis=1)
    return {int(label): float(memory[answers == label].var(axis=0).sum()) for label in np.unique(answers)}


def _probabilities(original: Matrix, classes: int, embeddings: Embeddings) -> NDArray[np.float32]:
    """[window, class]: the original's, with none for the new classes."""
    return np.pad(softmax(logits_of(original, embeddings)), ((0, 0), (0, classes - original.shape[1])))


def _corrections(
    original: Matrix, classes: int, examples: Embeddings, labels: NDArray[np.integer], trust: float
) -> _Lesson:
    """A window that the original is already sure of keeps its answer, and so pulls no border towards it."""
    answers = _probabilities(original, classes, examples)
    sure = answers[np.arange(len(labels)), labels] > SURE
    taught = np.eye(classes)[labels] * SURE + (1 - SURE) / classes
    counts = np.bincount(labels)[labels]
    found = np.bincount(labels, answers.argmax(axis=1) == labels)[labels] / counts
    weights = trust * np.where(found < _RARELY, _MISSED, 1) / counts
    return _Lesson(examples, np.where(sure[:, None], answers, taught), weights)


def _anchors(original: Matrix, classes: int, memory: Embeddings, recorded: NDArray[np.integer]) -> _Lesson:
    """The original's answers on the memory, and on blends of it.

    Training windows lie far from the borders between classes, so alone they would let those borders swing
    freely. The blends lie near them, as the wearer's next recording may. A broad class, such as rest, weighs
    more than a narrow one, because a take shows less of it.
    """
    answers = logits_of(original, memory).argmax(axis=1)
    spreads = class_spreads(original, memory)
    usual = max(float(np.median(list(spreads.values()))), 1e-9)
    weights = np.empty(len(memory))
    for label, spread in spreads.items():
        breadth = np.clip((spread / usual) ** 2, *_BREADTHS)
        weight = breadth if label in recorded else _UNRECORDED * max(breadth, 1)
        weights[answers == label] = weight / np.sum(answers == label)
    random = np.random.default_rng(0)
    shares = random.uniform(0, 0.5, (len(memory), 1)).astype(np.float32)
    inputs = np.vstack([memory, memory + shares * (random.permutation(memory) - memory)])
    return _Lesson(inputs, _probabilities(original, classes, inputs), np.tile(weights, 2))


def _regression(start: Matrix, lessons: list[_Lesson], ridge: float) -> Matrix:
    """The matrix that minimises the weighted cross-entropy, and its distance from `start` by `ridge`."""
    targets = np.vstack([lesson.targets for lesson in lessons])
    weights = np.concatenate([lesson.weights for lesson in lessons])[:, None] / start.shape[1]
    inputs = np.c_[np.vstack([lesson.inputs for lesson in lessons]), np.ones(len(weights))]
    # Böhning's bound on the Hessian makes every step safe, and Nesterov's momentum makes few enough.
    inverse = np.linalg.inv(inputs.T @ (inputs * weights) / 2 + ridge * np.eye(len(start)))
    matrix = ahead = start
    for step in range(_STEPS):
        stop_if_cancelled()
        gradient = inputs.T @ ((softmax(inputs @ ahead) - targets) * weights) + ridge * (ahead - start)
        matrix, before = ahead - inverse @ gradient, matrix
        ahead = matrix + step / (step + 3) * (matrix - before)
    return matrix
