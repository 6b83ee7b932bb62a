import json

import numpy as np
import pytest
from typer.testing import CliRunner

from edgehar.base.errors import EdgeharError
from edgehar.cli.app import app
from tests.data.samples import HEADER, IMU, G, clean, lines_of, motion, write

TIMES = np.arange(400) / 50


def inspect(*arguments):
    return CliRunner().invoke(app, ["inspect", *map(str, arguments)], catch_exceptions=False)


def test_json_describes_the_file_as_read_in_our_units_and_signs(tmp_path):
    path = write(tmp_path / "take.csv", "ax,ay,az", lines_of(None, -motion(TIMES)[:, :3] / G))
    found = json.loads(inspect(path, "--json", "--rate", 104, "--signs", "ios").stdout)
    assert (found["samples"], found["rate_hz"], found["gravity"], found["warnings"]) == (400, 104, True, [])
    assert found["first_sample"] == pytest.approx(
        dict(zip(IMU[:3], motion(TIMES)[0], strict=False)), abs=1e-3
    )


def test_the_screen_shows_each_guess_and_keeps_labels_as_text(tmp_path):
    rows = [f"{row},[red]\x1b[2Jx" for row in lines_of(TIMES * 1000, motion(TIMES) / [G, G, G, 1, 1, 1])]
    shown = inspect(write(tmp_path / "take.csv", HEADER + ",label", rows)).stdout
    assert "in g (gravity reads" in shown and "taken as ms" in shown
    assert "[red]" in shown and "\x1b" not in shown


def test_a_data_set_shows_minutes_by_person_and_class(tmp_path):
    clean(tmp_path / "ann/walk/1.csv", seconds=6)
    clean(tmp_path / "bo/sit/1.csv", seconds=12, size=0.3)
    assert json.loads(inspect(tmp_path, "--json").stdout)["minutes"] == {
        "ann": {"walk": 0.1},
        "bo": {"sit": 0.2},
    }
    assert "0.20" in inspect(tmp_path).stdout


@pytest.mark.parametrize("source", ["data", "data/ann/$_walk^$/1.csv"])
def test_a_plot_names_what_it_draws(tmp_path, source):
    pytest.importorskip("matplotlib")
    clean(tmp_path / "data/ann/$_walk^$/1.csv")
    inspect(tmp_path / source, "--plot", tmp_path / "signals.svg")
    assert all(word in (tmp_path / "signals.svg").read_text() for word in ("acc_x", "_walk^", "seconds"))


@pytest.mark.parametrize(
    "flag",
    [
        ("--plot", "take.csv"),
        ("--acc-unit", "furlongs"),
        ("--rate", "0"),
        ("--signs", "nokia"),
        ("--encoding", "hex"),
        ("--axes", "x,x,y"),
    ],
)
def test_a_bad_flag_is_refused_with_its_value(tmp_path, flag):
    with pytest.raises(EdgeharError, match=flag[1]):
        inspect(clean(tmp_path / "take.csv"), *flag)
