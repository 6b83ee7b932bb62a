from dataclasses import replace

import numpy as np
import pytest
import torch

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.data import Dataset, Recording
from edgehar.data.splits import split
from edgehar.evaluate import cross_validate, evaluate_trained
from edgehar.evaluate.one_against_rest import as_series
from edgehar.models.spec import TRANSFERS, WHOLE_WINDOW
from edgehar.runtime.graph.reference import softmax
from edgehar.train import TrainOptions, load_run, loop, newest_run, task, train
from edgehar.train.loop import Diversity, fit
from edgehar.train.methods.transfer import fine_tuning, pretraining
from edgehar.train.methods.transfer.codats import reversed_gradient
from edgehar.train.methods.transfer.methods import TRANSFER_METHODS
from edgehar.train.methods.transfer.mirror import twin_columns, with_twin
from edgehar.train.prepare import prepare
from edgehar.train.unlabelled import open_signal
from tests.placements import MIRROR, keeping, worn
from tests.wearers import CHANNELS

QUICK = TrainOptions(kind="ipd", target="right_wrist", epochs=1, width=0.2, window=0.64)
DATA = worn()


def same_weights(one, other):
    first, second = one.model.state_dict(), other.model.state_dict()
    return all(torch.equal(first[name], second[name]) for name in first)


def changed(dataset, change):
    return Dataset(tuple(map(change, dataset.recordings)), dataset.name)


@pytest.mark.parametrize("method", TRANSFERS)
def test_every_method_learns_a_model_of_the_target_alone(method):
    assert tuple(TRANSFER_METHODS) == (*TRANSFERS, "fine-tune")
    data = keeping(DATA, lambda name: not name.startswith("head"))
    run = train(data, replace(QUICK, transfer=method, epochs=2, width=0.5))
    assert run.channels == tuple(f"right_wrist.{channel}" for channel in CHANNELS)
    assert run.accuracy(run.test) > 0.6  # chance is a third


def test_no_transfer_is_the_baseline_weight_for_weight():
    options = replace(QUICK, label_fraction=0.5)
    baseline = train(DATA, replace(options, kind="phaser"))
    assert same_weights(baseline, train(DATA, replace(options, transfer="none")))


@pytest.mark.parametrize("method", ["mirror-distil", "ipd"])
def test_the_test_person_does_not_shape_the_weights(method):
    options = replace(QUICK, transfer=method)
    noisy = changed(DATA, lambda r: replace(r, samples=r.samples[::-1] * 7) if r.person == "p4" else r)
    assert same_weights(train(DATA, options), train(noisy, options))


def test_the_teacher_and_the_student_get_only_that_fraction_of_the_labels(monkeypatch):
    counts = []

    def spy(model, fitting, *rest):
        counts.append((len(fitting.batches.stretches), len(fitting.validation), len(model.spec.channels)))
        return fit(model, fitting, *rest)

    monkeypatch.setattr(task, "fit", spy)
    run = train(DATA, replace(QUICK, label_fraction=0.2))
    assert counts[:-1] == [(12, 6, 24)]  # of 60 and 30 windows
    assert (len(run.calibration), len(run.validation)) == (12, 6)


def test_the_teacher_passes_on_what_only_unlabelled_signal_shows():
    """Half the people wear the wrist sensor upside down, and of them only the test person has labels."""
    flip = np.r_[[1, -1, -1] * 2, np.ones(6)].astype(np.float32)
    data = changed(
        keeping(worn(8), lambda name: name.startswith(("right", "hip"))),
        lambda r: replace(
            r,
            samples=r.samples * flip if r.person in ("p5", "p6", "p7", "p8") else r.samples,
            labels=None if r.person in ("p5", "p6", "p7") else r.labels,
        ),
    )
    options = replace(QUICK, holdout=("p8",), epochs=4)
    parts = split(prepare(data, options).stretches, 32, options.holdout)
    assert open_signal(parts).people == ("p1", "p2", "p3", "p5", "p6", "p7")
    taught, alone = train(data, options), train(data, replace(options, transfer="none"))
    assert taught.accuracy(taught.test) > alone.accuracy(alone.test) + 0.1


