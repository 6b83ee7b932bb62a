import sys
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from xml.etree import ElementTree

import numpy as np
import pytest

from edgehar import EdgeharError
from edgehar.data import from_frame
from edgehar.evaluate import Comparison, evaluate_trained
from edgehar.pipeline import Predicted, Timeline, Trained
from edgehar.train import TrainOptions, train
from tests.wearers import swings

HOSTILE = "<img src=x>$\\oops{$\x1b&"
KINDS = "dataset", "recording", "run", "trained", "evaluation", "comparison", "timeline", "predicted"
START = datetime(2024, 3, 1, 23, 59, tzinfo=timezone(timedelta(hours=2)))


def timeline(count=5000):
    labels, names = np.arange(count) // 100 % 3, (HOSTILE, "walk", "(unknown)", "(not worn)")
    times, events = np.arange(1, count + 1) / 2, np.where(np.arange(count) == 7, 1, -1)
    return Timeline(times, np.full(count, 0.5), labels % 2, np.ones(count), labels, names, START, events)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    data = swings()
    classes = HOSTILE, *data.classes[1:]
    recordings = [replace(r, person=HOSTILE + r.person, classes=classes) for r in data.recordings]
    data = replace(data, recordings=recordings, name=HOSTILE)
    run = train(data, TrainOptions(epochs=1, preset="tiny", device="cpu"))
    evaluation = evaluate_trained(run, data)
    days = {HOSTILE + str(n): {"day 1": {HOSTILE: 90.0}} for n in range(200)}
    made = (
        *(
            data,
            data.recordings[0],
            run,
            Trained(run, tmp_path_factory.mktemp("run"), 0.9, 0.8, doubts=(HOSTILE,)),
        ),
        *(evaluation, Comparison({HOSTILE: (evaluation,), "other": (evaluation,)}), timeline()),
        Predicted(((HOSTILE, None),), timeline().names, {}, people=days),
    )
    return dict(zip(KINDS, made, strict=True))


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_prints_as_one_short_line(results, kind):
    assert len(repr(results[kind])) < 500 and repr(results[kind]).isprintable()


@pytest.mark.parametrize("kind", KINDS)
def test_a_display_is_small_and_keeps_names_as_text(results, kind):
    source = results[kind]._repr_html_()
    page = ElementTree.fromstring(source)
    assert len(source) < 8000 and page.find(".//img") is None
    assert "<img src=x>$" in "".join(page.itertext())


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_has_a_frame_and_a_figure_that_a_notebook_can_show(results, kind):
    pytest.importorskip("matplotlib")
    assert len(results[kind].to_frame())
    assert results[kind].plot()._repr_png_().startswith(b"\x89PNG")


def test_an_evaluation_has_several_tables_and_figures(results):
    pytest.importorskip("matplotlib")
    evaluation = results["evaluation"]
    assert evaluation.to_frame("classes")["class"].tolist() == list(evaluation.classes)
    assert len(evaluation.plot("minutes").axes) == evaluation.to_frame("minutes")["class"].nunique() == 3
    for method in evaluation.to_frame, evaluation.plot:
        with pytest.raises(EdgeharError, match="Choose"):
            method("hours")


@pytest.mark.parametrize(
    ("method", "module", "extra"), [("to_frame", "pandas", "notebook"), ("plot", "matplotlib.figure", "plot")]
)
@pytest.mark.parametrize("kind", KINDS)
def test_a_missing_library_names_its_extra(results, monkeypatch, kind, method, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert results[kind]._repr_html_()
    with pytest.raises(EdgeharError, match=rf"pip install .*\[{extra}\]"):
        getattr(results[kind], method)()


@pytest.mark.filterwarnings("ignore:.*clock jumps back")  # each recording counts from its own start
def test_a_data_sets_frame_reads_back_as_the_same_data():
    data = swings()
    again = from_frame(data.to_frame())
    assert (again.people, again.channels, set(again.classes)) == (
        data.people,
        data.channels,
        set(data.classes),
    )
    assert again.rate_hz == pytest.approx(data.rate_hz) and len(again.recordings) == len(data.recordings)


def test_joined_pieces_give_each_decision_its_moment_and_names():
    whole = timeline()
    frame = Timeline.joined([whole[:3], whole[3:3], whole[3:]]).to_frame()
    assert frame.equals(whole.to_frame()) and frame["datetime"][199] == START + timedelta(seconds=100)
    assert frame["event"].dropna().to_dict() == {7: "walk"}
    assert frame.loc[200, ["activity", "label"]].tolist() == ["(unknown)", HOSTILE]


@pytest.mark.parametrize(
    "pieces", [[], [timeline(), timeline()], [timeline()[:3], replace(timeline()[3:], start=None)]]
)
def test_pieces_that_are_not_one_recording_are_not_joined(pieces):
    with pytest.raises(EdgeharError):
        Timeline.joined(pieces)
