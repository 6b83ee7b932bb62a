from dataclasses import fields, replace

import numpy as np
import pytest
import torch

from edgehar.data import Dataset, Recording
from edgehar.data.splits import split
from edgehar.models.building import NETWORKS, PUBLISHED
from edgehar.models.spec import BACKBONES, MODELS, TRANSFERS
from edgehar.train import TrainOptions, fingerprints, generator_settings
from edgehar.train.methods.registry import METHODS, Method, starting_model
from edgehar.train.prepare import prepare
from edgehar.train.recipe import (
    Architecture,
    AsamSettings,
    Augmentation,
    Recipe,
    StartingWeights,
    TransferSettings,
    adam,
    recipe_of,
)
from edgehar.train.task import Task
from edgehar.train.training import train_prepared
from tests.wearers import swings

QUICK = TrainOptions(epochs=1, preset="tiny", device="cpu")
PREPARED = prepare(swings(), QUICK)
PARTS = split(PREPARED.stretches, PREPARED.window)
OTHER = {
    "network": Architecture("fcn"),
    "start": StartingWeights({"classifier.bias": np.ones(3, np.float32)}),
    "method": "ci",
    "optimiser": adam(1e-3),
    "augmentation": Augmentation(degrees=180),
    "mounting": "any",
    "class_shares": (1, 2, 1),
    "generator": generator_settings.DEFAULT,
    "batch": 32,
    "epochs": 3,
    "shares_steps": False,
    "label_smoothing": 0.0,
    "margin": 0.0,
    "label_fraction": 0.5,
    "seed": 1,
    "asam": AsamSettings(disjoint=True),
    "transfer": TransferSettings("boss"),
}


def task_of(recipe):
    return Task.of(recipe, PREPARED, PARTS, "cpu", print)


def fingerprint(recipe):
    return fingerprints.fingerprint(task_of(recipe), PREPARED, PARTS)


def test_the_default_options_give_the_default_recipe():
    assert recipe_of(TrainOptions()) == Recipe()


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_every_choice_resolves_to_a_network_and_a_method_that_exist(preset):
    choices = [{"kind": kind} for kind in MODELS] + [{"kind": "ipd", "backbone": name} for name in BACKBONES]
    choices += [{"kind": "ipd", "transfer": t} for t in TRANSFERS if preset != "paper" or "distil" not in t]
    for recipe in (recipe_of(TrainOptions(preset=preset, **choice)) for choice in choices):
        assert recipe.method in METHODS
        assert recipe.network.kind in (PUBLISHED if recipe.network.paper else NETWORKS)


@pytest.mark.parametrize("name", [field.name for field in fields(Recipe)])
def test_every_part_of_a_recipe_is_in_the_fingerprint(name):
    assert fingerprint(replace(Recipe(), **{name: OTHER[name]})) != fingerprint(Recipe())


def test_starting_weights_are_known_by_their_content():
    first, same, other = (np.r_[np.zeros(2000), middle, np.zeros(2000)] for middle in (1, 1, 2))
    found = [fingerprint(Recipe(start=StartingWeights({"a": array}))) for array in (first, same, other)]
    assert found[0] == found[1] != found[2]


def test_starting_weights_replace_only_the_tensors_that_they_fit():
    arrays = {"classifier.bias": np.ones(3, np.float32), "classifier.weight": np.ones((7, 80), np.float32)}
    seeded, started = (starting_model(task_of(Recipe(start=s))) for s in (None, StartingWeights(arrays)))
    assert started.classifier.bias.tolist() == [1, 1, 1]
    assert torch.equal(started.classifier.weight, seeded.classifier.weight)


def test_a_new_method_is_a_function_and_a_line_and_its_task_has_no_test_people(monkeypatch):
    def briefly(model, task):
        assert {*task.training.people, *task.validation.people, *task.signal.people} == {"p1", "p2", "p3"}
        return task.fit(model, replace(task.fitting(model), steps=6, starts=(0, 2, 4)))

    monkeypatch.setitem(METHODS, "briefly", Method(briefly))
    assert len(train_prepared(PREPARED, QUICK, recipe=Recipe(method="briefly")).validation_scores) == 3


def ramps():
    """Whole numbers, so that every machine has the same samples."""
    recordings = (
        Recording(np.arange(300)[:, None] % period, ("a",), 50, person, np.full(300, label), ("x", "y"))
        for person in "pqrs"
        for label, period in enumerate((5, 17))
    )
    return Dataset(tuple(recordings))


def test_a_run_with_the_first_releases_fingerprint_is_reused_for_its_own_recipe_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "__version__", "0.1.0")
    released = "2d2a3d934d4c0184bdb1fb8c3a947c315976e9eea8c08c27dbb65d0b5939b187"
    prepared = prepare(ramps(), QUICK)
    replace(train_prepared(prepared, QUICK), fingerprint=released).save(tmp_path / "run")
    assert train_prepared(prepared, QUICK, tmp_path / "run", reuse=True).fingerprint == released
    other = replace(recipe_of(QUICK), label_smoothing=0)
    assert train_prepared(prepared, QUICK, tmp_path / "run", reuse=True, recipe=other).fingerprint != released
