import copy
from dataclasses import replace

import numpy as np
import pytest
import torch

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.data import Dataset
from edgehar.data.windows import labelled_stretches
from edgehar.train import TrainOptions, load_run, loop, train
from edgehar.train.batches import Batches
from edgehar.train.methods import asam
from edgehar.train.methods.asam_losses import Penalties
from edgehar.train.optimiser import Optimiser
from tests.wearers import swings

# Each phase has 20 steps, which `short_rounds` makes two rounds.
QUICK = TrainOptions(kind="asam", preset="tiny", window=0.96, epochs=2, device="cpu")
PAPER = replace(QUICK, preset="paper", window=0.16, epochs=10)
DATA = swings(5, (96, 96, 96))


def weights(model):
    return torch.cat([tensor.flatten() for tensor in model.state_dict().values()])


@pytest.fixture(scope="module", autouse=True)
def short_rounds():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loop, "ROUND_STEPS", (10, 10))
        yield


@pytest.fixture(scope="module")
def unbroken(short_rounds):
    return train(DATA, QUICK)


def spy_on_steps(monkeypatch, spoilt=None):
    """The loss and rate of every step. The step whose number is `spoilt` gets a NaN."""
    seen, descend = [], Optimiser.step

    def step(self, loss, done):
        descend(self, loss * (np.nan if len(seen) == spoilt else 1), done)
        seen.append((loss.item(), self.settings.rate * self.share(done)))

    monkeypatch.setattr(Optimiser, "step", step)
    return seen


def spy_on_people(monkeypatch):
    """Who each round draws from."""
    people, draw = [], Batches.draw
    monkeypatch.setattr(
        Batches, "draw", lambda s, random: people.append(s.stretches.people) or draw(s, random)
    )
    return people


def test_by_default_half_the_people_join_in_the_second_phase_even_with_a_class_of_their_own(monkeypatch):
    people = spy_on_people(monkeypatch)
    run = train(without(DATA, {("p1", 2), ("p2", 2)}), replace(QUICK, epochs=1))
    assert (len(people[0]), people[1]) == (2, run.split.training)


def test_it_learns_on_a_new_person_and_answers_through_a_trained_generalisation_layer(unbroken, tmp_path):
    unbroken.save(tmp_path / "run")
    run = load_run(tmp_path / "run")
    assert run.accuracy(run.test) > 0.9
    assert run.model.aligning == 1
    assert run.model.generalisation.query.abs().min() > 0


def test_test_people_have_no_effect_on_either_phase(unbroken):
    altered = [replace(r, samples=r.samples * 50) if r.person == "p5" else r for r in DATA.recordings]
    assert unbroken.split.test == ("p5",)
    assert torch.equal(weights(train(Dataset(tuple(altered)), QUICK).model), weights(unbroken.model))


def test_the_paper_preset_descends_in_each_phase_on_people_of_its_own(monkeypatch):
    steps, people = spy_on_steps(monkeypatch), spy_on_people(monkeypatch)
    dataset = swings(5, (16, 16, 16))
    postures = [replace(r, samples=np.roll(r.samples, -r.labels[0], axis=1)) for r in dataset.recordings]
    run = train(Dataset(tuple(postures)), PAPER)
    assert run.accuracy(run.test) > 0.9
    losses, rates = zip(*steps, strict=True)
    assert rates == (1e-3,) * 20
    assert losses[9] < losses[0]
    assert losses[19] < losses[10]
    assert sorted(people[0] + people[1]) == list(run.split.training)


def test_each_phases_loss_is_the_class_loss_and_its_penalties(unbroken):
    model, penalties = copy.deepcopy(unbroken.model), Penalties(2, 3, 5)
    windows, labels = torch.tensor(unbroken.test.samples), torch.tensor(unbroken.test.labels)
    signal = windows.mT / torch.tensor(model.spec.scales)[:, None]
    original = model.spatial(signal).detach()
    second = asam.second_phase_loss(model, loop.cross_entropy, penalties)
    model.spatial.weights[0].data.add_(0.5)  # Z_ori must not follow
    expected = penalties.second_phase(original, model.spatial(model.generalisation(signal)))
    total = second(model, windows, labels)
    torch.testing.assert_close(total, loop.cross_entropy(model, windows, labels) + expected)

    model.aligning.zero_()
    expected = penalties.first_phase(model.spatial(signal), model.temporal(model.spatial(signal)))
    total = asam.first_phase_loss(model, loop.cross_entropy, penalties)(model, windows, labels)
    torch.testing.assert_close(total, loop.cross_entropy(model, windows, labels) + expected)


@pytest.mark.parametrize(("stage", "left"), [("Phase 1", 30), ("Phase 2", 10)])
def test_a_run_killed_in_either_phase_resumes_to_the_same_weights(stage, left, unbroken, tmp_path):
    def kill(now, done, total):
        if now.startswith(stage) and done == 15:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(DATA, QUICK, tmp_path / "run", progress=kill)
    steps = []
    run = train(DATA, QUICK, tmp_path / "run", progress=lambda *report: steps.append(report))
    assert len(steps) == left
    assert torch.equal(weights(run.model), weights(unbroken.model))
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize(("spoilt", "rounds", "aligning"), [(12, 1, 0), (22, 2, 0), (32, 3, 1)])
def test_a_nan_stops_both_phases_and_keeps_the_last_good_checkpoint(
    spoilt, rounds, aligning, monkeypatch, tmp_path
):
    steps = spy_on_steps(monkeypatch, spoilt)
    with pytest.warns(InputWarning, match="kept its last good checkpoint"):
        train(DATA, QUICK, tmp_path / "run")
    run = load_run(tmp_path / "run")
    assert (len(steps), len(run.validation_scores)) == (10 * rounds + 10, rounds)
    assert run.model.aligning == aligning
    assert weights(run.model).isfinite().all()
    assert loop.balanced_accuracy(run.model, run.validation) == run.validation_scores[-1]


def without(dataset, missing):
    """Less the recordings of these (person, class) pairs."""
    return Dataset(tuple(r for r in dataset.recordings if (r.person, r.labels[0]) not in missing))


@pytest.mark.filterwarnings("ignore::edgehar.base.errors.InputWarning")
@pytest.mark.parametrize(
    ("dataset", "options", "message"),
    [
        (swings(channels=("ch1",)), QUICK, "at least 2, but there is only ch1"),
        (swings(1), QUICK, "at least 2 training people"),
        (without(DATA, {("p1", 2), ("p2", 2)}), PAPER, "at least 2 windows of each class.*: fast"),
        (without(DATA, {("p1", 0), ("p2", 1), ("p3", 2)}), PAPER, "2 halves .* all 3 classes"),
        (swings(lengths=(60, 60), people=1), QUICK, "each class needs three windows"),
        (swings(), replace(PAPER, window=10.4), "up to 512 samples, and these have 520"),
    ],
)
def test_too_little_data_is_refused_before_any_training(dataset, options, message, monkeypatch):
    steps = spy_on_steps(monkeypatch)
    with pytest.raises(EdgeharError, match=message):
        train(dataset, options)
    assert not steps


def test_the_halves_are_random_but_each_has_every_class():
    stretches = labelled_stretches(without(swings(4), {("p1", 0), ("p2", 0)}))
    halves = [asam.complete_halves(stretches, 128, np.random.default_rng(seed)) for seed in range(12)]
    assert all(set(half.labels) == {0, 1, 2} and len(half.people) == 2 for pair in halves for half in pair)
    assert len({first.people for first, _ in halves}) > 1
