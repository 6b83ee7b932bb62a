"""From files to their timelines, as a table, a picture, JSON and totals by day."""

import json
import shutil
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo
from pathlib import Path
from typing import IO, Any

from edgehar.base.atomic import growing_file
from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.display import Columns, Displayed, columns_of, counted, duration
from edgehar.base.doubts import Doubted, with_doubts
from edgehar.base.ownership import FileKind, left_alone
from edgehar.base.progress import Progress, silent
from edgehar.base.zones import local
from edgehar.data import ReadOptions, RecordingFile
from edgehar.data.plot import check_plot, save
from edgehar.data.provenance import Provenance
from edgehar.data.reading.recording.origins import origin_of
from edgehar.data.reading.recording.recording_file import Reading, expected_seconds
from edgehar.data.reading.study.opening import open_recordings
from edgehar.pipeline.timeline import text
from edgehar.pipeline.timeline.activities import NOT_WORN, UNKNOWN, Timeline, timeline_of
from edgehar.pipeline.timeline.coverage import Coverage
from edgehar.pipeline.timeline.faults import Faults
from edgehar.pipeline.timeline.findings import Findings
from edgehar.pipeline.timeline.plot import TimelinePlot, days_figure
from edgehar.pipeline.timeline.wearers import Days, Wearers
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.recognizer import Recognizer

_TABLE = FileKind("a timeline", text.CSV_HEADER.encode(), len(text.CSV_HEADER))


@dataclass(frozen=True, repr=False)
class Predicted(Displayed, Doubted):
    """Totals over each person's files. The decisions are not kept, as a week has millions of them."""

    files: tuple[tuple[str, datetime | None], ...]  # each recording's name, and its start in local time
    names: tuple[str, ...]  # as in `Timeline`
    days: dict[str, dict[str, float]]  # seconds, by day and activity; empty if there are several `people`
    bouts: tuple[dict[str, Any], ...] = ()  # of the counted classes: file, start, end, label and count
    events: tuple[dict[str, Any], ...] = ()  # file, time, label and confidence
    steps: int | None = None  # None where the model counts no way of walking
    people: dict[str, Days] = field(default_factory=dict)  # the days of each, where there are several

    def summary(self) -> dict[str, Any]:
        """What `edgehar predict --json` prints, less its `predictions`."""
        days = []
        for person, day, seconds in self._person_days():
            minutes = {name: round(spent / 60, 3) for name, spent in seconds.items()}
            totals = {"minutes": minutes, "not_worn_minutes": minutes.pop(NOT_WORN, 0.0)}
            days.append({"person": person or None, "day": day, **totals})
        files = [{"name": name, "start": start and start.isoformat()} for name, start in self.files]
        found = {"bouts": list(self.bouts), "events": list(self.events), "steps": self.steps}
        return {"files": files, "days": days, **found}

    def plot(self) -> Any:
        """A matplotlib figure of each day's minutes in each activity."""
        days = {f"{person} {day}".strip(): seconds for person, day, seconds in self._person_days()}
        return days_figure(days, self.names)

    def _person_days(self) -> Iterator[tuple[str, str, dict[str, float]]]:
        for person, own in (self.people or {"": self.days}).items():
            yield from ((person, day, seconds) for day, seconds in own.items())

    def _facts(self) -> dict[str, object]:
        return {
            "files": counted([name for name, _ in self.files], 2),
            "people": counted(list(self.people)),
            "length": duration(sum(sum(seconds.values()) for *_, seconds in self._person_days())),
            "steps": self.steps,
            "events": len(self.events) or None,
        }

    def _columns(self) -> Columns:
        return columns_of(
            {"person": person or None, "day": day}
            | {f"{name}_minutes": seconds.get(name, 0) / 60 for name in self.names}
            for person, day, seconds in self._person_days()
        )


@with_doubts
def predict_files(
    bundle: Path | str,
    files: Sequence[Path | str],
    *,
    reading: ReadOptions | None = None,
    out: Path | str | None = None,
    plot: Path | str | None = None,
    json_to: IO[str] | None = None,
    zone: tzinfo | None = None,
    unworn_minutes: float = 60,
    hop: int | None = None,
    engine: str = "auto",
    watch: Callable[[RecordingFile, Iterator[Timeline]], None] | None = None,
    progress: Progress = silent,
) -> Predicted:
    """Do what `edgehar predict` does. `watch` may follow each recording's timeline as it is made.

    The rows of `out` go to NAME.partial, which can be watched and outlives Ctrl-C, until they are complete.
    """
    if plot:
        check_plot(Path(plot))
    paths, picture = list(map(Path, files)), TimelinePlot(zone) if plot else None
    model = Bundle.load(bundle)
    recognizer, faults = Recognizer(model, engine, hop=hop), Faults()
    findings, with_findings = Findings(model), bool(model.live.events or model.live.counting)
    options = replace(reading or ReadOptions(), keep_nan=model.outlives_channels)
    recordings = open_recordings(paths, options)
    wearers = Wearers(recordings, model.classes, zone)
    if out and Path(out).exists() and any(path.exists() and path.samefile(out) for path in paths):
        raise left_alone(Path(out), "it is being read")
    if (provenance := Provenance.within(model.about)).settings:
        provenance.check_reading((one.name, origin_of(Reading(one, model.channels))) for one in recordings)

    def pieces(number: int, recording: RecordingFile) -> Iterator[Timeline]:
        seconds = round(expected_seconds(recording))
        for piece in timeline_of(recognizer, recording, unworn_minutes, faults):
            stop_if_cancelled()
            wearers.add(number, piece)
            findings.add(number, piece)
            if table:
                table.write(text.csv_rows(recording.name, piece, zone, with_findings))
                table.flush()
            if picture:
                picture.add(recording.name, piece)
            if items:
                items.write(", " * bool(items.tell()) + text.json_items(number, piece))
            progress(f"Predicting {recording.name}", min(int(piece.time[-1]), seconds), seconds)
            yield piece
        findings.end_file(number)
        progress(f"Predicting {recording.name}", seconds, seconds)

    coverage = Coverage()
    with ExitStack() as stack:
        table = stack.enter_context(growing_file(Path(out), _TABLE.check)) if out else None
        if table:
            table.write(text.csv_header(with_findings))
        # Held on disk until the end, so that an error leaves no half of a JSON object.
        items = stack.enter_context(tempfile.TemporaryFile("w+")) if json_to else None
        for number, recording in enumerate(recordings):
            if not (timeline := coverage.begun(recording.name, pieces(number, recording))):
                continue
            if watch:
                watch(recording, timeline)
            deque(timeline, maxlen=0)  # runs through whatever was not watched
        coverage.finish()
        faults.tell(None if options.axes or options.signs else model)
        if picture and plot:
            save(picture.figure(), Path(plot))
        starts = tuple((one.name, one.start and local(one.start, 0, zone)) for one in recordings)
        names = *recognizer.classes, UNKNOWN, NOT_WORN
        bouts, events = tuple(findings.bouts), tuple(findings.events)
        people = wearers.days()
        days = people.pop("") if list(people) == [""] else {}
        result = Predicted(starts, names, days, bouts, events, findings.steps, people)
        if json_to and items:
            json_to.write(json.dumps(result.summary())[:-1] + ', "predictions": [')
            items.seek(0)
            shutil.copyfileobj(items, json_to)
            json_to.write("]}\n")
    return result
