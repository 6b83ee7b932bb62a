"""ASAM's two phases. Both learn from the training people alone, as in the paper."""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from torch import Tensor, nn

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data.names import listed
from edgehar.data.windows import Stretches
from edgehar.models.network import Network
from edgehar.models.whole.asam import Asam
from edgehar.train.loop import DivergedError, Fitting, Loss, frozen
from edgehar.train.methods.asam_losses import Penalties
from edgehar.train.task import Task

PAPER_LONGEST = 512  # samples; memory grows by about a gigabyte for each 64
_SHUFFLES = 200


def check(task: Task) -> None:
    spec = task.spec
    if len(spec.channels) < 2:
        raise EdgeharError(
            f"ASAM learns how channels relate, so it needs at least 2, but there is only {spec.channels[0]}. "
            "Choose more with --channels, or use --model phaser."
        )
    if spec.paper and spec.window > PAPER_LONGEST:
        raise EdgeharError(
            f"ASAM's --preset paper takes windows of up to {PAPER_LONGEST} samples, and these have "
            f"{spec.window}. Shorten --window, or lower --model-rate."
        )
    phase_people(task)


def phase_people(task: Task) -> tuple[Stretches, Stretches]:
    """What each phase learns from. The first has a random half of the people, by section 3.1."""
    settings, training, people = task.recipe.asam, task.training, task.training.people
    if not settings.second_phase:
        return training, training
    if len(people) < 2:
        raise EdgeharError(
            "ASAM's second phase needs people that its first has not seen, so it takes at least 2 training "
            "people besides those held out, and there is 1. Record another person, or use --model phaser."
        )
    random = np.random.default_rng(task.recipe.seed)
    if settings.disjoint:
        return complete_halves(training, task.spec.window, random)
    return training.of(np.array_split(random.permutation(people), 2)[0]), training


def complete_halves(
    training: Stretches, window: int, random: np.random.Generator
) -> tuple[Stretches, Stretches]:
    """Random halves of the people that each have every class, as a phase unlearns those that it lacks."""
    people, classes = training.people, np.unique(training.labels)
    counts = np.zeros((len(people), len(classes)), int)
    for row, person in enumerate(people):
        labels = training.of([person]).windows(window).labels
        counts[row] = np.bincount(labels, minlength=classes[-1] + 1)[classes]
    scarce = [training.dataset.classes[label] for label in classes[(counts > 0).sum(0) < 2]]
    if scarce:
        raise EdgeharError(
            "ASAM's --preset paper needs at least 2 windows of each class, from different training people, "
            f"but only one person has: {listed(scarce)}. Record more, or leave out the preset."
        )
    for _ in range(_SHUFFLES):
        first, second = np.array_split(random.permutation(len(people)), 2)
        if counts[first].any(0).all() and counts[second].any(0).all():
            return training.of(people[i] for i in first), training.of(people[i] for i in second)
    raise EdgeharError(
        f"ASAM's --preset paper needs 2 halves of the training people that each have all {len(classes)} "
        f"classes, and found none among these {len(people)}. Record more, or leave out the preset."
    )


def _observed(loss: Loss, layers: list[nn.Module], penalty: Callable[..., Tensor]) -> Loss:
    """`loss`, plus a penalty of the input and the output that each of `layers` had while it ran."""

    def total(model: Network, windows: Tensor, labels: Tensor) -> Tensor:
        seen: dict[nn.Module, tuple[Tensor, Tensor]] = {}

        def note(layer: nn.Module, inputs: tuple[Tensor], output: Tensor) -> None:
            seen[layer] = inputs[0], output

        hooks = [layer.register_forward_hook(note) for layer in layers]
        try:
            return loss(model, windows, labels) + penalty(*(seen[layer] for layer in layers))
        finally:
            for hook in hooks:
                hook.remove()

    return total


def first_phase_loss(model: Asam, class_loss: Loss, penalties: Penalties) -> Loss:
    """Equation 7: L_P1. The temporal layer takes Z and gives C."""
    return _observed(class_loss, [model.temporal], lambda temporal: penalties.first_phase(*temporal))


def second_phase_loss(model: Asam, class_loss: Loss, penalties: Penalties) -> Loss:
    """Equation 9: L_P2. Z_ori comes from the spatial layer as it is now, at the end of the first phase."""
    first_spatial = copy.deepcopy(model.spatial).requires_grad_(False)

    def penalty(generalisation: tuple[Tensor, Tensor], spatial: tuple[Tensor, Tensor]) -> Tensor:
        signal, aligned = generalisation[0], spatial[1]
        return penalties.second_phase(first_spatial.to(signal.device)(signal), aligned)

    return _observed(class_loss, [model.generalisation, model.spatial], penalty)


def _phase_fitting(model: Asam, task: Task, stretches: Stretches) -> Fitting:
    task = replace(task, training=stretches)
    if not task.recipe.shares_steps:
        task = task.in_exact_epochs()
    elif task.recipe.asam.second_phase:
        task = replace(task, steps=task.steps // 2)
    matrices = [p for layer in (model.temporal, model.head) for p in layer.parameters() if p.ndim == 2]
    return replace(task.fitting(model), matrices=matrices)


def train(model: Asam, task: Task) -> list[float]:
    penalties, groups = Penalties(normalised=task.recipe.asam.normalised), phase_people(task)

    first = _phase_fitting(model, task, groups[0])
    first = replace(first, loss=first_phase_loss(model, first.loss, penalties), stage="Phase 1 of 2")
    with frozen(list(model.generalisation.parameters())):
        scores = task.earlier_stage("phase1").fit(model, first)
    if len(scores) < len(first.rounds) or not task.recipe.asam.second_phase:
        return scores

    second = _phase_fitting(model, task, groups[1])
    loss = second_phase_loss(model, second.loss, penalties)
    second = replace(second, loss=loss, seed=second.seed + (1 << 32), stage="Phase 2 of 2")
    after_first = copy.deepcopy(model.state_dict())
    model.aligning.fill_(1)
    try:
        return scores + task.fit(model, second)
    except DivergedError:
        model.cpu().eval().load_state_dict(after_first)
        doubt(
            "The loss stopped being a number early in ASAM's second phase. Training stopped, and kept its "
            "last good checkpoint, from the first phase."
        )
        return scores
