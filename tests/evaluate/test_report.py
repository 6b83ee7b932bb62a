import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from edgehar.base.errors import EdgeharError
from edgehar.cli.app import app
from edgehar.data import Dataset
from edgehar.evaluate import Comparison, Evaluation, Scores, compare, evaluate_trained, write_report
from edgehar.evaluate.report.charts import ticks
from edgehar.pipeline import export
from edgehar.train import TrainOptions, train
from tests.wearers import swings

QUICK = TrainOptions(epochs=2, preset="tiny", device="cpu")
HOSTILE = "</style><script>alert(1)</script>\"'><img src=x>&amp;"
SECTIONS = [
    *("What to try next", "Each person, worst first", "Confusion between activities"),
    *("Minutes of each activity", "Int8 and confidence", "Timeline", "Diagnostics", "On the device"),
    "To repeat this",
]


class Page(HTMLParser):
    def __init__(self, result, folder, title=""):
        super().__init__()
        self.tags, self.attributes, self.parts = [], set(), []
        write_report(result, folder / "report.html", title)
        self.source = (folder / "report.html").read_text("utf-8")
        self.feed(self.source)
        self.text = "".join(text for tag, text in self.parts if tag != "style")

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, text):
        self.parts.append((self.tags[-1] if self.tags else "", text))

    def within(self, wanted):
        return [text for tag, text in self.parts if tag == wanted]


@pytest.fixture(scope="module")
def run():
    return train(swings(), QUICK)


@pytest.fixture(scope="module")
def evaluation(run):
    return evaluate_trained(run, swings(), diagnose=True)