def test_time_that_is_held_out_is_not_read_as_unlabelled_signal():
    parts = split(prepare(worn(1), QUICK).stretches, 32)
    uses = np.zeros((3, 320), int)
    for part in open_signal(parts), parts.validation, parts.test:
        for recording, start, length in zip(part.recordings, part.starts, part.lengths, strict=True):
            uses[recording, start : start + length] += 1
    assert (uses == 1).all()


def test_pretraining_goes_from_far_to_near_and_the_far_rate_decays_fastest(monkeypatch):
    seen, taken = [], []
    pretrain, take_steps = pretraining.pretrain, loop.take_steps

    def spy(model, optimiser, fitting, batches, steps, report):
        taken.append((fitting.stage, optimiser.share(steps[0]), len(steps)))
        return take_steps(model, optimiser, fitting, batches, steps, report)

    def noting(model, task, order):
        return pretrain(model, task, lambda *given: seen.extend(order(*given)) or seen)

    monkeypatch.setattr(pretraining, "pretrain", noting)
    monkeypatch.setattr(loop, "take_steps", spy)
    monkeypatch.setattr(fine_tuning, "PATIENCE", 99)
    train(DATA, replace(QUICK, transfer="ipd", epochs=2))
    names, weights = zip(*seen, strict=True)
    assert names[-1] == ["hip"] and list(weights) == sorted(weights, reverse=True)
    assert sum(weights) == pytest.approx(1)
    rates = [rate for stage, rate, _ in taken if stage == "Pretraining"]
    assert rates == pytest.approx([(1 - weight) ** epoch for weight in weights for epoch in range(5)])
    assert sum(steps for *_, steps in taken) == 40


def test_fine_tuning_stops_after_five_rises_in_a_row_and_its_rate_stays_positive():
    assert fine_tuning.has_degenerated([9, 1, 2, 3, 4, 5, 6])
    assert not fine_tuning.has_degenerated([1, 2, 3, 4, 5])
    assert not fine_tuning.has_degenerated([1, 2, 3, 2, 4, 5, 6, 7])
    assert fine_tuning.adaptive_rate(0.02) == pytest.approx(0.98, abs=1e-3)
    assert fine_tuning.adaptive_rate(0.5) > fine_tuning.adaptive_rate(2) > fine_tuning.adaptive_rate(1e4) > 0


def test_the_papers_preset_steps_at_the_papers_rates(monkeypatch):
    """Adam's first step moves a weight by its rate."""
    moves, take_steps = {}, loop.take_steps

    def spy(model, optimiser, fitting, batches, steps, report):
        before = model.classifier.weight.clone()
        loss = take_steps(model, optimiser, fitting, batches, steps[:1], report)
        moves[fitting.stage] = (
            moves.get(fitting.stage) or (model.classifier.weight - before).abs().max().item()
        )
        return loss

    monkeypatch.setattr(loop, "take_steps", spy)
    monkeypatch.setattr(fine_tuning, "adaptive_rate", lambda loss: 1)
    train(DATA, replace(QUICK, preset="paper"))
    assert moves == pytest.approx({"Pretraining": 5e-4, "Fine-tuning": 1e-3}, rel=0.01)


@pytest.mark.parametrize(("method", "steps"), [("mirror-distil", 20), ("ipd", 11), ("codats", 20)])
def test_an_augmentation_trains_in_the_targets_stage_alone(method, steps, monkeypatch):
    class Counting(Diversity):
        def __init__(self):
            super().__init__()
            self.weight, self.steps = torch.nn.Parameter(torch.zeros(1)), 0

        def updates(self, loss, model, windows, labels, random):
            self.steps += 1
            return [lambda: loss(model, windows, labels) + self.weight.sum()]

    counting = Counting()
    monkeypatch.setattr(fine_tuning, "PATIENCE", 99)
    monkeypatch.setattr(
        "edgehar.train.methods.di2sdiff.augment", lambda model, task, _: replace(task, diversity=counting)
    )
    train(DATA, replace(QUICK, transfer=method, augment="di2sdiff"))
    assert counting.steps == steps and counting.weight < 0


