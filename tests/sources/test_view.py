import io
from dataclasses import replace

import numpy as np
import pytest
from rich.cells import cell_len
from rich.console import Console

from edgehar import Recognizer
from edgehar.cli.live import view as view_module
from edgehar.cli.live.lines import Lines
from edgehar.cli.live.plot import plot
from edgehar.cli.live.view import View
from tests.graphs import CHANNELS
from tests.sources.senders import motion

CLASSES = "walk", "[bold]sit\x1b[2J\n", "走る", *(f"exercise {number}" for number in range(30))
SAMPLES = motion(500)


@pytest.fixture
def decision(bundle_path):
    made = Recognizer(bundle_path).push(SAMPLES)[0]

    def of(label, known=True, **rest):
        scores = np.float32([0.9 if name == label else 0.003 for name in CLASSES])
        return replace(made, label=label, confidence=0.9, scores=scores, known=known, **rest)

    return of


def screen(view, width=80, height=24, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    Console(file=file, width=width, height=height).print(view)
    file.seek(0)
    return file.read().splitlines()


def test_the_view_shows_the_answer_the_truth_and_what_came_before(decision):
    view = View("title", CLASSES, CHANNELS)
    view.update(SAMPLES, 50, [decision("exercise 29")], "exercise 29")
    view.update(SAMPLES, 50, [decision("walk")], "走る")
    view.update(SAMPLES, 50, [decision("walk")], "走る")
    lines = screen(view)
    assert lines[1].split() == ["walk", "confidence", "90%", "for", "10", "s", "true:", "走る", "✗"]
    assert any(line.startswith("walk") and line.endswith("■") for line in lines)
    assert any(line.startswith("走る") and line.endswith("□") for line in lines)
    assert any(line.startswith("exercise 29") and "■·" in line for line in lines)


def test_strange_movement_is_shown_as_unknown(decision):
    view = View("title", CLASSES, CHANNELS)
    view.update(SAMPLES, 50, [decision("walk", known=False)])
    assert screen(view)[1].split()[0] == "unknown"


def test_an_old_answer_is_not_shown_as_current(decision, monkeypatch):
    view = View("title", CLASSES, CHANNELS)
    view.update(SAMPLES, 50, [decision("walk")])
    monkeypatch.setattr(view_module, "QUIET_SECONDS", -1)
    assert "no signal" in screen(view)[1]


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
@pytest.mark.parametrize(("width", "height"), [(30, 12), (80, 24), (200, 60)])
def test_the_view_fits_any_terminal_and_labels_stay_text(decision, width, height, encoding):
    view = View("title\x1b[2J", CLASSES, CHANNELS)
    assert len(screen(view, width, height, encoding)) < height
    view.update(SAMPLES, 50, [decision(CLASSES[1])], CLASSES[2])
    lines = screen(view, width, height, encoding)
    assert len(lines) < height and max(map(cell_len, lines)) <= width
    assert "[bold]sit" in lines[1] and "\x1b" not in "".join(lines)


def test_a_single_peak_is_never_lost_from_the_plot():
    signal = np.zeros((3000, 1), np.float32)
    signal[1501] = 1
    assert len(plot(signal, 1, 40, 4, ascii_only=True)[0].plain.strip()) == 1


def test_a_plain_line_has_time_activity_and_confidence(decision, capsys):
    made = [decision("walk"), decision("walk", known=False), decision(CLASSES[1])]
    Lines(CLASSES, as_json=False).update(SAMPLES, 50, made)
    assert capsys.readouterr().out.splitlines() == [
        "2.56\twalk\t0.90",
        "2.56\tunknown\t0.90",
        "2.56\t[bold]sit\\x1b[2J\\n\t0.90",
    ]


def test_an_event_stays_on_the_screen_and_is_on_its_own_line_once(decision, capsys):
    view, decisions = View("title", CLASSES, CHANNELS), [decision("walk", event="走る"), decision("walk")]
    for made in decisions:
        view.update(SAMPLES, 50, [made])
    assert screen(view)[1].split()[:5] == ["walk", "走る", "10", "s", "ago"]
    Lines(CLASSES, as_json=False).update(SAMPLES, 50, decisions)
    assert [line.split("\t")[3:] for line in capsys.readouterr().out.splitlines()] == [["event: 走る"], []]
