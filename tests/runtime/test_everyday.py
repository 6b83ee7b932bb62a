"""The built-in model. benchmarks/everyday measures its accuracy."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from edgehar import InputWarning, Recognizer
from edgehar.data import Dataset, Recording
from edgehar.data.rotations import uniform_rotations
from edgehar.pipeline import calibrate, export_model
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.source import EVERYDAY_FOLDER
from edgehar_export.known import replay
from edgehar_firmware.estimate import estimate
from tools.everyday.made_up import with_made_up_signal

TURNS = uniform_rotations(12, np.random.default_rng(0))
NOISE = np.random.default_rng(0).normal(0, 0.03, (1200, 3))
RESTING = NOISE + np.array([0, 0, 9.81])
TIME = np.arange(1200) / 20

pytestmark = pytest.mark.filterwarnings("error::edgehar.InputWarning")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def activities(samples, bundle="everyday", **keywords):
    return [prediction.activity for prediction in Recognizer(bundle, **keywords).push(samples)]


def shipped_files():
    return {path.name: path.read_bytes() for path in EVERYDAY_FOLDER.iterdir()}


def test_it_is_small_enough_for_the_package_and_for_a_cortex_m4():
    bundle = Bundle.load("everyday")
    assert bundle.classes == ("still", "walking", "running", "stairs", "background")
    assert bundle.graph.is_int8
    assert sum(map(len, shipped_files().values())) < 1_000_000
    footprint = estimate(bundle)
    assert footprint.flash_bytes <= 40 * 1024
    assert footprint.state_bytes + footprint.stack_bytes <= 5 * 1024


@pytest.mark.parametrize("turn", TURNS)
def test_a_sensor_at_rest_is_still_any_way_up_without_a_warning(turn):
    assert set(activities(RESTING @ turn)) == {"still"}


def test_a_real_walk_is_walking_any_way_up_and_its_steps_are_counted(shared):
    walks = np.load(shared / "data" / "motion" / "oxford_steps.npz")
    number = list(walks["subject"]).index("p04")  # who is not among its training people
    samples = walks["samples"][slice(*walks["offsets"][number : number + 2])] * walks["scale"]
    for turn in TURNS:
        made = Recognizer("everyday", rate_hz=50).push(samples @ turn)
        assert np.mean([prediction.activity == "walking" for prediction in made]) > 0.9
        assert max(prediction.count for prediction in made) == pytest.approx(walks["steps"][number], rel=0.05)


def test_the_signal_that_it_ships_with_is_made_up_and_rests_walks_and_runs():
    bundle = Bundle.load("everyday")
    samples = replay(bundle)
    np.testing.assert_allclose(samples, replay(with_made_up_signal(bundle)), atol=1e-5)
    assert {"still", "running"} < set(activities(samples))


def test_signal_without_gravity_is_named_as_such():
    with pytest.warns(InputWarning, match="Gravity is missing"):
        activities(NOISE + np.sin(12 * TIME)[:, None])


def test_a_path_of_that_name_comes_first(bundle_path):
    Path("everyday").symlink_to(bundle_path)
    assert Recognizer("everyday").classes == Recognizer(bundle_path).classes


def test_the_command_takes_a_file_with_a_gyroscope_and_needs_no_extra():
    rows = np.c_[TIME, RESTING, NOISE[::-1]]
    np.savetxt(
        "sit.csv", rows, "%.4f", ",", header="time,acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z", comments=""
    )
    without = (
        "import sys; sys.modules.update(dict.fromkeys(['torch', 'scipy', 'onnxruntime', 'ai_edge_litert']))"
    )
    command = [sys.executable, "-c", f"{without}; from edgehar.cli.app import main; main()"]
    done = subprocess.run(
        [*command, "predict", "everyday", "sit.csv", "--json"], capture_output=True, text=True
    )
    assert "Warning" not in done.stderr
    result = json.loads(done.stdout)
    assert {prediction["activity"] for prediction in result["predictions"]} == {"still"}
    assert result["steps"] == 0


def test_export_writes_a_whole_copy_and_leaves_the_package_alone():
    before = shipped_files()
    assert export_model("everyday").bundle == Path("everyday-int8")
    assert Path("everyday-int8/c/edgehar.h").is_file()
    assert Path("everyday-int8/model.edgehar").read_bytes() == Bundle.load("everyday").model_file
    assert shipped_files() == before


def test_calibrate_adds_a_class_and_keeps_the_others():
    stirring = RESTING + 4 * np.c_[np.sin(9 * TIME), np.cos(9 * TIME), 0 * TIME]
    labels = np.zeros(600, np.int16)
    take = Recording(stirring[:600], ("acc_x", "acc_y", "acc_z"), 20, "ada", labels, ("stirring",))
    calibrate("everyday", Dataset((take,)), "ada")
    assert set(activities(stirring[600:], "ada")) == {"stirring"}
    assert set(activities(RESTING, "ada")) == {"still"}
