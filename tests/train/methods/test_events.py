"""From any sort of label to a bundle that reports each moment once, and what bad input is told."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edgehar import EdgeharError, InputWarning, Recognizer
from edgehar.data import Dataset
from edgehar.evaluate import cross_validate, evaluate_trained, write_report
from edgehar.evaluate.shares import poisson_interval, wilson_interval
from edgehar.pipeline import export
from edgehar.runtime.bundle import Bundle
from edgehar.train import TrainOptions, load_run, train
from edgehar.train.prepare import prepare
from edgehar_calib import fit_to_wearer
from edgehar_export.readying import readied
from tests.knocks import RATE, knocks, with_moment
from tests.live import doing

pytestmark = pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
QUICK = TrainOptions(events="bump", preset="tiny", epochs=8)


def reported(recognizer, samples):
    recognizer.reset()
    return [(p.event, p.time) for p in recognizer.push(samples) if p.event]


def a_day_with(*names):
    """A new wearer walks, with one moment every ten seconds."""
    samples = doing("walk", 10 * len(names) + 10, 77, RATE)
    for number, name in enumerate(names, 1):
        samples = with_moment(samples, name, 10 * number, np.random.default_rng(number))
    return samples, [(name, pytest.approx(10 * n + 1.5, abs=1.5)) for n, name in enumerate(names, 1)]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A run with two events and two activities, and its int8 bundle."""
    folder = tmp_path_factory.mktemp("events")
    train(
        knocks(moments=("bump", "twist"))[0], replace(QUICK, events="bump,twist", epochs=15), folder / "run"
    )
    export(folder / "run", folder / "bundle", int8=True)
    return folder


@pytest.mark.parametrize("style", ["time", "file"])
def test_moments_are_learnt_from_their_own_recordings_with_no_other_label(style):
    run = train(knocks(style, states=())[0], QUICK)
    samples, wanted = a_day_with("bump", "bump", "bump")
    assert (run.classes, run.mounting) == (("bump", "background"), "either-side")
    assert reported(Recognizer(readied(run, int8=False)), samples) == wanted


@pytest.mark.parametrize("engine", ["native", "numpy", "onnx", "tflite"])
def test_every_engine_reports_events_while_the_activity_goes_on(mixed, engine):
    samples, wanted = a_day_with("bump", "twist", "bump")
    recognizer = Recognizer(mixed / "bundle", engine)
    assert reported(recognizer, samples) == wanted
    assert np.mean([p.label == "walk" for p in Recognizer(mixed / "bundle", engine).push(samples)]) > 0.9


def test_the_card_has_the_scores_and_the_limits_and_no_file_names(mixed):
    card = (mixed / "bundle/README.md").read_text("utf-8")
    assert "| 4 of 4 | 0 in " in card
    assert "Acted falls are not real ones" in card and "not a medical device" in card
    assert "strongest_false_alarms" not in (mixed / "bundle/manifest.json").read_text("utf-8")


def test_evaluate_counts_what_a_recognizer_reports_and_names_what_set_it_off(mixed, tmp_path):
    dataset = knocks(moments=("bump", "twist"), people=2, seed=5)[0]
    samples = a_day_with("bump", "bump")[0]
    labels = np.full(len(samples), dataset.classes.index("walk"))
    unmarked = replace(dataset.recordings[0], samples=samples, labels=labels, name="<b>.csv")
    dataset = Dataset([*dataset.recordings, unmarked]).renamed("walk=stroll")
    result = evaluate_trained(mixed / "bundle", dataset, diagnose=True)
    bump = json.loads(json.dumps(result.summary()))["events"]["bump"]
    assert (bump["caught"], bump["missed"], bump["repeated"], bump["set_off_by"]) == (8, 0, 0, {"walk": 2})
    assert sorted(alarm["time"] for alarm in bump["strongest_false_alarms"]) == pytest.approx(
        [time for _, time in reported(Recognizer(mixed / "bundle"), samples)]
    )
    assert 0.06 < bump["hours"] < sum(recording.seconds for recording in dataset.recordings) / 3600
    assert bump["false_alarms_per_hour"] == 2 / bump["hours"] and 0 < bump["delay_seconds"] < 3
    caught = [row["caught"] for row in bump["trade_off"]]
    assert caught == sorted(caught, reverse=True) and caught[0] > caught[-1]
    write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<h1>The model catches 16 of 16 events" in page and "&lt;b&gt;.csv" in page and "<polyline" in page


def test_background_is_scored_besides_the_people_named_unless_the_model_has_seen_it(mixed):
    dataset = knocks(moments=("bump", "twist"))[0]
    daily = knocks(moments=(), people=2, seed=3)[0].as_background()
    both = dataset.joined(replace(daily, name="daily"))
    scored = evaluate_trained(mixed / "run", both, people=["p4"], background=["daily/p1", "knocks/p1"])
    alone = evaluate_trained(mixed / "run").summary()["events"]["bump"]
    bump = scored.summary()["events"]["bump"]
    assert bump["caught"] + bump["missed"] == alone["caught"] + alone["missed"] == 4
    assert (bump["hours"] - alone["hours"]) * 3600 == pytest.approx(2 * (48 - 3.6), abs=2)


