"""Models that cannot stream: their whole-window bundles, and their students."""

import json
from dataclasses import replace

import numpy as np
import onnx
import pytest
import torch

from edgehar import EdgeharError, Recognizer
from edgehar.evaluate import cross_validate, evaluate_trained, write_report
from edgehar.models.building import NETWORKS, PUBLISHED, build
from edgehar.models.spec import STREAMING, Spec
from edgehar.pipeline import calibrate, export, fit_to_budget
from edgehar.pipeline.bench import bench
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.engines.onnx import session
from edgehar.train import TrainOptions, load_run, train
from edgehar_export.onnx_writer import IR_VERSION, OPSET
from edgehar_export.whole_writer import whole_file
from edgehar_firmware import Budget, write_firmware
from edgehar_firmware.estimate import estimate
from tests.wearers import CHANNELS, CLASSES, swings

pytestmark = pytest.mark.filterwarnings("ignore:.*near ties")

PLACED = tuple(f"{place}.{name}" for place in ("arm", "leg") for name in CHANNELS[:3])
DATA = swings(channels=PLACED)
OPTIONS = TrainOptions(
    kind="ipd", backbone="resnet", transfer="none", target="arm", width=0.1, epochs=4, window=0.7
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("teacher") / "run"
    train(DATA, OPTIONS, folder)
    return load_run(folder)


@pytest.fixture(scope="module")
def whole(run, tmp_path_factory):
    return export(run, tmp_path_factory.mktemp("whole") / "bundle")


@pytest.fixture(scope="module")
def student(run, tmp_path_factory):
    return export(run, tmp_path_factory.mktemp("student") / "bundle", int8=True)


@pytest.mark.parametrize(
    ("kind", "paper"),
    [(kind, False) for kind in NETWORKS if kind not in STREAMING] + [(kind, True) for kind in PUBLISHED],
)
def test_every_model_that_cannot_stream_is_written_in_the_pinned_opset_and_gives_torchs_answers(kind, paper):
    torch.manual_seed(0)
    model = build(Spec(kind, CHANNELS, (2.0,) * 6, CLASSES, 125, 1 if paper else 0.2, paper=paper)).eval()
    content = whole_file(model, 0.5)
    file = onnx.load_from_string(content)
    assert ([(o.domain, o.version) for o in file.opset_import], file.ir_version) == (
        [("", OPSET)],
        IR_VERSION,
    )
    windows = np.random.default_rng(1).normal(0, 3, (2, 125, 6)).astype(np.float32)
    given = np.concatenate([session(content).run(None, {"samples": w[None]})[0] for w in windows])
    np.testing.assert_allclose(given, torch.tensor(model.logits(windows) / 2).softmax(1), atol=1e-4)


def test_the_recognizer_has_the_accuracy_that_export_reports(run, whole):
    recognizer = Recognizer(whole.bundle, smooth=False)
    answers = []
    for window in run.test.samples:
        recognizer.reset()
        answers.append(CLASSES.index(recognizer.push(window)[0].label))
    assert (recognizer.engine, whole.streams, whole.teacher) == ("onnx", False, None)
    assert np.mean(answers == run.test.labels) == whole.float_accuracy > 0.9
    assert not {"graph.bin", "c/"} & set(whole.file_bytes)
    assert all(check["largest_difference"] < 1e-4 for check in whole.checks)


def test_the_known_window_gives_its_answer_in_the_file(whole):
    known = json.loads((whole.bundle / "known.json").read_bytes())
    run = session((whole.bundle / "window.onnx").read_bytes()).run
    given = run(None, {"samples": np.float32([known["samples"]])})[0][0]
    np.testing.assert_allclose(given, known["probabilities"], atol=1e-5)


def test_what_needs_a_stream_says_how_to_get_one(whole, tmp_path):
    attempts = [
        lambda: Recognizer(whole.bundle, "native"),
        lambda: write_firmware(whole.bundle, "host", tmp_path / "a"),
        lambda: calibrate(whole.bundle, DATA, tmp_path / "a", person="p1"),
        lambda: export(whole.bundle, tmp_path / "a", int8=True),
    ]
    for attempt in attempts:
        with pytest.raises(EdgeharError, match="Export its run with --int8"):
            attempt()
    assert not list(tmp_path.iterdir())


def test_bench_times_the_engine_and_the_file(whole):
    costs = bench(Bundle.load(whole.bundle), seconds=0).costs
    assert [cost.name for cost in costs if cost.microseconds] == ["onnx", "window.onnx"]


def test_a_run_alone_teaches_a_student_that_is_an_ordinary_bundle(whole, student):
    assert student.teacher == {
        "kind": "ipd",
        "accuracy": whole.float_accuracy,
        "parameters": whole.parameters,
    }
    assert student.streams and student.int8_accuracy > 0.9
    assert Recognizer(student.bundle).engine == "native"
    assert Bundle.load(student.bundle).about["teacher"] == student.teacher
    assert f"that teacher | {whole.float_accuracy:.1%}" in (student.bundle / "README.md").read_text()


def test_evaluate_scores_the_models_that_export_wrote(run, whole, student, tmp_path):
    both = evaluate_trained(run, int8=True, diagnose=True)
    assert (both.accuracy, both.summary()["teacher_accuracy"]) == (
        student.int8_accuracy,
        whole.float_accuracy,
    )
    write_report(both, tmp_path / "student.html", "A student")
    assert "Its teacher" in (tmp_path / "student.html").read_text()
    for model in run, whole.bundle:
        result = evaluate_trained(model, DATA, diagnose=True)
        assert (result.accuracy, result.new_wearers) == (whole.float_accuracy, True)
        assert bool(result.folds[0].diagnostics.points) == (model is run)
        write_report(result, tmp_path / "whole.html", "A teacher")
        assert "measure its student" in (tmp_path / "whole.html").read_text()


def test_a_budget_sizes_the_student_and_leaves_the_teacher(run, student, tmp_path):
    budget = Budget(flash="20K")
    assert budget.excess(estimate(Bundle.load(student.bundle)))
    small = export(run, tmp_path / "small", int8=True, budget=budget)
    assert not budget.excess(estimate(Bundle.load(small.bundle)))
    options, _ = fit_to_budget(DATA, replace(OPTIONS, holdout=("p4",)), budget)
    assert options.width == OPTIONS.width
    fold = cross_validate(DATA, options, int8=True, diagnose=True).folds[0]
    assert fold.diagnostics.cost.parameters == small.parameters
    assert fold.teacher_accuracy is not None
    with pytest.raises(EdgeharError, match="Add --int8"):
        export(run, tmp_path / "float", budget=budget)
