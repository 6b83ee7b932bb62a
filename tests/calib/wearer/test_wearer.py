import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from edgehar import EdgeharError, Recognizer, pipeline
from edgehar.data import Dataset, Recording
from edgehar.runtime.bundle import Bundle
from edgehar_calib import fit_to_wearer
from edgehar_calib.wearer.takes import wearer_windows
from edgehar_export.formats import model_files
from tests.graphs import CHANNELS
from tests.live import KNOWN, doing, trained_bundle


def limping(seconds, seed=0):
    """A walk that the model takes for something else."""
    return doing("walk", seconds, seed, pace=1.45, vigour=2.0)


def share(bundle, samples, activity, engine="auto"):
    return np.mean([p.activity == activity for p in Recognizer(bundle, engine, smooth=False).push(samples)])


def everything(seed=0):
    return {**{activity: doing(activity, 10, seed) for activity in KNOWN}, "walk": limping(10, seed)}


@pytest.mark.parametrize("int8", [True, False])
@pytest.mark.parametrize(
    "examples", [everything(), {"Walk ": [limping(5), limping(5, 1)]}], ids=["all", "one"]
)
def test_fitting_mends_the_wearers_errors_and_keeps_the_other_activities(int8, examples):
    bundle = trained_bundle(int8)
    fit = fit_to_wearer(bundle, examples)
    assert share(bundle, limping(20, 7), "walk") < 0.5 < 0.9 < share(fit.bundle, limping(20, 7), "walk")
    assert all(share(fit.bundle, doing(other, 20, 7), other) > 0.9 for other in ("sit", "run", "row"))
    assert (fit.changed, fit.added, fit.bundle.classes) == (True, (), KNOWN)
    assert fit.errors_after < fit.errors_before


@pytest.mark.parametrize("end", ["start", "end"])
def test_seconds_of_sitting_at_either_end_of_a_take_are_not_learnt_as_walking(end):
    parts = [doing("sit", 3), limping(7)] if end == "start" else [limping(8), doing("sit", 2)]
    fit = fit_to_wearer(trained_bundle(), {"walk": np.vstack(parts)})
    assert share(fit.bundle, limping(20, 7), "walk") > 0.9
    assert share(fit.bundle, doing("sit", 20, 7), "sit") == 1
    assert "The start or end of walk was unlike the rest" in fit.reason


def test_a_new_activity_is_added_in_spite_of_a_careless_start():
    fit = fit_to_wearer(trained_bundle(), {"wave": np.vstack([doing("run", 3), doing("wave", 7)])})
    assert fit.added == ("wave",)
    assert all(share(fit.bundle, doing(name, 20, 7), name) > 0.9 for name in ("wave", "run"))


def test_steady_takes_are_used_whole():
    assert "left out" not in fit_to_wearer(trained_bundle(), everything()).reason


