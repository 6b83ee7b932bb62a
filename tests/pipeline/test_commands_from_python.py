"""What a server needs of the commands' functions: which model is meant, doubts, progress and cancelling."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from edgehar import Cancelled, EdgeharError, cancelled_by, pipeline
from edgehar.data import load_dataset
from edgehar.pipeline.inputs import trained_model
from edgehar.train import TrainOptions
from tests.studies import write_recording, write_study
from tests.wearers import swings
from tools.surface import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
QUICK = TrainOptions(epochs=1, preset="tiny")


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return pipeline.train_model(swings(), QUICK, out=tmp_path_factory.mktemp("made") / "runs" / "phaser-1")


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def reports_after_cancelling(work, stage):
    """Cancel at the first report of a stage, and give the reports that still came."""
    stop, late = threading.Event(), []

    def progress(name, done, total):
        if stop.is_set():
            late.append((name, done))
        elif name.startswith(stage):
            stop.set()

    with pytest.raises(Cancelled), cancelled_by(stop):
        work(progress)
    return late


def test_a_name_means_a_kind_its_newest_run_or_a_path(trained, monkeypatch):
    monkeypatch.chdir(trained.folder.parent.parent)
    Path("fcn").mkdir()
    assert trained_model("phaser") is trained_model("fcn", newest=True) is None
    assert trained_model("phaser", newest=True) == trained_model("runs/phaser-1") == Path("runs/phaser-1")
    assert trained_model("./fcn") == trained_model(Path("fcn")) == Path("fcn")
    with pytest.raises(EdgeharError, match="no model 'lstm9'"):
        trained_model("lstm9")


def test_cancelled_training_stops_at_the_next_step_and_saves_no_run(tmp_path):
    def work(progress):
        pipeline.train_model(swings(), QUICK, out=tmp_path / "run", progress=progress)

    assert len(reports_after_cancelling(work, "Training")) <= 1
    assert not contents(tmp_path)


def test_cancelled_reading_stops_at_the_next_file(tmp_path):
    write_study(swings(), tmp_path)
    for stage in "Looking", "Reading":
        assert len(reports_after_cancelling(lambda show: load_dataset(tmp_path, progress=show), stage)) <= 1


@pytest.mark.parametrize("stage", ["Quantising", "Verifying"])
def test_a_cancelled_export_leaves_the_earlier_bundle(trained, tmp_path, stage):
    def work(progress):
        pipeline.export_model(trained.folder, out=tmp_path / "bundle", int8=True, progress=progress)

    pipeline.export_model(trained.folder, out=tmp_path / "bundle")
    before = contents(tmp_path)
    assert not reports_after_cancelling(work, stage)
    assert contents(tmp_path) == before


def test_cancelled_predicting_leaves_the_earlier_table(bundle_path, tmp_path):
    def work(progress):
        files = [tmp_path / "a.csv", tmp_path / "b.csv"]
        pipeline.predict_files(bundle_path, files, out=tmp_path / "table.csv", progress=progress)

    for name, recording in zip("ab", swings().recordings, strict=False):
        write_recording(recording, tmp_path / f"{name}.csv")
    pipeline.predict_files(bundle_path, [tmp_path / "b.csv"], out=tmp_path / "table.csv")
    before = contents(tmp_path)
    assert not [name for name, _ in reports_after_cancelling(work, "Predicting") if "b.csv" in name]
    assert contents(tmp_path) == before


def test_jobs_in_threads_keep_their_own_doubts_and_are_cancelled_alone(bundle_path, tmp_path):
    together = threading.Barrier(3, timeout=60)

    def job(name):
        stop, file = threading.Event(), tmp_path / f"{name}.csv"
        write_recording(swings().recordings[0].at_rate(10), file)
        if name == "cancelled":
            stop.set()
        with cancelled_by(stop):
            together.wait()
            return pipeline.predict_files(bundle_path, [file])

    with ThreadPoolExecutor(3) as pool:
        jobs = {name: pool.submit(job, name) for name in ("first", "cancelled", "second")}
    assert isinstance(jobs.pop("cancelled").exception(), Cancelled)
    for name, other in ("first", "second"), ("second", "first"):
        doubts = " ".join(jobs[name].result().doubts)
        assert f"{name}.csv: It was sampled at 10 Hz" in doubts and f"{other}.csv" not in doubts


def test_no_doubt_is_raised_as_a_bare_warning_which_results_would_lack():
    packages = ROOT / "edgehar", *ROOT.glob("*/edgehar_*")
    files = [file for package in packages for file in package.rglob("*.py")]
    assert [file.name for file in files if "warnings.warn(" in file.read_text("utf-8")] == ["doubts.py"]
