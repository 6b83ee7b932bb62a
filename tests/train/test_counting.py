"""`--count`, from a table of labels to the bouts that `predict` lists and the figures of `evaluate`."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from edgehar import EdgeharError, InputWarning
from edgehar.cli.app import app
from edgehar.data import Dataset, Recording, cache, load_dataset
from edgehar.data.windows import labelled_stretches
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.counting.settings import Method
from edgehar.train import TrainOptions, load_run, train
from edgehar.train.counting import fit_counting, stride_range
from edgehar.train.methods import registry
from tests.graphs import CHANNELS, SCALES
from tests.live import ACTIVITIES, doing
from tests.studies import write_recording

RATE = 50
PLAN = ("rest", 12), ("row", 20), ("rest", 12), ("walk", 20), ("rest", 12), ("row", 30), ("rest", 12)


def workout(seed, pace=1.0, sway=0.0):
    """A recording, and the rows of its table: start, end, label and count."""
    parts, rows, start = [], [], 0
    for number, (name, seconds) in enumerate(PLAN):
        parts.append(doing("sit" if name == "rest" else name, seconds, seed + number, pace=pace))
        parts[-1] += np.random.default_rng(seed + number).normal(0, sway, 6) * [1, 1, 1, 0.1, 0.1, 0.1]
        count = "" if name == "rest" else round(ACTIVITIES[name][1] * pace * seconds)
        rows.append((start, start + seconds, name, count))
        start += seconds
    return Recording(np.concatenate(parts), CHANNELS, RATE), rows


def write_gym(folder):
    """The last person is the test person, whose pace and posture lie among the others'."""
    lines = ["file,start,end,label,count"]
    for person, pace in enumerate([0.9, 1.12, 0.98, 1.06]):
        recording, rows = workout(10 * person, pace, sway=0.7 if person < 3 else 0)
        write_recording(recording, folder / f"p{person}" / "monday.csv")
        lines += [",".join(map(str, (f"p{person}/monday.csv", *row))) for row in rows]
    (folder / "labels.csv").write_text("\n".join(lines))


def one_class_each(**signals):
    """As stretches. A signal may come with its count."""
    recordings = []
    for label, given in enumerate(signals.values()):
        samples, *count = given if isinstance(given, tuple) else (given,)
        labels, counts = np.full(len(samples), label), [(0, len(samples) / RATE, n) for n in count]
        recordings.append(Recording(samples, CHANNELS, RATE, "p", labels, tuple(signals), counts=counts))
    return labelled_stretches(Dataset(recordings))


def fitted(globs, **signals):
    """The method and the seconds of a cycle, by class."""
    counting = fit_counting(globs, one_class_each(**signals), SCALES, 128)
    return {
        name: (rhythm.method, pytest.approx(counting.seconds(rhythm, RATE), rel=0.08))
        for name, rhythm in zip(signals, counting.rhythms, strict=True)
        if rhythm.method
    }


def lunges(seconds=2.4):
    """The same dip each time, leaning to the left and to the right in turn."""
    angle = 2 * np.pi * np.arange(60 * RATE) / RATE / seconds
    size, lean = 9.81 + 3 * np.sin(angle), 0.5 * np.sin(angle / 2)
    return np.c_[size * np.cos(lean), size * np.sin(lean), np.zeros((len(angle), 4))]


def test_labels_alone_give_each_class_its_method_and_pace():
    signals = {name: doing(name, 40) for name in ("walk", "run", "row")}
    assert fitted(["*"], **signals, lunge=lunges(), rest=doing("row", 40)) == {
        "walk": (Method.STEPS, 1 / 1.9),
        "run": (Method.STEPS, 1 / 2.9),
        "row": (Method.AXES, 1 / 0.6),
        "lunge": (Method.MAGNITUDE, 2.4),
    }