@pytest.mark.parametrize("seed", range(8))
def test_takes_of_any_length_and_number_give_every_activity_two_halves(seed):
    random, bundle = np.random.default_rng(seed), trained_bundle()
    lengths = bundle.graph.window + random.geometric([0.5, 0.01, 0.001][seed % 3], (2, 1 + seed // 2)) - 1
    examples = {
        name: [doing(name, length / 50) for length in own] for name, own in zip(KNOWN, lengths, strict=False)
    }
    wearer = wearer_windows(bundle, examples, None)
    assert all(wearer.halves[wearer.labels == label].any(axis=0).all() for label in (0, 1))
    assert np.bincount(wearer.labels).max() < 200


def test_a_new_activity_is_added_on_every_engine_and_outlasts_the_next_fit(tmp_path):
    fit = fit_to_wearer(trained_bundle(), {"wave": doing("wave", 10)})
    assert fit.added == ("wave",)
    fit.save(tmp_path / "mine")
    again = fit_to_wearer(tmp_path / "mine", {"walk": limping(10)})
    assert again.changed
    for bundle, engine in (tmp_path / "mine", "native"), (tmp_path / "mine", "numpy"), (again.bundle, "auto"):
        assert all(share(bundle, doing(name, 20, 7), name, engine) > 0.9 for name in ("wave", "sit", "run"))


def test_everyday_movement_can_be_added_as_the_background():
    fit = fit_to_wearer(trained_bundle(), {"background": doing("wave", 10)})
    assert {(p.label, p.known) for p in Recognizer(fit.bundle).push(doing("wave", 10, 7))} == {
        ("background", False)
    }


@pytest.mark.parametrize(
    ("examples", "words"),
    [
        ({activity: doing(activity, 10) for activity in KNOWN}, "already gets all"),
        ({"sit": doing("run", 10), "run": doing("sit", 10)}, "Check their labels"),
        ({"sit": doing("run", 10), "walk": limping(10)}, "sit look like run, and have its vigour"),
        ({"row": doing("sit", 10)}, "row look like sit, and have its vigour"),
        ({"stroll": doing("walk", 10), "walk": doing("walk", 10, 1)}, "kept|nothing was added"),
    ],
)
def test_the_original_is_kept_where_fitting_would_not_help(examples, words):
    fit = fit_to_wearer(trained_bundle(), examples)
    assert fit.bundle is trained_bundle()
    assert (fit.changed, fit.added) == (False, ())
    assert any(word in fit.reason for word in words.split("|"))


def test_examples_in_other_units_and_at_another_rate_give_as_good_a_fit():
    fast = doing("walk", 10, rate_hz=100, pace=1.45, vigour=2.0) / [9.80665, 9.80665, 9.80665, 1, 1, 1]
    fit = fit_to_wearer(trained_bundle(), {"walk": fast}, rate_hz=100, units="g")
    assert share(fit.bundle, limping(20, 7), "walk") > 0.9


@pytest.mark.parametrize(
    ("examples", "message"),
    [
        ({}, "no examples"),
        ({"walk": doing("walk", 1)}, "under the model's window"),
        ({"walk": doing("walk", 10).T}, r"\[6, 500\]"),
        ({"walk": []}, "time, channel"),
        ({"walk": "fast"}, "no file or folder fast"),
        ({"walk": [["fast"] * 6] * 500}, "must be numbers"),
        ({" ": doing("walk", 10)}, "no name"),
        ({"walk": doing("walk", 10) * np.nan}, "NaN"),
        ({"walk": doing("walk", 10) / 9.81}, "in g"),
    ],
)
def test_examples_that_cannot_be_used_are_refused_with_the_cause(examples, message):
    with pytest.raises(EdgeharError, match=message):
        fit_to_wearer(trained_bundle(), examples)


def test_a_bundle_without_its_memory_is_fitted_only_to_all_of_its_activities():
    bare = replace(trained_bundle(), files={})
    with pytest.raises(EdgeharError, match="would forget"):
        fit_to_wearer(bare, {"walk": limping(10)})
    assert share(fit_to_wearer(bare, everything()).bundle, limping(20, 7), "walk") > 0.9


def test_no_file_of_the_old_model_is_carried_over():
    whole = replace(trained_bundle(), files={**trained_bundle().files, **model_files(trained_bundle())})
    assert set(fit_to_wearer(whole, everything()).bundle.files) == {"embeddings.npy"}


def wearer(*people):
    takes = {"walk": limping(10), "wave": doing("wave", 10)}
    return Dataset(
        tuple(
            Recording(samples, CHANNELS, 50, person, np.full(500, label), tuple(takes))
            for person in people
            for label, samples in enumerate(takes.values())
        )
    )


def test_calibrate_writes_every_file_afresh_and_leaves_the_original_alone(tmp_path):
    trained_bundle().write(original := tmp_path / "original")
    before = {path: path.read_bytes() for path in original.iterdir()}
    pipeline.calibrate(original, wearer("ada", "bo"), tmp_path / "mine", person="ada")
    assert {path: path.read_bytes() for path in original.iterdir()} == before
    assert all(share(tmp_path / "mine", doing("wave", 9, 7), "wave", e) > 0.9 for e in ("onnx", "tflite"))
    assert '"wave"' in (tmp_path / "mine/c/edgehar_model.c").read_text()
    card = (tmp_path / "mine/README.md").read_text("utf-8")
    assert "has not been scored" in card and "No test person" not in card
    for out, people, message in (original, ["ada"], "untouched"), (tmp_path / "x", ["ada", "bo"], "--person"):
        with pytest.raises(EdgeharError, match=message):
            pipeline.calibrate(original, wearer(*people), out)


def test_the_command_needs_only_the_base_install_and_export_adds_the_other_files_later(tmp_path):
    trained_bundle().write(tmp_path / "original")
    (folder := tmp_path / "data/ada/walk").mkdir(parents=True)
    table = np.c_[np.arange(500) / 50, limping(10)]
    np.savetxt(folder / "1.csv", table, "%.5f", ",", header=",".join(["time", *CHANNELS]), comments="")
    script = """
import sys
for name in "torch", "scipy", "safetensors", "onnx", "onnxruntime", "ai_edge_litert", "sklearn", "pandas":
    sys.modules[name] = None
from edgehar.cli.app import main
main()
"""
    command = [
        sys.executable,
        "-c",
        script,
        "calibrate",
        "original",
        "--data",
        "data",
        "--out",
        "mine",
        "--json",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["changed"]
    assert not [name for name in Bundle.load(tmp_path / "mine").files if name.endswith(("onnx", "tflite"))]
    pipeline.export(tmp_path / "mine", tmp_path / "mine")
    assert share(tmp_path / "mine", limping(20, 7), "walk", "onnx") > 0.9
    assert "embeddings.npy" in Bundle.load(tmp_path / "mine").files
