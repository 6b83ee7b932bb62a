"""Each method of `--transfer`, put together from its parts."""

from collections.abc import Callable
from functools import partial

from edgehar.models.network import Network
from edgehar.train.loop import frozen
from edgehar.train.methods.transfer import pretraining
from edgehar.train.methods.transfer.codats import codats
from edgehar.train.methods.transfer.distillation import teach
from edgehar.train.methods.transfer.fine_tuning import fine_tune
from edgehar.train.methods.transfer.stages import stages, transfer_fitting
from edgehar.train.task import Task


def _pretrained(order: pretraining.Order, model: Network, task: Task, freeze: bool = False) -> None:
    """Algorithm 2."""
    at_target = pretraining.pretrain(model, task, order)
    body = [p for name, p in model.named_parameters() if not name.startswith(("classifier.", "head."))]
    with frozen(body if freeze else []):
        fine_tune(model, task, at_target)


def _ipd_then_distil(model: Network, task: Task) -> list[float]:
    return teach(model, task, pretraining.pretrain(model, task, pretraining.farthest_first).steps)


TRANSFER_METHODS: dict[str, Callable[[Network, Task], list[float] | None]] = {
    "mirror-distil": lambda model, task: teach(model, task, task.steps, mirror=True),
    "distil": lambda model, task: teach(model, task, task.steps),
    "ipd-distil": _ipd_then_distil,
    "ipd": partial(_pretrained, pretraining.farthest_first),
    "random": partial(_pretrained, pretraining.shuffled),
    "pooled": partial(_pretrained, pretraining.together),
    "direct": partial(_pretrained, pretraining.in_turn),
    "unpaired": partial(_pretrained, partial(pretraining.farthest_first, paired=False)),
    "freeze": partial(_pretrained, pretraining.farthest_first, freeze=True),
    "codats": codats,
    "none": lambda model, task: task.fit(model, transfer_fitting(model, task)),
    "fine-tune": lambda model, task: fine_tune(model, task, stages(task, 1)[1]),
}