def with_people(evaluation, accuracies, windows=60):
    """The same diagnostics, with made-up answers in which `brisk` is taken for `fast`."""
    labels = np.tile(np.arange(windows) * 2 // windows, len(accuracies))
    wrong = np.concatenate([np.arange(windows) >= accuracy * windows for accuracy in accuracies])
    people = np.repeat([f"p{number}" for number in range(len(accuracies))], windows)
    scores = Scores(labels, labels + wrong, people, confidence=np.float32(1 - 0.5 * wrong))
    scores = replace(scores, seconds=np.full(len(labels), 2.0))
    return replace(evaluation, folds=(replace(scores, diagnostics=evaluation.folds[0].diagnostics),))


def test_the_verdict_comes_first_and_the_advice_next(evaluation, tmp_path):
    page = Page(evaluation, tmp_path)
    assert page.within("h1") == [
        f"The model is right {evaluation.accuracy:.1%} of the time on one person it has never seen"
    ]
    assert page.within("h2") == SECTIONS
    assert {"Float against int8", "Reliability", "With a dead channel", "Stationarity"} < {*page.within("h3")}
    assert "nan" not in page.source


def test_thirty_people_make_a_small_file_that_fetches_nothing(evaluation, tmp_path):
    page = Page(with_people(evaluation, np.linspace(1, 0.6, 30), 5000), tmp_path)
    assert len(page.source) < 200_000
    assert not page.attributes & {"src", "href", "xlink:href", "srcset"}
    assert not any(word in page.source for word in ("url(", "@import", "<script", "//"))
    worst, *rows = (name for name in page.within("span") if name[1:].isdigit())
    assert (worst, rows) == ("p29", [f"p{29 - n}" for n in range(30)])


def test_a_paper_finds_its_minutes_kappa_command_and_seed(evaluation, tmp_path):
    made = replace(with_people(evaluation, [1, 0.9, 0.8]), command="edgehar evaluate --seed 7", seed=7)
    page = Page(made, tmp_path)
    cells = page.within("td")
    assert cells[cells.index("−0.20") - 2 :][:4] == ["1.00", "0.80", "−0.20", "−0.59 to +0.19"]
    assert "1.00 / 0.60" in cells and f"Cohen's kappa{made.kappa:.3f}" in page.text
    assert "the seed 7." in page.text and made.command in page.within("code")


def test_a_sample_of_windows_gives_no_minutes(run, tmp_path):
    sampled = evaluate_trained(run)
    assert sampled.summary()["minutes"] is None
    assert "Minutes cannot be added up" in Page(sampled, tmp_path).text


def test_labels_stay_text(evaluation, tmp_path):
    made = with_people(evaluation, [1, 1, 0.5])
    fold = made.folds[0]
    found = replace(fold.diagnostics, channels=[HOSTILE + name for name in fold.diagnostics.channels])
    fold = replace(fold, people=np.char.add(HOSTILE, fold.people), diagnostics=found)
    made = replace(made, classes=(HOSTILE, "a\u202eb\ud800", HOSTILE * 2), folds=(fold,))
    page = Page(Comparison({HOSTILE: (made,), HOSTILE * 2: (made,)}), tmp_path, HOSTILE)
    assert not {"script", "img"} & set(page.tags) and page.tags.count("style") == 1
    assert page.within("title")[0] == HOSTILE
    assert r"a\u202eb\ud800" in page.text and f"person {HOSTILE}p2" in page.text


def test_the_advice_follows_the_figures(evaluation, tmp_path):
    def advice(accuracies, **changes):
        made = with_people(evaluation, accuracies)
        healthy = {"unharmed": 1, "dead": [1] * 6, "noisy": [1] * 3, "turned": [1] * 5, "precisions": None}
        found = replace(
            made.folds[0].diagnostics, **healthy | {"groups": {"training": 1, "test": 1}} | changes
        )
        made = replace(made, folds=(replace(made.folds[0], diagnostics=found),))
        return Page(made, tmp_path).text.partition("What to try next")[2].partition("Each person, worst")[0]

    assert advice([1] * 5).startswith("Nothing here stands out")
    poor = advice([1, 1, 0.5, 1])
    assert "recordings of p2" in poor[:40] and "Separate" not in poor
    assert "Separate brisk from fast" in advice([0.7] * 4)
    assert "up to 30° costs 20.0 points" in advice([1] * 5, turned=[1, 0.8, 0.5, 0.4, 0.3])
    assert "failure of acc_z" in advice([1] * 5, dead=[1, 1, 0.2, 1, 1, 1])
    assert "Int8 loses 4.0" in advice([1] * 5, precisions={"float": 1, "int8": 0.96, "changed": 0.04})
    assert "falls by 30.0 points" in advice([1] * 5, groups={"training": 1, "test": 0.7})


def test_a_comparison_claims_a_lead_only_where_the_people_show_one(evaluation, tmp_path):
    def verdict(other):
        models = {"b": (with_people(evaluation, other),), "a": (with_people(evaluation, [1, 0.9, 0.8]),)}
        page = Page(Comparison(models), tmp_path)
        assert "Accuracy against flash" in page.within("h3")
        return page.within("h1")[0]

    assert verdict([0.9, 0.8, 0.7]) == "a is the most accurate, at 90.0%, 10.0 points ahead of b"
    assert verdict([0.6, 1, 0.8]) == "a is the most accurate, at 90.0%, but not clearly ahead of b"


def test_known_wearers_and_bare_scores_are_reported_as_such(tmp_path):
    scores = Scores(np.array([0, 1]), np.array([0, 1]), np.array(["", ""]))
    page = Page(Evaluation(("a", "b"), (scores,), int8=False, new_wearers=False), tmp_path)
    assert "expect less on new wearers" in page.text and "Diagnostics" not in page.within("h2")


def test_a_bundle_is_diagnosed_with_the_people_it_names_and_costs_what_the_run_said(
    run, evaluation, tmp_path
):
    export(run, tmp_path / "bundle", int8=True)
    result = evaluate_trained(tmp_path / "bundle", swings(), diagnose=True)
    found = result.folds[0].diagnostics
    assert found.cost == evaluation.folds[0].diagnostics.cost
    assert list(found.groups) == ["training", "validation", "test"]
    assert Page(result, tmp_path).within("h2") == SECTIONS


def test_a_model_that_cannot_be_exported_is_compared_without_a_cost(tmp_path):
    channels = tuple(f"{place}.acc_{axis}" for place in ("arm", "leg") for axis in "xyz")
    options = replace(QUICK, epochs=1, target="arm", holdout="p3", window=0.4)
    whole = replace(options, kind="ipd", backbone="lstm", transfer="none")
    result = compare(swings(3, (200, 200), channels), {"lstm": whole, "phaser": options})
    assert {row["model"] for row in result.summary()["models"] if row["flash_bytes"]} == {"phaser"}
    assert "Accuracy against flash" in Page(result, tmp_path).within("h3")
    assert "measure its student" in Page(result.pooled("lstm"), tmp_path).text


@given(st.floats(0, 1e4), st.floats(0, 1e4))
def test_an_axis_covers_its_values_with_a_few_ticks(low, length):
    marks = ticks(low, low + length)
    assert 2 <= len(marks) <= 7 and marks[0] <= low + 1e-4 and marks[-1] >= low + length - 1e-4


@pytest.fixture
def command(monkeypatch, tmp_path):
    """Runs a command line on three made-up people."""
    monkeypatch.chdir(tmp_path)
    data = Dataset(swings(3, (300, 300)).recordings, "swings")
    for module in "edgehar.data", "edgehar.pipeline.inputs":
        monkeypatch.setattr(f"{module}.load_dataset", lambda *_, **__: data)
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout


def test_compare_gives_evaluates_figures_and_a_second_call_trains_nothing(command, tmp_path, monkeypatch):
    flags = "--epochs 1 --folds 2 --json"
    line = f"compare --models fcn --presets tiny --seeds 2 --workers 1 --report out/study.html {flags}"
    first = json.loads(command(line))
    single = json.loads(command(f"evaluate --model fcn --preset tiny --seed 1 --report one.html {flags}"))
    assert first["models"][0]["model"] == "fcn tiny"
    assert first["models"][0]["seeds"][1] == single["accuracy"]
    lines = list(map(json.loads, (tmp_path / "runs/compare.jsonl").read_text().splitlines()))
    assert [line["settings"]["options"]["seed"] for line in lines] == [0, 0, 1, 1]
    assert all(
        "With noise" in (tmp_path / name).read_text("utf-8") for name in ("out/study.html", "one.html")
    )
    monkeypatch.setattr("edgehar.evaluate.folds.train_prepared", None)
    assert json.loads(command(line)) == first
    assert "fcn tiny" in command(line.removesuffix("--json"))


@pytest.mark.parametrize("kinds", ["phaser,fcn", "fcn,phaser"])
def test_a_flag_for_one_kind_leaves_the_others_alone_in_any_order(command, monkeypatch, kinds):
    def stop(dataset, models, **_):
        raise LookupError({name: options.without for name, options in models.items()})

    monkeypatch.setattr("edgehar.pipeline.comparing.compare", stop)
    with pytest.raises(LookupError) as stopped:
        command(f"compare --models {kinds} --without raw --workers 1")
    assert stopped.value.args[0] == {"phaser": ("raw",), "fcn": ()}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare --models phaser,nope", "no model 'nope'"),
        ("compare --models ,", "--models names nothing"),
        ("compare --presets tiny,large --width 2", "same choice"),
        ("compare --targets wrist", "no placement 'wrist'"),
        ("compare --seeds 0", "--seeds is how many"),
        ("compare --holdout nobody", "no person 'nobody'"),
        ("compare --workers 2 --device cuda:1", "GPU of its own"),
        ("compare --out .", "is a folder"),
        ("compare --report data.csv", "one HTML file"),
        ("evaluate --report .", "one HTML file"),
        ("evaluate --model . --workers 2", "--workers would do nothing"),
        ("evaluate --model . --classes slow", "name them with --data"),
    ],
)
def test_a_mistake_is_refused_before_any_training(command, monkeypatch, line, message):
    monkeypatch.setattr("edgehar.evaluate.folds.train_prepared", None)
    with pytest.raises(EdgeharError, match=message):
        command(line)
