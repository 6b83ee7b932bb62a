import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.data import Dataset
from edgehar.models.spec import KINDS
from edgehar.train import TrainOptions, load_run, loop, newest_run, train
from edgehar.train.optimiser import Optimiser
from edgehar.train.run import next_run
from tests.wearers import swings

QUICK = TrainOptions(epochs=2, preset="tiny", device="cpu")
THREE_ROUNDS = replace(QUICK, epochs=6)
FIXTURE = Path(__file__).parents[1] / "fixtures" / "run-v1"


def weights(run):
    return torch.cat([tensor.flatten() for tensor in run.model.state_dict().values()])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("runs") / "phaser-1"
    return train(swings(), THREE_ROUNDS, path), path


@pytest.fixture
def copy(saved, tmp_path):
    return Path(shutil.copytree(saved[1], tmp_path / "copy"))


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_learns_unequal_classes_on_a_new_person(kind):
    run = train(swings(4, (3000, 300, 300)), replace(QUICK, kind=kind, epochs=4))
    assert run.split.new_wearers
    assert loop.balanced_accuracy(run.model, run.test) > 0.9
    assert len(set(np.bincount(run.calibration.labels))) == 1
    assert set(run.calibration.people) == set(run.split.training)


def test_test_people_have_no_effect_on_the_model_but_the_seed_has():
    dataset = swings()
    altered = [replace(r, samples=r.samples * 50) if r.person == "p4" else r for r in dataset.recordings]
    first = weights(train(dataset, QUICK))
    assert torch.equal(first, weights(train(Dataset(tuple(altered)), QUICK)))
    assert not torch.equal(first, weights(train(dataset, replace(QUICK, seed=1))))


def test_channels_far_apart_in_size_each_get_their_own_scale():
    run = train(swings(channels=("ch1", "ch2", "ch4"), gains=[1e-4, 1e2, 0]), QUICK)
    np.testing.assert_allclose(run.model.spec.scales, [0.71e-4, 0.71e2, 1], rtol=0.05)


def test_motion_is_capped_at_50_hz_and_other_signals_keep_their_rate():
    motion = train(swings(lengths=(1200, 1200), rate_hz=100.0), QUICK)
    muscle = train(swings(channels=("emg_1",), rate_hz=1000.0), replace(QUICK, window=0.2))
    assert (motion.rate_hz, motion.window, muscle.rate_hz, muscle.window) == (50, 128, 1000, 200)


def test_one_person_gets_a_model_and_a_warning():
    with pytest.warns(InputWarning, match="does not speak for new wearers"):
        assert not train(swings(1), QUICK).split.new_wearers


def test_short_stretches_and_the_classes_they_empty_are_reported():
    with pytest.warns(InputWarning) as caught:
        run = train(swings(lengths=(600, 5, 600)), QUICK)
    assert "4 of 12 labelled stretches" in str(caught[0].message)
    assert str(caught[0].message).endswith("left out: 100.0% of brisk.")
    assert "left out: brisk" in str(caught[1].message)
    assert run.classes == ("slow", "fast")
    assert set(run.test.labels) == {0, 1}


def test_mixed_precision_learns(monkeypatch):
    monkeypatch.setattr(loop, "half_precision", lambda device: torch.bfloat16)
    run = train(swings(), replace(QUICK, epochs=4))
    assert run.accuracy(run.test) > 0.9


def interrupt(stage, done, total):
    if done == 70:
        raise KeyboardInterrupt