def test_the_critic_sends_its_gradient_back_reversed():
    values = torch.tensor([1.0, 2.0], requires_grad=True)
    passed = reversed_gradient(values, 0.5)
    passed.sum().backward()
    assert passed.tolist() == [1, 2] and values.grad.tolist() == [-0.5, -0.5]


@pytest.mark.parametrize("stage", ["Training the teacher", "Pretraining", "Fine-tuning"])
def test_an_interrupted_run_resumes_to_the_same_weights(stage, tmp_path):
    method, count = ("distil", 3) if "teacher" in stage else ("ipd", 1)
    options, stages = replace(QUICK, transfer=method, epochs=count), []

    def interrupt(name, done, total):
        if name == stage and done == total - 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(DATA, options, tmp_path / "run", progress=interrupt)
    resumed = train(
        DATA, options, tmp_path / "run", progress=lambda name, done, _: stages.append((name, done))
    )
    assert (stage, 1) not in stages
    assert same_weights(resumed, train(DATA, options))
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert newest_run("ipd", tmp_path) and not newest_run("phaser", tmp_path)


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [1, 2, 0, 4, 5, 3]])
def test_the_twin_is_reflected_onto_the_target_however_its_axes_lie(order):
    columns = [*range(6), *(6 + axis for axis in order), *range(12, 24)]
    prepared = prepare(changed(DATA, lambda r: replace(r, samples=r.samples[:, columns])), QUICK)
    windows = prepared.stretches.windows(32)
    both, rows = with_twin(windows, prepared.paired, (6, 6, 6, 1, 1, 1))
    assert len(both) == 2 * len(windows)
    assert np.abs(both.cut().samples - windows.cut().samples[rows]).max() < 0.3


def test_a_twin_that_rests_while_the_target_works_is_left_out_for_that_activity():
    def rest_left(recording):
        samples = recording.samples.copy()
        samples[recording.labels == 2, 6:12] = samples[:, 6:12].mean(axis=0)
        return replace(recording, samples=samples)

    prepared = prepare(changed(DATA, rest_left), QUICK)
    windows = prepared.stretches.windows(32)
    both, _ = with_twin(windows, prepared.paired, (6, 6, 6, 1, 1, 1))
    assert (np.bincount(both.labels) / np.bincount(windows.labels)).tolist() == [2, 2, 1]


def test_the_mirror_image_of_a_class_with_a_side_teaches_the_other_side():
    """Lying on one side is the mirror image of lying on the other."""
    random, classes = np.random.default_rng(0), ("lie_left", "lie_right", "upright")
    channels = tuple(f"{side}_wrist.{channel}" for side in ("right", "left") for channel in CHANNELS)
    postures = np.array([[1, 9, 3, 0, 0, 0], [1, -9, 3, 0, 0, 0], [9, 2, -4, 0, 0, 0]], np.float32)
    postures = np.hstack([postures, postures[[1, 0, 2]] * MIRROR])

    def take(person, label):
        samples = postures[label] + random.normal(0, 0.2, (320, 12))
        return Recording(samples, channels, 50, person, np.full(320, label), classes)

    data = Dataset(tuple(take(person, label) for person in "abcd" for label in range(3)))
    run = train(data, replace(QUICK, epochs=4))
    assert run.accuracy(run.test) == 1
    assert softmax(run.model.logits(run.test.samples)).max(axis=1).min() > 0.7


@pytest.mark.parametrize(
    ("target", "other", "axes", "is_twin"),
    [
        ("RightWrist", "LeftWrist", "xyz", True),
        ("ankle_l", "ankle_r", "xyz", True),
        ("right_wrist", "left_ankle", "xyz", False),
        ("wrist", "hip", "xyz", False),
        ("right_wrist", "left_wrist", "xy", False),
    ],
)
def test_a_twin_is_the_same_part_on_the_other_side_with_whole_vectors(target, other, axes, is_twin):
    own, others = (tuple(f"{place}.acc_{axis}" for axis in axes) for place in (target, other))
    assert twin_columns(own + others, own) == ([3, 4, 5] if is_twin else None)


