import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from typer.testing import CliRunner

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.cli.app import app
from edgehar.data import Dataset
from edgehar.data.windows import labelled_stretches
from edgehar.evaluate import Evaluation, Scores, cross_validate, evaluate_trained
from edgehar.evaluate.scoring import Scorer, scored_windows
from edgehar.runtime.bundle import Bundle
from edgehar.train import TrainOptions, load_run, train
from edgehar_calib.decisions.live import fit_live
from edgehar_export.lower import lower
from tests.wearers import CHANNELS, swings

QUICK = TrainOptions(epochs=4, preset="tiny", device="cpu")


@pytest.fixture(scope="module")
def run():
    return train(swings(), QUICK)


def test_the_figures_match_a_case_worked_by_hand():
    first = Scores(np.array([0, 0, 0, 1]), np.array([0, 0, 1, 1]), np.array(["p10", "p10", "p2", "p2"]))
    second = Scores(np.array([1]), np.array([1]), np.array(["q"]))
    summary = Evaluation(("a", "b", "c"), (first, second), int8=False, new_wearers=True).summary()
    assert summary["accuracy"] == (3 / 4 + 1) / 2
    assert summary["macro_f1"] == pytest.approx(((4 / 5 + 2 / 3) / 2 + 1) / 2)
    assert summary["confusion"] == [[2, 1, 0], [0, 2, 0], [0, 0, 0]]
    assert [(row["person"], row["accuracy"]) for row in summary["people"]] == [
        ("p2", 0.5),
        ("p10", 1),
        ("q", 1),
    ]
    assert [(c["recall"], c["precision"]) for c in summary["classes"]] == [
        (2 / 3, 1),
        (1, 2 / 3),
        (None, None),
    ]


def test_turning_the_sensor_trips_a_model_that_leans_on_one_axis():
    def upright(samples):
        return np.stack([samples[:, :, 2].mean(axis=1), np.full(len(samples), 9.6)], axis=1)

    stretches = labelled_stretches(swings(lengths=(3000,)))
    scores = Scorer(upright, CHANNELS).score(scored_windows(stretches, 128))
    assert scores.accuracy == 1
    assert 0.3 < scores.turned_accuracy < 0.8


def test_each_fold_scores_people_its_model_never_saw_and_a_second_call_trains_nothing(tmp_path):
    result = cross_validate(swings(5), QUICK, folds=2, int8=True, out=tmp_path)
    assert [fold["people"] for fold in result.summary()["folds"]] == [("p1", "p2", "p3"), ("p4", "p5")]
    assert load_run(tmp_path / "fold2").split.seen == ("p1", "p2", "p3")
    assert result.new_wearers
    assert min(result.accuracy, result.summary()["float_accuracy"]) > 0.9
    stages = set()
    cross_validate(swings(5), QUICK, folds=2, out=tmp_path, progress=lambda stage, *_: stages.add(stage))
    assert stages == {"Jobs", "Fold 1 of 2: scoring", "Fold 2 of 2: scoring"}


def test_one_person_is_scored_on_held_out_time_with_a_warning():
    with pytest.warns(InputWarning, match="new wearers"):
        result = cross_validate(swings(1), replace(QUICK, epochs=1))
    assert (len(result.folds), result.new_wearers) == (1, False)


def test_kept_folds_are_reused_only_by_the_release_that_made_them(tmp_path, monkeypatch):
    def finished():
        cross_validate(swings(), replace(QUICK, epochs=1, holdout=("p4",)), out=tmp_path)
        return (tmp_path / "fold1" / "run.json").read_bytes()

    first = finished()
    assert finished() == first
    monkeypatch.setattr("edgehar.train.fingerprints.__version__", "99.0")
    assert finished() != first


def test_on_its_own_data_a_run_is_scored_on_the_people_it_has_not_seen(run):
    result = evaluate_trained(run, swings())
    assert result.new_wearers
    assert result.summary() | {"minutes": None} == evaluate_trained(run).summary()  # which has only windows


@pytest.mark.parametrize("choice", [{"people": ["p3"]}, {"folds": 2}])
def test_scoring_people_who_shaped_the_model_warns(run, choice):
    with pytest.warns(InputWarning, match="trained on .*p3"):
        assert not evaluate_trained(run, swings(), **choice).new_wearers


def test_a_bundle_scores_as_its_run_and_warns_if_it_does_not_know_its_people(run):
    about = json.loads(json.dumps({"data": run.data, "split": asdict(run.split)}))
    bundle = Bundle(lower(run.model), run.classes, run.channels, run.rate_hz, about)
    bundle = fit_live(bundle, run.calibration, run.validation)
    got, wanted = evaluate_trained(bundle, swings()).summary(), evaluate_trained(run).summary()
    for figures, same in (got, wanted), (got["folds"][0], wanted["folds"][0]):
        assert figures.pop("calibration_error") == pytest.approx(same.pop("calibration_error"), abs=1e-3)
    assert got["minutes"] == evaluate_trained(run, swings()).summary()["minutes"]
    assert got | {"minutes": None} == wanted | {"seed": None}
    with pytest.warns(InputWarning, match="does not say who"):
        evaluate_trained(replace(bundle, about={}), swings())
    with pytest.raises(EdgeharError, match="bundle is float"):
        evaluate_trained(bundle, swings(), int8=True)


def test_channels_classes_and_rate_are_matched_by_name_not_by_position(run):
    reversed_ = [
        replace(
            r,
            samples=r.samples[:, ::-1],
            channels=CHANNELS[::-1],
            labels=2 - r.labels,
            classes=r.classes[::-1],
        )
        for r in swings(lengths=(1200,) * 3, rate_hz=100.0).recordings
    ]
    assert evaluate_trained(run, Dataset(tuple(reversed_), "swings")).accuracy > 0.9


def test_data_that_lacks_a_channel_is_refused(run):
    with pytest.raises(EdgeharError, match="takes gyro_x, gyro_y, gyro_z"):
        evaluate_trained(run, swings(channels=CHANNELS[:3]))


def test_the_commands_train_then_evaluate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    invoke = CliRunner().invoke
    trained = json.loads(invoke(app, "train --epochs 1 --preset tiny --holdout 2,5 --json").stdout)
    assert trained["split"]["test"] == ["2", "5"]
    scored = json.loads(
        invoke(app, ["evaluate", "--model", trained["run"], "--data", "demo", "--json"]).stdout
    )
    assert scored["accuracy"] == trained["test_accuracy"] > 0.4
    assert "taken for" in invoke(app, ["evaluate", "--model", trained["run"]]).stdout
    assert "--epochs would do nothing" in str(
        invoke(app, ["evaluate", "--model", trained["run"], "--epochs", "3"]).exception
    )
    assert "Give a kind (phaser, " in str(invoke(app, "evaluate --model phasor").exception)
