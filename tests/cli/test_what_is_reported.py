"""What the commands must say for a user to catch a bad model or a bad capture in time."""

import json
import re

import pytest
from typer.testing import CliRunner

from edgehar import EdgeharError, InputWarning
from edgehar.cli.app import app
from tests.wearers import CHANNELS, swings

pytestmark = pytest.mark.filterwarnings("ignore:.*near ties")
QUICK = "--data", "study", "--epochs", "2", "--preset", "tiny"


def edgehar(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The files of a study, in the working folder."""
    monkeypatch.chdir(tmp_path)
    files = []
    for recording in swings().recordings:
        file = tmp_path / "study" / recording.person / recording.classes[recording.labels[0]] / "capture.csv"
        file.parent.mkdir(parents=True)
        rows = [",".join(map(str, [n / 50, *sample])) for n, sample in enumerate(recording.samples)]
        file.write_text("\n".join([",".join(["time", *CHANNELS]), *rows, ""]), "utf-8")
        files.append(file)
    return files


def merge_cells(file, line_numbers):
    lines = file.read_text("utf-8").splitlines()
    for number in line_numbers:
        lines[number - 1] = "".join(lines[number - 1].rsplit(",", 1 + number % 3))
    file.write_text("\n".join([*lines, ""]), "utf-8")


def test_export_prints_what_int8_costs_on_people_that_the_model_has_never_seen(study, tmp_path):
    printed = edgehar("export", "--int8", *QUICK, "--out", "bundle")
    about = json.loads((tmp_path / "bundle/manifest.json").read_bytes())["about"]
    before, after = about["float_accuracy"], about["int8_accuracy"]
    assert (
        f"never seen: float {before:.3f}, int8 {after:.3f} ({100 * (after - before):+.1f} points)" in printed
    )
    assert about["split"]["test"] == ["p4"] and "p4" not in about["split"]["training"]
    for check in about["checks"]:
        assert re.search(rf"{check['file']} .* {check['accuracy']:.3f}", printed)


def test_evaluate_reports_the_accuracy_with_the_sensor_turned(study):
    edgehar("train", *QUICK, "--out", "run")
    turned = json.loads(edgehar("evaluate", "--model", "run", "--data", "study", "--json"))["turned_accuracy"]
    printed = edgehar("evaluate", "--model", "run", "--data", "study")
    assert re.search(rf"With the sensor turned by up to \d+ degrees: {turned:.3f}", printed)


def test_training_names_the_bad_lines_of_a_capture(study):
    merge_cells(study[0], [30, 31, 400])
    with pytest.warns(InputWarning, match=r"capture\.csv.*lines 30, 31, 400"):
        edgehar("train", *QUICK, "--out", "run")


def test_captures_of_nothing_but_bad_lines_leave_no_model(study, tmp_path):
    for file in study:
        merge_cells(file, range(2, 602))
    with pytest.raises(EdgeharError, match=r"capture\.csv"):
        edgehar("export", "--int8", *QUICK)
    assert [path.name for path in tmp_path.iterdir()] == ["study"]