def test_slow_sets_do_not_set_the_pace_by_lasting_longer():
    sets = [doing("row", 20 / pace, pace=pace) for pace in (1, 1, 1, 0.5, 0.5)]
    assert fitted(["row"], row=np.concatenate(sets)) == {"row": (Method.AXES, 1 / 0.6)}


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
@pytest.mark.parametrize(
    ("options", "steps", "degrees"),
    [
        ({}, 2000, 35),
        ({"count": "walk"}, 2000, 35),
        ({"count": "row0"}, 2000, 55),
        ({"count": "*"}, 3000, 55),
        ({"count": "*", "epochs": 2}, 40, 55),
        ({"count": "*", "epochs": 2, "preset": "paper", "kind": "fcn"}, 40, 0),
    ],
)
def test_only_repetitions_make_training_longer_and_its_turns_wider(monkeypatch, options, steps, degrees):
    tasks = []

    def untrained(task):
        tasks.append(task)
        return registry.starting_model(task), [0.0]

    monkeypatch.setattr(registry, "train_model", untrained)
    rows = {f"row{number}": doing("row", 30, number) for number in range(6)}
    train(one_class_each(**rows, walk=doing("walk", 30)).dataset, TrainOptions(**options))
    assert [(task.steps, task.recipe.augmentation.degrees) for task in tasks] == [(steps, degrees)]


def test_a_known_count_says_what_a_cycle_is():
    assert fitted(["lunge"], lunge=lunges(1.2)) == {"lunge": (Method.AXES, 2.4)}
    assert fitted(["lunge"], lunge=(lunges(1.2), 50)) == {"lunge": (Method.MAGNITUDE, 1.2)}


@pytest.mark.parametrize(
    "name", ["walking", "Walk Up", "downstairs", "jogging", "run_fast", "treadmill_flat"]
)
def test_these_names_are_ways_of_walking(name):
    assert stride_range(name)


@pytest.mark.parametrize("name", ["crunch", "trunk_twist", "walking_lunge", "step_ups", "squat"])
def test_these_names_are_not(name):
    assert not stride_range(name)


def test_a_class_without_a_rhythm_is_left_out_with_a_warning_unless_it_is_the_only_one():
    fidget = np.random.default_rng(0).normal(0, 2, (2000, 6))
    with pytest.warns(InputWarning, match="fidget is not counted"):
        assert list(fitted(["*"], fidget=fidget, row=doing("row", 40))) == ["row"]
    with pytest.warns(InputWarning), pytest.raises(EdgeharError, match="no class whose movement repeats"):
        fitted(["fidget"], fidget=fidget)


def test_steps_without_gravity_are_warned_of():
    samples = doing("walk", 40)
    with pytest.warns(InputWarning, match="gravity"):
        assert fitted(["walk"], walk=samples - samples.mean(axis=0))["walk"][0] == Method.AXES


@pytest.mark.parametrize(
    ("glob", "message"), [("sqat", "no class matches 'sqat'. Found: row"), ("background", "never")]
)
def test_a_class_that_cannot_be_counted_is_refused(glob, message):
    with pytest.raises(EdgeharError, match=message):
        fitted([glob], row=doing("row", 20), background=doing("sit", 20))


def counts_read(folder, title, cell, cut=False):
    recording, _ = workout(0)
    write_recording(recording, folder / "ann" / "monday.csv")
    if cut:
        lines = (folder / "ann" / "monday.csv").read_text().splitlines()
        (folder / "ann" / "monday.csv").write_text("\n".join(lines[:1000] + lines[1250:]))
    (folder / "labels.csv").write_text(f"start;end;label;{title}\n12;32;row;{cell}\n44;64;walk;38\n")
    return load_dataset(folder)


