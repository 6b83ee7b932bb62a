"""The whole page."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from edgehar import __version__
from edgehar.base.errors import EdgeharError
from edgehar.base.ownership import FileKind
from edgehar.evaluate.comparison import Comparison
from edgehar.evaluate.metrics import Evaluation
from edgehar.evaluate.report import accuracy, advice, causes, events, paper, ranking
from edgehar.evaluate.report.facts import Facts
from edgehar.evaluate.report.markup import Content, Html, aside, paragraph, percent, person, tag

_HEAD = (
    '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)
_GENERATOR = '<meta name="generator" content="edgehar '
_FILE = FileKind("a report", _GENERATOR.encode(), within=1024)


def check_report_path(path: Path) -> None:
    """Refuse, before any work, a place that the report should not or could not go to."""
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise EdgeharError(f"The report is one HTML file, so {path} will not do. Try report.html.")
    _FILE.check(path)


def write_report(result: Evaluation | Comparison, path: Path | str, title: str = "") -> None:
    """Write one self-contained HTML file. `title` says what was measured, such as the model and the data.

    An evaluation has diagnostics and a cost on the device only if it was made with `diagnose=True`.
    """
    check_report_path(Path(path))
    models = result.summary()["models"] if isinstance(result, Comparison) else []
    if isinstance(result, Comparison):
        facts = Facts(result.pooled(models[0]["model"]), len(models[0]["seeds"]))
    else:
        facts = Facts(result)
    verdict = ranking.verdict(models) if len(models) > 1 else _verdict(facts)
    body = [
        aside(title) if title else None,
        tag("h1", verdict),
        _caveats(facts.evaluation),
        events.sections(facts.summary["events"]) if facts.summary["events"] else None,
        _on_windows(facts, models),
        paper.repeating(facts, models),
    ]
    write_page(Path(path), title or verdict, body)


def write_page(path: Path, title: str, body: Content, more_style: str = "") -> None:
    """One file that needs no other, in the report's style."""
    style = Html(files("edgehar.evaluate.report").joinpath("style.css").read_text("utf-8") + more_style)
    head = f'{_GENERATOR}{__version__}">' + tag("title", title)
    with _FILE.writing(path) as partial:
        page = f"{_HEAD}{head}{tag('style', style)}</head>{tag('body', tag('main', body))}</html>\n"
        partial.write_text(page, "utf-8")


def _on_windows(facts: Facts, models: list[dict[str, Any]]) -> list[Html | None]:
    """A window's accuracy says little of an event, so a model of events alone has only its cost here."""
    compared = ranking.ranking(models) if len(models) > 1 else None
    if facts.summary["events"] and len(facts.summary["classes"]) == len(facts.summary["events"]) + 1:
        return [compared, accuracy.device(facts)]
    return [
        _weak_spots(facts),
        accuracy.headline(facts),
        compared,
        advice.next_steps(facts, models),
        accuracy.people(facts),
        accuracy.confusion(facts),
        paper.minutes(facts),
        accuracy.precision_and_confidence(facts),
        accuracy.timeline(facts),
        causes.diagnostics(facts),
        accuracy.device(facts),
    ]


def _verdict(facts: Facts) -> str:
    count = len(facts.people)
    whom = "one person" if count == 1 else f"{count} people"
    seen = "it has never seen" if facts.evaluation.new_wearers else "it may have been trained on"
    if facts.summary["events"]:
        return f"{events.verdict(facts.summary['events'])}, on {whom} {seen}"
    return f"The model is right {percent(facts.evaluation.accuracy)} of the time on {whom} {seen}"


def _caveats(evaluation: Evaluation) -> list[Html]:
    said = []
    if not evaluation.new_wearers:
        said.append("The model may have learnt from the people scored here, so expect less on new wearers.")
    if untested := evaluation.untested_classes:
        said.append(f"Never tested, and so in no figure here: {', '.join(untested)}.")
    if unknown := evaluation.unknown_classes:
        said.append(f"Left out of every figure, as the model does not know them: {', '.join(unknown)}.")
    return [tag("p", caveat, class_="warning") for caveat in said]


def _weak_spots(facts: Facts) -> Html:
    worst, mistakes, said = facts.people[0], facts.mistakes(), []
    if len(facts.people) > 1 and mistakes:
        said.append(
            f"Half of the people get {percent(facts.median)} or more, and {person(worst['person'])} gets the "
            f"least, {percent(worst['accuracy'])}. "
        )
    if mistakes:
        said.append(f"The commonest mistake is to take {mistakes[0].true} for {mistakes[0].answer}.")
    return paragraph(said)