def test_cross_validation_adds_up_the_folds_and_the_test_people_choose_no_threshold():
    dataset, options = knocks()[0], replace(QUICK, epochs=3)
    bump = cross_validate(dataset, options, folds=2).summary()["events"]["bump"]
    assert bump["caught"] + bump["missed"] == 16 and len(bump["thresholds"]) == 2
    louder = [replace(r, samples=r.samples * 3) if r.person > "p2" else r for r in dataset.recordings]
    other = cross_validate(Dataset(louder), replace(options, holdout="p3,p4")).summary()["events"]["bump"]
    assert other["thresholds"] == bump["thresholds"][1:]


def test_a_run_is_exported_for_another_rate_of_false_alarms_and_a_bundle_is_not(mixed, tmp_path):
    run = load_run(mixed / "run")
    unmarked = tuple(replace(one, marks=one.marks[:0]) for one in run.validation_episodes)
    run = replace(run, validation_episodes=unmarked)  # so that there are false alarms to allow
    export(run, tmp_path / "lax", false_alarms=900)
    lax, usual = Bundle.load(tmp_path / "lax"), readied(run, int8=False)
    assert lax.about["false_alarms"]["allowed_per_hour"] == 900
    assert lax.live.events[0].threshold < usual.live.events[0].threshold
    with pytest.raises(EdgeharError, match="Give --model RUN"):
        export(mixed / "bundle", tmp_path / "other", false_alarms=1)


def test_a_wildcard_counts_the_activities_and_not_the_events():
    run = train(knocks()[0], replace(QUICK, count="[bw]*", epochs=1))
    assert [name for name, own in zip(run.classes, run.counting.rhythms, strict=True) if own.method] == [
        "walk"
    ]


def test_a_model_with_events_is_not_fitted_to_a_wearer(mixed):
    with pytest.raises(EdgeharError, match="thresholds would no longer hold"):
        fit_to_wearer(mixed / "bundle", {"walk": doing("walk", 20, 1, RATE)})


@pytest.mark.parametrize(("people", "each"), [(1, 3), (3, 1)])
def test_three_examples_make_a_model_and_a_warning(people, each):
    with pytest.warns(InputWarning, match="labelled only 3 times"):
        run = train(knocks(people=people, each=each)[0], replace(QUICK, epochs=3))
    bump = evaluate_trained(run).summary()["events"]["bump"]
    assert bump["caught"] + bump["missed"] == 1


def cut_close(dataset, truth):
    """Each moment in a file of two seconds."""
    rows = {
        name: slice(round((second - 1) * RATE), round((second + 1) * RATE)) for name, second in truth.items()
    }
    return Dataset(
        replace(r, samples=r.samples[own], labels=r.labels[own])
        for r in dataset.recordings
        for own in [rows.get(r.name, slice(None))]
    )


def test_moments_in_files_shorter_than_the_window_are_found_within_other_movement():
    run = train(cut_close(*knocks("file")).renamed("bump=bump,*=background"), QUICK)
    samples, wanted = a_day_with("bump", "bump")
    assert reported(Recognizer(readied(run, int8=False)), samples) == wanted


@pytest.mark.parametrize(
    ("dataset", "changes", "said"),
    [
        (knocks()[0], {"events": "fall"}, "names 'fall', which is not one of the classes: bump, sit, walk"),
        (cut_close(*knocks("file", states=())), {}, "nothing to tell bump from.*--background"),
        (knocks(people=2, each=1)[0], {}, "labelled 2 times"),
        (knocks()[0], {"false_alarms": 0}, "above 0, as no recording can show"),
        (knocks()[0], {"events": (), "false_alarms": 1}, "name those with --events"),
        (knocks()[0], {"kind": "asam"}, "goes with --model phaser or fcn"),
    ],
)
def test_what_cannot_work_gets_one_message_that_says_what_to_do(dataset, changes, said):
    with pytest.raises(EdgeharError, match=said):
        prepare(dataset, replace(QUICK, **changes))


def test_moments_without_the_flag_are_pointed_out():
    with pytest.warns(InputWarning, match="give --events bump"):
        prepare(knocks("time")[0], TrainOptions())


def test_the_intervals_are_those_of_the_tables():
    assert poisson_interval(0) == pytest.approx((0, 3.689), abs=0.03)
    assert poisson_interval(10) == pytest.approx((4.795, 18.39), abs=0.02)
    assert wilson_interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)


def test_a_stored_run_with_events_and_counts_gives_the_reports_that_it_always_gave(tmp_path):
    fixtures = Path(__file__).parents[2] / "fixtures"
    shutil.unpack_archive(fixtures / "run-v1-moments.zip", tmp_path)
    now, then = readied(load_run(tmp_path), int8=True), Bundle.load(fixtures / "bundle-v1-moments.zip")
    assert now.live.counting == then.live.counting
    assert now.about["false_alarms"] == then.about["false_alarms"]
    samples = np.array(json.loads((fixtures / "bundle-v1-moments.json").read_bytes())["samples"], np.float32)
    assert reported(Recognizer(now), samples) == [("bump", pytest.approx(10.9, abs=0.7))]
