"""`--model ci` from recordings to a device."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
import torch

from edgehar import EdgeharError, InputWarning, Recognizer
from edgehar.data import Dataset
from edgehar.data.windows import Windows
from edgehar.models.building import build
from edgehar.models.spec import DOMAINS, Spec
from edgehar.pipeline import export
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.graph.reference import window_logits
from edgehar.train import TrainOptions, load_run, train
from edgehar.train.methods import ci
from edgehar.train.methods.ci import BestEpochs, member_risks
from edgehar_calib import fit_to_wearer
from tests.firmware.support import edgehar
from tests.studies import write_recording
from tests.wearers import CHANNELS, swings

QUICK = TrainOptions(kind="ci", epochs=3, window=1.0)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Its last channel is too coarse to show the slow swing."""
    data, folder = swings(), tmp_path_factory.mktemp("ci")
    for recording in data.recordings[::3]:
        recording.samples[:, 5] = 0
    train(data, QUICK, folder / "run")
    export(folder / "run", folder / "bundle", int8=True)
    return folder


def test_every_member_learns_the_task_alone(folder):
    run = load_run(folder / "run")
    answers = run.model.member_logits(torch.tensor(run.test.samples)).argmax(2).numpy()
    assert (answers == run.test.labels[:, None]).mean(axis=0).min() > 0.9


def test_the_bundle_knows_which_channel_rests(folder):
    assert Bundle.load(folder / "bundle").graph.vote.rests == (False,) * 5 + (True,)


def test_the_int8_stream_stays_right_with_half_of_its_channels_dead(folder):
    samples = swings().recordings[-1].samples
    samples[:, 0], samples[:, 2], samples[:, 5] = 30, np.nan, np.nan
    with pytest.warns(InputWarning, match="dead.*acc_x, acc_z, gyro_z") as caught:
        assert {made.label for made in Recognizer(folder / "bundle").push(samples)} == {"fast"}
    assert len(caught) == 1


@pytest.mark.parametrize("command", ["predict {} {}", "stream {} --source {}", "stream {} --source -"])
def test_the_commands_go_on_through_a_file_whose_channel_turns_nan(folder, tmp_path, command):
    recording, path = swings().recordings[-1], tmp_path / "take.csv"
    whole = Recognizer(folder / "bundle").push(recording.samples)
    recording.samples[len(recording.samples) // 2 :, 1] = np.nan
    write_recording(recording, path)
    words = [word.format(folder / "bundle" if at == 1 else path) for at, word in enumerate(command.split())]
    done = edgehar(*words, "--json", given=path.read_text())
    assert done.returncode == 0, done.stderr
    printed = [json.loads(line) for line in done.stdout.splitlines()]
    assert [made["label"] for made in printed[0].get("predictions", printed)] == ["fast"] * len(whole)
    assert re.search("dead.*acc_y", done.stderr)


def test_a_wearer_can_add_an_activity_to_every_member(folder):
    data = swings(people=1, lengths=(900,) * 3)
    new = data.recordings[1].samples * np.float32(0.2) + np.float32([3, -3, 7, 2, 2, -2])
    fit = fit_to_wearer(folder / "bundle", {"leaning": new[:600], "fast": data.recordings[2].samples})
    assert fit.added == ("leaning",)
    windows = np.stack([*(recording.samples[-50:] for recording in data.recordings[1:]), new[-50:]])
    assert window_logits(fit.bundle.graph, windows).argmax(axis=1).tolist() == [1, 2, 3]
    assert Recognizer(fit.bundle).push(new[600:])[-1].label == "leaning"


@pytest.mark.parametrize("domain", DOMAINS)
def test_the_published_model_learns_in_a_few_steps(domain):
    run = train(swings(channels=CHANNELS[:2]), replace(QUICK, preset="paper", domain=domain, epochs=4))
    assert run.accuracy(run.test) > 0.6  # chance is a third


def test_the_published_model_exports_as_a_whole_window_that_leaves_out_a_dead_channel(tmp_path):
    run = train(swings(channels=CHANNELS[:2]), replace(QUICK, preset="paper", domain="both", epochs=1))
    recognizer = Recognizer(export(run, tmp_path / "bundle").bundle, smooth=False)
    scores = []
    for level in 0, 5:
        window = run.test.samples[0].copy()
        window[:, 0] = level
        recognizer.reset()
        scores.append(recognizer.push(window)[0].scores)
    np.testing.assert_allclose(*scores, atol=1e-6)


def test_each_published_member_keeps_its_own_best_epoch():
    torch.manual_seed(0)
    spec = Spec("ci", CHANNELS, (1.0,) * 6, ("a", "b"), 16, paper=True, domain="both")
    windows, labels = torch.randn(70, 16, 6), torch.arange(70) % 2
    model, risks = build(spec), []
    best = BestEpochs(model, Windows(windows.numpy(), labels.numpy(), np.full(70, "p")))
    for _ in range(4):
        model.load_state_dict(build(spec).state_dict())
        model.train()(windows)
        best.review(model)
        risks.append(member_risks(model.eval(), windows, labels))
    best.restore(model)
    lowest, epochs = torch.stack(risks).min(0)
    assert len(epochs.unique()) > 1
    torch.testing.assert_close(member_risks(model, windows, labels), lowest)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_loss_that_turns_nan_keeps_the_last_good_checkpoint(monkeypatch, preset):
    steps, risk = iter(range(1000)), ci.summed_risk

    def failing(*given, **options):
        return risk(*given, **options) * (1 if next(steps) < 70 else np.nan)

    monkeypatch.setattr(ci, "summed_risk", failing)
    with pytest.warns(InputWarning, match="last good checkpoint"):
        run = train(swings(channels=CHANNELS[:2]), replace(QUICK, preset=preset, epochs=6))
    assert run.accuracy(run.test) > 0.6


@pytest.mark.parametrize(
    ("channels", "grouping", "message"),
    [
        (CHANNELS[:1], "channel", r"at least 2 channels, and the data has 1 \(acc_x\)"),
        (CHANNELS[:3], "sensor", "at least 2 sensors.*--grouping channel"),
        (tuple(f"emg_{n}" for n in range(257)), "channel", "at most 256 networks.*257 channels"),
    ],
)
def test_too_few_or_too_many_channels_are_refused_before_any_training(channels, grouping, message):
    stages = []
    with pytest.raises(EdgeharError, match=message):
        train(
            swings(channels=channels),
            replace(QUICK, grouping=grouping),
            None,
            progress=lambda *s: stages.append(s),
        )
    assert not stages


def test_too_few_windows_are_refused_with_the_number_needed():
    with pytest.raises(EdgeharError, match="three windows"):
        train(Dataset(swings(people=1, lengths=(60, 60)).recordings, "short"), QUICK)