@pytest.mark.parametrize("backbone", WHOLE_WINDOW)
def test_a_classifier_of_the_paper_trains_and_scores(backbone, tmp_path):
    data = keeping(DATA, lambda name: name.startswith(("right", "hip")))
    train(data, replace(QUICK, backbone=backbone, transfer="ipd", width=0.1, epochs=4), tmp_path / "run")
    assert evaluate_trained(load_run(tmp_path / "run")).accuracy > 0.6


def test_the_papers_protocol_scores_balanced_two_class_problems():
    data = keeping(DATA, lambda name: name.startswith(("right", "hip")))
    evaluation = cross_validate(data, replace(QUICK, preset="paper", epochs=3), folds=2)
    assert len(evaluation.folds) == 2 and evaluation.accuracy > 0.7
    for fold in evaluation.folds:
        assert np.bincount(fold.labels).tolist() == [19, 19] and len(set(fold.people)) == 1


def test_the_papers_protocol_takes_each_short_recording_as_one_series():
    def walk(length, labels):
        return Recording(np.linspace(0, 1, length)[:, None], ("rss_1",), 8, "a", labels, ("x", "y"))

    walks = [walk(length, np.full(length, length % 2)) for length in (19, 40, 91)]
    for series, original in zip(as_series(Dataset(tuple(walks))).recordings, walks, strict=True):
        assert series.samples == pytest.approx(walks[1].samples, abs=1e-6)
        assert series.labels.tolist() == [original.labels[0]] * 40
    for data in Dataset((*walks, walk(50, np.arange(50) // 25))), DATA:
        assert as_series(data) is data


def test_a_source_without_the_targets_channels_can_teach_but_not_pretrain():
    uneven = keeping(DATA, lambda name: not name.startswith(("hip.gyro", "head")))
    with pytest.warns(InputWarning, match="missing at hip, which it leaves out"):
        train(uneven, replace(QUICK, transfer="ipd"))
    pair = keeping(uneven, lambda name: not name.startswith("left"))
    with pytest.raises(EdgeharError, match=r"missing at hip\. Choose"):
        train(pair, replace(QUICK, transfer="ipd"))
    assert len(train(pair, QUICK).channels) == 6


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA.select(target="hip"), {"target": "hip"}, "only one: hip.*use --model phaser"),
        (DATA, {"target": "knee"}, "no placement 'knee'. Found: right_wrist, left_wrist, hip, head"),
        (DATA, {"target": None}, "needs --target.*right_wrist, left_wrist"),
        (DATA, {"transfer": "magic"}, "no --transfer 'magic'"),
        (DATA, {"distance": "boss"}, "takes no --distance"),
        (DATA, {"kind": "fcn", "backbone": "lstm"}, "--backbone can only go with --model ipd"),
        (DATA, {"preset": "paper", "transfer": "distil"}, "paper has no --transfer distil"),
    ],
)
def test_a_mistake_is_named_before_any_training(data, options, message):
    with pytest.raises(EdgeharError, match=message):
        train(data, replace(QUICK, **options))


@pytest.mark.parametrize("stage", ["Pretraining", "Fine-tuning"])
def test_a_nan_ends_a_stage_at_its_last_good_round_as_in_any_training(stage, monkeypatch):
    take_steps = loop.take_steps

    def spoilt(model, optimiser, fitting, batches, steps, report):
        if fitting.stage == stage and steps.start >= 5:
            model.classifier.weight.data.fill_(np.nan)
        return take_steps(model, optimiser, fitting, batches, steps, report)

    monkeypatch.setattr(loop, "take_steps", spoilt)
    with pytest.warns(InputWarning, match=f"{stage}: .* kept its last good checkpoint"):
        run = train(DATA, replace(QUICK, transfer="ipd"))
    assert np.isfinite(run.model.logits(run.test.samples)).all()
