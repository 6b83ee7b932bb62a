"""From training through export and calibration: the signal, the reading settings and the untested classes."""

import shlex
import shutil
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from edgehar.base.doubts import collected_doubts
from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.cli.app import app
from edgehar.data import Dataset, ReadOptions
from edgehar.data.provenance import Provenance
from edgehar.evaluate import cross_validate, evaluate_trained, write_report
from edgehar.evaluate.streams import stream_basis
from edgehar.pipeline import (
    calibrate,
    compare_models,
    evaluate_model,
    export,
    export_model,
    predict_files,
    rank_sensors,
    train_model,
)
from edgehar.sources import open_source, recognise
from edgehar.train import TrainOptions, load_run, train
from edgehar_firmware import Budget
from tests.placements import keeping, worn
from tests.studies import write_recording, write_study
from tests.wearers import CHANNELS, CLASSES, swings

pytestmark = pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
QUICK = TrainOptions(kind="fcn", epochs=1, preset="tiny", device="cpu")
TURNED = ReadOptions(axes="-x,-y,z")


def of(dataset, keep, name="other", **changes):
    return Dataset([replace(one, **changes) for one in dataset.recordings if keep(one)], name)


def said(result):
    return " ".join(result.doubts)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A run and a bundle of turned axes. Only p1 did `fast`, and p4 is the test."""
    folder = tmp_path_factory.mktemp("home")
    write_study(of(swings(), lambda one: one.person == "p1" or one.labels[0] < 2), folder / "study")
    trained = train_model(folder / "study", QUICK, out=folder / "runs" / "fcn-1", reading=TURNED)
    assert trained.summary()["untested_classes"] == ("fast",)
    assert export(trained.folder, folder / "fcn-int8", int8=True).untested_classes == ("fast",)
    return folder


@pytest.mark.parametrize("model", ["runs/fcn-1", "fcn-int8"])
def test_seen_signal_is_known_under_another_name_and_unseen_signal_is_new(home, model):
    for person, is_new in ("p2", False), ("p4", True):
        renamed = of(swings(), lambda one, person=person: one.person == person, person="zoe")
        result = evaluate_trained(home / model, renamed)
        assert result.new_wearers == is_new
        assert ("this very signal of zoe" in said(result)) != is_new


def test_a_seen_name_in_another_spelling_is_not_new_on_another_day(home):
    result = evaluate_trained(home / "fcn-int8", of(swings(), lambda one: one.person == "p4", person="P01"))
    assert not result.new_wearers
    assert "If these are the same people" in said(result)


def test_a_run_without_marks_says_that_it_goes_by_names_alone(home, tmp_path):
    replace(load_run(home / "runs/fcn-1"), provenance=Provenance()).save(tmp_path / "earlier")
    for model, count in (tmp_path / "earlier", 1), (home / "runs/fcn-1", 0):
        notes = []
        evaluate_model(model, of(swings(), lambda one: one.person == "p4"), notify=notes.append)
        assert sum("only by their names" in note for note in notes) == count


def test_a_wearer_is_known_once_a_bundle_was_fitted_to_them(home, tmp_path):
    wearer = of(swings(5), lambda one: one.person == "p5", person="", classes=("a", "b", "c"))
    assert calibrate(home / "fcn-int8", wearer, tmp_path / "fitted").changed
    assert not evaluate_trained(tmp_path / "fitted", of(wearer, bool, "study", person="ada")).new_wearers
    earlier = of(swings(), lambda one: one.person == "p2", person="zoe")
    assert not evaluate_trained(tmp_path / "fitted", earlier).new_wearers


def test_a_test_person_who_is_a_training_person_under_another_name_is_not_new(tmp_path):
    twin = of(swings(), lambda one: one.person == "p1", person="p9")
    data = Dataset(swings().recordings + twin.recordings)
    with pytest.warns(InputWarning, match="The signal of p9 is also"):
        train(data, QUICK, tmp_path / "run")
    assert not load_run(tmp_path / "run").new_wearers
    assert not cross_validate(data, replace(QUICK, holdout=("p9",))).new_wearers


def test_every_use_of_the_model_says_that_its_axes_were_left_out(home, tmp_path):
    bundle, study, file = home / "fcn-int8", home / "study", home / "study/p1/slow/0.csv"
    uses = (
        lambda reading: predict_files(bundle, [study], reading=reading),
        lambda reading: evaluate_model(bundle, study, reading=reading),
        lambda reading: evaluate_model(home / "runs/fcn-1", study, reading=reading),
        lambda reading: calibrate(bundle, study, tmp_path / "fitted", person="p4", reading=reading),
        lambda reading: list(recognise(bundle, open_source(file, CHANNELS, reading=reading))),
    )
    for use in uses:
        for reading, warnings in (None, 1), (TURNED, 0):
            with collected_doubts() as doubts:
                use(reading)
            assert sum("was read with --axes=-x,-y,z" in one for one in doubts) == warnings


def test_the_untested_class_is_named_on_the_card_in_the_terminal_and_in_the_report(home, tmp_path):
    card = (home / "fcn-int8" / "README.md").read_text()
    assert "Never tested, and so in no accuracy** | fast |" in card
    assert "Its files were read with | --axes" in card
    line = ["evaluate", "--model", str(home / "runs/fcn-1"), "--report", str(tmp_path / "report.html")]
    untested = "Never tested, and so in no figure here: fast."
    assert untested in CliRunner().invoke(app, line).stdout
    page = (tmp_path / "report.html").read_text()
    assert untested in page
    assert f"edgehar export --model {(home / 'runs/fcn-1').as_posix()} --int8" in page


def test_a_class_too_short_to_hold_any_of_it_out_is_a_warning():
    with pytest.warns(InputWarning, match="too little brisk"):
        assert train(swings(1, (3000, 130)), QUICK).untested_classes == ("brisk",)


def test_classes_that_the_model_lacks_are_said_before_any_figure(home, tmp_path):
    data = of(swings(), lambda one: one.person == "p4", classes=(*CLASSES[:2], "hop"))
    write_study(data, tmp_path / "data")
    line = ["evaluate", "--model", str(home / "fcn-int8"), "--data", str(tmp_path / "data")]
    assert CliRunner().invoke(app, line).stdout.splitlines()[0].endswith("does not know them: hop.")
    result = evaluate_trained(home / "fcn-int8", data)
    assert "33% of the labelled time" in said(result)
    write_report(result, tmp_path / "report.html")
    assert "does not know them: hop" in (tmp_path / "report.html").read_text()


def test_the_reports_command_trains_on_the_same_data_with_the_same_flags(home):
    line = evaluate_model("fcn", home / "study", replace(QUICK, holdout=("p4",)), reading=TURNED).export_line
    words = shlex.split(line)
    assert words[:6] == ["edgehar", "export", "--model", "fcn", "--data", str(home / "study")]
    assert {"--axes=-x,-y,z", "--epochs", "tiny", "p4", "--int8"} <= set(words)


def test_stream_figures_say_how_little_they_rest_on():
    assert stream_basis({"minutes": 3.0, "changes": 1}).endswith("with 1 change. That is too few to go by.")
    assert "too few" not in stream_basis({"minutes": 30.0, "changes": 40})


@pytest.mark.parametrize("kept", ["runs", "fcn-int8"])
@pytest.mark.parametrize("change", [{"budget": Budget(flash="24K")}, {"options": TrainOptions(seed=0)}])
def test_a_change_to_a_model_of_ones_own_data_never_trains_on_the_demo_set(
    home, tmp_path, monkeypatch, kept, change
):
    shutil.copytree(home / kept, tmp_path / kept)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(EdgeharError, match="was trained on study: give that again with --data"):
        export_model("fcn", int8=True, **change)


def test_a_reading_flag_that_nothing_would_be_read_with_is_refused(home, monkeypatch):
    monkeypatch.chdir(home)
    for use, model in (export_model, "fcn"), (export_model, "runs/fcn-1"), (evaluate_model, "runs/fcn-1"):
        with pytest.raises(EdgeharError, match="--signs"):
            use(model, reading=ReadOptions(signs="ios"))


def test_a_model_of_one_placement_is_scored_and_fitted_on_files_that_name_none(tmp_path):
    export(train(swings(channels=tuple(f"wrist.{name}" for name in CHANNELS)), QUICK), tmp_path / "bundle")
    write_study(of(swings(5), lambda one: one.person == "p5"), tmp_path / "data")
    assert evaluate_model(tmp_path / "bundle", tmp_path / "data").new_wearers
    assert calibrate(tmp_path / "bundle", tmp_path / "data", tmp_path / "fitted").folder.is_dir()


def test_a_kept_fold_is_trained_again_when_a_recording_changes_hands(tmp_path):
    first = swings(lengths=(600, 600))
    moved = [replace(one, person="p4") if one is first.recordings[5] else one for one in first.recordings]
    for data in first, Dataset(moved):
        result = cross_validate(data, replace(QUICK, holdout=("p4",)), out=tmp_path)
        assert len(load_run(tmp_path / "fold1").test) == len(result.folds[0].labels)


def test_people_who_both_train_and_validate_are_said():
    few = of(swings(6), lambda one: one.person in ("p1", "p6") or not one.labels[0])
    with pytest.warns(InputWarning, match="spared for validation"):
        run = train(few, replace(QUICK, holdout=("p6",)))
    assert set(run.split.validation) & set(run.split.training)


def test_comparing_and_ranking_keep_the_doubts_of_reading(tmp_path):
    data = keeping(worn(length=600), lambda name: name.startswith("h"))
    write_study(data, tmp_path)
    write_recording(data.recordings[0], tmp_path / "p9" / "copied" / "a.csv")
    assert "hold the same signal" in said(rank_sensors(tmp_path))
    assert "hold the same signal" in said(compare_models(tmp_path, {"one": replace(QUICK, holdout=("p2",))}))
