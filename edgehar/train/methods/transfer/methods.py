"""Each method of `--transfer`, put together from its parts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from torch import nn

from edgehar.models.network import Network
from edgehar.train.loop import balanced_accuracy, fit
from edgehar.train.methods.transfer import pretraining
from edgehar.train.methods.transfer.codats import codats
from edgehar.train.methods.transfer.distillation import teach
from edgehar.train.methods.transfer.epochs import stages
from edgehar.train.methods.transfer.fine_tuning import fine_tune
from edgehar.train.methods.transfer.lesson import Lesson

Method = Callable[[Network, Lesson], list[float] | None]
"""It trains the model, and gives the validation scores if it chose a checkpoint by them."""


def _none(model: Network, lesson: Lesson) -> list[float] | None:
    if lesson.options.preset != "paper":
        return fit(model, replace(lesson.scratch, loss=lesson.loss), lesson.checkpoint, lesson.progress)
    fine_tune(model, lesson, stages(lesson, 1)[1])
    return None


def _pretrained(
    order: Callable[[Lesson], pretraining.Visits], model: Network, lesson: Lesson, freeze: bool = False
) -> None:
    """Algorithm 2."""
    pretraining.pretrain(model, lesson, order(lesson))
    last_layers = nn.ModuleList([model.classifier, getattr(model, "head", nn.Identity())])
    fine_tune(model, lesson, stages(lesson, len(lesson.sources))[1], last_layers if freeze else None)


def _taught(model: Network, lesson: Lesson, *, mirror: bool) -> list[float]:
    return teach(model, lesson, lesson.scratch.steps, mirror=mirror)


def _ipd_then_distil(model: Network, lesson: Lesson) -> list[float]:
    pretraining.pretrain(model, lesson, pretraining.farthest_first(lesson))
    return teach(model, lesson, stages(lesson, len(lesson.sources))[1].steps, mirror=False)


METHODS: dict[str, Method] = {
    "mirror-distil": partial(_taught, mirror=True),
    "distil": partial(_taught, mirror=False),
    "ipd-distil": _ipd_then_distil,
    "ipd": partial(_pretrained, pretraining.farthest_first),
    "random": partial(_pretrained, pretraining.shuffled),
    "pooled": partial(_pretrained, pretraining.together),
    "direct": partial(_pretrained, pretraining.in_turn),
    "unpaired": partial(_pretrained, partial(pretraining.farthest_first, paired=False)),
    "freeze": partial(_pretrained, pretraining.farthest_first, freeze=True),
    "codats": codats,
    "none": _none,
}


def transfer(model: Network, lesson: Lesson) -> list[float]:
    """Train `model` in place, and give its validation scores."""
    scores = METHODS[lesson.options.method](model, lesson)
    return scores or [balanced_accuracy(model, lesson.scratch.validation)]