def test_a_resumed_run_equals_an_unbroken_one(saved, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        train(swings(), THREE_ROUNDS, tmp_path / "run", progress=interrupt)
    assert [path.name for path in tmp_path.iterdir()] == ["run.checkpoint"]
    steps = []
    run = train(
        swings(), THREE_ROUNDS, tmp_path / "run", progress=lambda stage, done, total: steps.append(done)
    )
    assert steps[0] == 51
    assert torch.equal(weights(run), weights(saved[0]))
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_an_interruption_leaves_the_earlier_run_and_other_options_start_afresh(saved, copy):
    with pytest.raises(KeyboardInterrupt):
        train(swings(), replace(THREE_ROUNDS, seed=5), copy, progress=interrupt)
    assert torch.equal(weights(load_run(copy)), weights(saved[0]))
    with pytest.warns(InputWarning, match="other data or options"):
        train(swings(), QUICK, copy)


def test_a_damaged_checkpoint_starts_afresh(tmp_path):
    (tmp_path / "run.checkpoint").write_bytes(b'{"__metadata__":{"edgehar":"torn')
    with pytest.warns(InputWarning, match="damaged"):
        train(swings(), QUICK, tmp_path / "run")


def test_a_checkpoint_with_one_altered_weight_starts_afresh(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        train(swings(), THREE_ROUNDS, tmp_path / "run", progress=interrupt)
    content = (tmp_path / "run.checkpoint").read_bytes()
    (tmp_path / "run.checkpoint").write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    with pytest.warns(InputWarning, match="damaged"):
        train(swings(), THREE_ROUNDS, tmp_path / "run")


def diverge_at(monkeypatch, step):
    descend = Optimiser.step
    monkeypatch.setattr(
        Optimiser,
        "step",
        lambda self, loss, done: descend(self, loss * (np.nan if done == step else 1), done),
    )


def test_a_nan_stops_training_and_keeps_the_last_good_checkpoint(monkeypatch, tmp_path):
    diverge_at(monkeypatch, 60)
    with pytest.warns(InputWarning, match="kept its last good checkpoint"):
        train(swings(), THREE_ROUNDS, tmp_path / "run")
    run = load_run(tmp_path / "run")
    assert weights(run).isfinite().all()
    assert run.validation_scores == (loop.balanced_accuracy(run.model, run.validation),)


def test_a_nan_before_any_checkpoint_leaves_no_model(monkeypatch, tmp_path):
    diverge_at(monkeypatch, 3)
    with pytest.raises(EdgeharError, match="stopped being a number"):
        train(swings(), QUICK, tmp_path / "run")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("scores", "kept"), [([0.5, 0.9, 0.89], 2), ([0.5, 0.9, 0.7], 1), ([0.9, 0.89, 0.5], 1)]
)
def test_an_earlier_checkpoint_is_kept_only_if_validation_clearly_prefers_it(scores, kept, monkeypatch):
    seen, remaining = [], iter(scores)

    def score(model, windows):
        seen.append(model.classifier.weight.detach().clone())
        return next(remaining)

    monkeypatch.setattr(loop, "balanced_accuracy", score)
    assert torch.equal(train(swings(), THREE_ROUNDS).model.classifier.weight, seen[kept])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "phasor"}, "no model 'phasor'.*phaser, fcn"),
        ({"preset": "huge"}, "tiny, default, large"),
        ({"without": "hilbret"}, "no part hilbret"),
        ({"kind": "fcn", "without": "phase"}, "parts of PhASER"),
        ({"device": "gpu"}, "no device 'gpu'"),
        ({"device": "cuda:99"}, "finds no device cuda:99"),
        ({"epochs": 0}, "--epochs"),
        ({"seed": -1}, "--seed"),
        ({"label_fraction": 10}, "--label-fraction"),
        ({"window": float("nan")}, "--window"),
        ({"window": 128}, "--window is in seconds"),
        ({"window": 20}, "the longest is 12 s"),
        ({"model_rate": 1e6}, "--model-rate"),
        ({"classes": "slow"}, "at least two classes.*only one: slow"),
    ],
)
def test_a_mistaken_option_gets_one_message(options, message):
    with pytest.raises(EdgeharError, match=message):
        train(swings(), replace(QUICK, **options))


def test_a_nan_sample_is_named_before_training():
    dataset = swings()
    dataset.recordings[4].samples[77, 1] = np.nan
    with pytest.raises(EdgeharError, match=r"Sample 77 .*'p2'"):
        train(dataset, QUICK)


def test_a_folder_with_the_user_s_files_is_refused_before_training(copy):
    (copy / "notes.txt").write_text("mine")
    with pytest.raises(EdgeharError, match="left alone"):
        train(swings(), QUICK, copy, progress=lambda *_: pytest.fail("training began"))


def test_a_run_reads_back_as_it_was_saved(saved):
    run, loaded = saved[0], load_run(saved[1])
    assert (loaded.options, loaded.split, loaded.model.spec) == (run.options, run.split, run.model.spec)
    np.testing.assert_array_equal(
        loaded.model.logits(loaded.test.samples), run.model.logits(run.test.samples)
    )
    assert loaded.validation.people.tolist() == run.validation.people.tolist()


def test_a_run_of_format_1_still_gives_its_answers():
    run = load_run(FIXTURE)
    expected = json.loads(FIXTURE.with_suffix(".json").read_text())
    np.testing.assert_allclose(run.model.logits(run.test.samples), expected, atol=1e-3)


@pytest.mark.parametrize("name", ["run.json", "model.safetensors", "windows.safetensors"])
@pytest.mark.parametrize("harm", [lambda file: file.write_bytes(file.read_bytes()[:-40]), Path.unlink])
def test_a_damaged_run_gets_one_message(copy, name, harm):
    harm(copy / name)
    with pytest.raises(EdgeharError, match=r"cannot be read|not a run"):
        load_run(copy)


def test_a_newer_run_asks_for_an_upgrade(copy):
    (copy / "run.json").write_text('{"format_version": 2}')
    with pytest.raises(EdgeharError, match=r"format 2.*Upgrade"):
        load_run(copy)


def test_the_newest_run_is_the_last_to_finish_of_its_kind(saved, tmp_path):
    for name in "phaser-1", "a":
        saved[0].save(tmp_path / name)
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "run.json").write_text("[]")
    assert newest_run("phaser", tmp_path) == tmp_path / "a"
    assert newest_run("fcn", tmp_path) is None
    with next_run("phaser", tmp_path) as free:
        assert free == tmp_path / "phaser-2"


@pytest.mark.parametrize(
    "line", ["demo", "train", "export", "evaluate", "compare --workers 1", "export --model asam --max-ram 8K"]
)
def test_without_torch_each_command_that_trains_names_the_extra(line, tmp_path):
    code = "import sys; sys.modules['torch'] = None; from edgehar.cli.app import main; main()"
    command = [sys.executable, "-c", code, *line.split()]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 2, result.stderr
    assert ".[train]" in result.stderr


def test_without_torch_the_options_import_and_training_names_the_extra():
    code = (
        "import sys; sys.modules['torch'] = None; import edgehar.train as t; t.train(None, t.TrainOptions())"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install ".[train]"' in result.stderr.splitlines()[-1]