@pytest.mark.parametrize(
    ("title", "cell", "count"),
    [
        ("count", "12", 12),
        ("Reps", " 12,0", 12),
        ("Step count", "1,200", 1200),
        ("steps", "1\u202f200", 1200),
        ("repetitions", "12.0", 12),
        ("count", "12.000", 12),
        ("count", "12.000000", 12),
    ],
)
def test_counts_are_read_as_people_write_them_and_outlast_resampling_and_the_cache(
    tmp_path, title, cell, count
):
    dataset = counts_read(tmp_path / "gym", title, cell).at_rate(25)
    cache.write(tmp_path, dataset)
    assert cache.fetch(tmp_path, "")[0].recordings[0].counts == ((12, 32, count), (44, 64, 38))


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
def test_a_point_marks_thousands_where_the_span_is_long_enough_for_them(tmp_path):
    (tmp_path / "ann").mkdir()
    rows = (f"{row / 10},0,{row % 7 / 7},{9 + row % 5 / 3}\n" for row in range(6000))
    (tmp_path / "ann/walk.csv").write_text("time,acc_x,acc_y,acc_z\n" + "".join(rows))
    (tmp_path / "labels.csv").write_text("file;start;end;label;steps\nann/walk.csv;0;590;walk;1.000\n")
    assert load_dataset(tmp_path).recordings[0].counts[0].cycles == 1000


def test_a_count_that_is_no_whole_number_is_pointed_out_and_left_out(tmp_path):
    with pytest.warns(InputWarning, match="no whole number in lines 2"):
        assert counts_read(tmp_path, "count", "10-12").recordings[0].counts == ((44, 64, 38),)


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
def test_the_count_of_a_span_with_a_gap_in_it_is_left_out(tmp_path):
    recordings = counts_read(tmp_path, "count", "12", cut=True).recordings
    assert [known.cycles for recording in recordings for known in recording.counts] == [38]


def edgehar(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in line else result.stdout


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
def test_a_gym_tracker_from_recordings_to_bouts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_gym(tmp_path / "gym")
    edgehar("train --data gym --count row,w* --preset tiny --epochs 12 --out run")
    edgehar("export --model run --int8 --out tracker")
    bundle = Bundle.load("tracker")
    assert bundle.live.counting == load_run("run").counting is not None
    assert "| walk | steps |" in (tmp_path / "tracker" / "README.md").read_text()

    with pytest.warns(InputWarning, match="For --count, train again"):
        edgehar("export --model tracker --count row --out again")
    assert Bundle.load("again").live.counting == bundle.live.counting

    predicted = edgehar("predict tracker gym/p3/monday.csv --json")
    wanted = [row for row in workout(30, 1.06)[1] if row[3]]
    assert [(bout["start"], bout["end"], bout["label"], bout["count"]) for bout in predicted["bouts"]] == [
        (pytest.approx(start, abs=2.5), pytest.approx(end, abs=2.5), label, pytest.approx(count, abs=1))
        for start, end, label, count in wanted
    ]
    assert predicted["steps"] == predicted["bouts"][1]["count"]
    assert f"Steps: {predicted['steps']}" in edgehar("predict tracker gym/p3/monday.csv")

    counts = edgehar("evaluate --model tracker --data gym --report report.html --json")["counts"]
    assert "Within one" in (tmp_path / "report.html").read_text()
    assert (counts["bouts"], counts["named_and_within_one"], counts["false_cycles_per_hour"]) == (3, 1, 0)
    table = tmp_path / "gym" / "labels.csv"
    table.write_text(table.read_text().replace("p3/monday.csv,12,32,row,13", "p3/monday.csv,12,32,row,20"))
    table.write_text(table.read_text().replace("p3/monday.csv,44,64,walk,40", "p3/monday.csv,44,64,rest,"))
    counts = edgehar("evaluate --model tracker --data gym --json")["counts"]
    assert (counts["bouts"], counts["within_one"]) == (2, 0.5)
    assert counts["false_cycles_per_hour"] * counts["other_hours"] == pytest.approx(predicted["steps"])

    replace(bundle, live=replace(bundle.live, counting=None)).write(tmp_path / "plain")
    predicted = edgehar("predict plain gym/p3/monday.csv --json")
    assert (predicted["bouts"], predicted["events"], predicted["steps"]) == ([], [], None)
