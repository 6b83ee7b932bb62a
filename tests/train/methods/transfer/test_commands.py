"""`rank`, `train` and `export` on a study's own files: one for each placement, partly labelled."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from edgehar import Recognizer
from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.cli.app import app
from edgehar.data import Dataset, Recording
from edgehar.evaluate import rank_placements
from edgehar.train import TrainOptions
from tests.placements import keeping, worn
from tests.wearers import CHANNELS, CLASSES

DATA = worn()
PLACES = {"right_wrist": 0, "left_wrist": 6, "hip": 12}
QUICK = "--epochs", 3, "--width", 0.3, "--window", 0.64


def edgehar(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def study(folder, hip_every=1, hip_late=0):
    """Each activity lasts 6.4 s, of which the first 4 are labelled."""
    for person in DATA.people:
        samples = np.concatenate([r.samples for r in DATA.recordings if r.person == person])
        (folder / person).mkdir(parents=True)
        for place, first in PLACES.items():
            every, late = (hip_every, hip_late) if place == "hip" else (1, 0)
            rows = np.c_[1_700_000_000 + late + np.arange(len(samples)) / 50, samples[:, first : first + 6]]
            header = ",".join(["time", *CHANNELS])
            np.savetxt(
                folder / person / f"{place}.csv", rows[::every], "%.4f", ",", header=header, comments=""
            )
        spans = "".join(f"{6.4 * n:.1f},{6.4 * n + 4:.1f},{name}\n" for n, name in enumerate(CLASSES))
        (folder / person / "labels.csv").write_text("start,end,label\n" + spans)
    return folder


def test_a_study_trains_and_exports_a_bundle_that_reads_only_the_target(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = study(tmp_path / "study", hip_every=2)
    edgehar("train", "--model", "ipd", "--data", data, "--target", "Right Wrist", *QUICK)
    result = json.loads(edgehar("export", "--model", "ipd", "--int8", "--json"))
    assert result["int8_accuracy"] > 0.8
    assert len({check["runtime"] for check in result["checks"]}) >= 3
    recognizer = Recognizer("ipd-int8")
    assert recognizer.channels == tuple(f"right_wrist.{channel}" for channel in CHANNELS)
    assert recognizer.push(DATA.recordings[-1].samples[:, :6])[-1].label == "fast"


def test_rank_lists_the_sources_of_a_target_nearest_first_and_draws_them(tmp_path):
    pytest.importorskip("matplotlib")
    flags = "--data", study(tmp_path / "study"), "--target", "right_wrist", "--plot", tmp_path / "rank.svg"
    near, far = json.loads(edgehar("rank", *flags, "--json"))["sources"]
    assert (near["placement"], far["placement"]) == ("hip", "left_wrist")
    assert near["low"] <= near["ipd"] <= near["high"] < far["low"]
    assert "left_wrist" in (tmp_path / "rank.svg").read_text()


def test_placements_that_never_overlap_in_time_are_refused(tmp_path):
    with pytest.raises(EdgeharError, match="overlap"):
        edgehar("rank", "--data", study(tmp_path, hip_late=3600))


def test_training_flags_are_refused_unless_rank_trains():
    with pytest.raises(EdgeharError, match="--epochs is for training"):
        edgehar("rank", "--data", "demo", "--epochs", 3)


def test_accuracy_finds_the_placement_that_feels_the_activity():
    data = keeping(DATA, lambda name: name.startswith(("head", "hip")))
    options = TrainOptions(epochs=3, width=0.3, window=0.64, holdout=("p4",))
    best, worst = rank_placements(data, options, accuracy=True).summary()["accuracies"]
    assert (best["placement"], worst["placement"]) == ("hip", "head")
    assert best["accuracy"] > 0.8 > 0.6 > worst["accuracy"]


@pytest.mark.parametrize("distance", ["dtw", "euclidean"])
@pytest.mark.parametrize("column", [0, 8, 21])
def test_one_spike_changes_neither_the_order_nor_the_distances(column, distance):
    samples = DATA.recordings[0].samples.copy()
    samples[40, column] = 1e4
    spiked = Dataset((replace(DATA.recordings[0], samples=samples), *DATA.recordings[1:]))
    clean, found = (
        rank_placements(data, TrainOptions(target="right_wrist"), distance=distance).sources("right_wrist")
        for data in (DATA, spiked)
    )
    assert list(found) == list(clean)
    for name in "left_wrist", "head":
        assert found[name].ipd == pytest.approx(clean[name].ipd, rel=0.01)


def test_distances_are_over_the_channels_that_every_placement_has():
    with pytest.warns(InputWarning, match="Not every placement has gyro_x"):
        ranking = rank_placements(keeping(DATA, lambda name: not name.startswith("hip.gyro")))
    assert ranking.channels == CHANNELS[:3] and len(ranking.distances) == 12
    with pytest.raises(EdgeharError, match="No channel is at every placement: hip has acc_x"):
        rank_placements(DATA.select(["hip.acc_*", "head.gyro_*"]))
    with pytest.raises(EdgeharError, match=r"two or more placements.*only one: hip"):
        rank_placements(DATA.select(target="hip"))


def test_numbered_channels_without_labels_rank_as_placements():
    base = np.random.default_rng(0).normal(size=(2, 400))
    samples = np.stack([base[0], base[1], base[0] + 0.1 * base[1]], axis=1)
    data = Dataset((Recording(samples, ("rss_1", "rss_2", "rss_3"), 8),))
    assert list(rank_placements(data, distance="euclidean").sources("rss_1")) == ["rss_3", "rss_2"]
    assert data.select(target="rss_2").channels == ("rss_2",)
