import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from edgehar import EdgeharError, InputWarning
from edgehar.pipeline import write_app
from edgehar.runtime.bundle import Bundle

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_released_bundle_gives_a_site_whose_every_file_is_kept_for_offline(tmp_path):
    made = write_app(FIXTURES / "bundle-v1.zip", "web", tmp_path / "site")
    assert (made.folder / "model.edgehar").read_bytes() == Bundle.load(FIXTURES / "bundle-v1.zip").model_file
    listed = re.search(r"FILES = \[(.*?)\]", (made.folder / "offline.js").read_text(), re.DOTALL)[1]
    assert set(re.findall(r'"(.*?)"', listed)) == {"./", *made.files} - {"offline.js"}
    assert made.total_bytes == sum((made.folder / name).stat().st_size for name in made.files)


def test_the_title_stays_text(tmp_path):
    title = '</title><script>"$x ходьба'
    site = write_app("everyday", "web", tmp_path / "site", title=title).folder
    assert "<h1>&lt;/title&gt;&lt;script&gt;&quot;$x ходьба</h1>" in (site / "index.html").read_text("utf-8")
    assert json.loads((site / "app.webmanifest").read_bytes())["name"] == title


def test_an_app_is_replaced_unless_it_was_edited(tmp_path):
    write_app("everyday", "web", tmp_path / "site")
    style = write_app("everyday", "web", tmp_path / "site").folder / "style.css"
    style.write_text("mine")
    with pytest.raises(EdgeharError, match=r"style\.css has been edited"):
        write_app("everyday", "web", tmp_path / "site")
    assert style.read_text() == "mine"


@pytest.mark.parametrize(
    ("bundle", "platform", "words"),
    [("everyday", "android", "Use one of: web"), (FIXTURES / "bundle-v1-whole.zip", "web", "whole windows")],
)
def test_what_no_app_can_be_made_of_is_refused_and_nothing_is_written(tmp_path, bundle, platform, words):
    with pytest.raises(EdgeharError, match=words):
        write_app(bundle, platform, tmp_path / "site")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"channels": ("acc_x", "acc_y", "emg_1")}, "one accelerometer"),
        ({"channels": ("hip.acc_x", "hip.acc_y", "arm.acc_z")}, "one accelerometer"),
        ({"rate_hz": 200.0}, "quick movement is lost"),
    ],
)
def test_a_model_that_a_phone_cannot_feed_is_doubted(tmp_path, changes, words):
    with pytest.warns(InputWarning, match=words):
        write_app(replace(Bundle.load("everyday"), **changes), "web", tmp_path / "site")


def test_a_model_for_one_named_placement_is_not(tmp_path):
    bundle = replace(Bundle.load("everyday"), channels=("hip.acc_x", "hip.acc_y", "hip.acc_z"))
    assert not write_app(bundle, "web", tmp_path / "site").doubts
