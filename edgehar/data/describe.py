"""What was understood of a recording or a data set: the job behind `edgehar inspect`."""

import math
import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.base.progress import Progress, silent
from edgehar.data import public
from edgehar.data.channel_faults import ChannelFaults
from edgehar.data.dataset import Dataset, matching
from edgehar.data.duplicates import duplicate_warnings, duplicates_in
from edgehar.data.files import files_at
from edgehar.data.ledger import Ledger
from edgehar.data.load import load_dataset
from edgehar.data.names import label_name, listed, naturally, person_name
from edgehar.data.outline import Outline
from edgehar.data.plot import check_plot, save
from edgehar.data.reading.columns.units import Trust
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.recording_file import Reading, RecordingFile, first_value
from edgehar.data.reading.settings import Settings
from edgehar.data.reading.study.accounts import enter_pass
from edgehar.data.reading.study.loading import read_study
from edgehar.data.reading.study.opening import only_recording
from edgehar.data.reading.study.survey import survey
from edgehar.data.signal_plot import recording_figure
from edgehar.runtime.channels import quantity_of, sensor_of

_NO_CLASS = "(unlabelled)"


def describe(
    source: str | os.PathLike[str],
    options: ReadOptions | None = None,
    *,
    channels: Sequence[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Read everything, and report it as `edgehar inspect --json` does. `plot` names a picture to draw."""
    picture = None if plot is None else Path(plot)
    if picture:
        check_plot(picture)
    path = Path(source).expanduser()
    ledger = Ledger()
    files = [] if str(source) == "demo" else files_at(path, ledger)
    if str(source) == "demo" or public.recognise(files):
        dataset = load_dataset(source, options, channels=channels, progress=progress)
        pairs = [
            pair for pair in duplicates_in(dataset.recordings) if pair.kind == "people"
        ]  # the rest are the publisher's
        report = _of_dataset(
            dataset,
            [],
            [pair.names for pair in pairs],
            dataset.ledger.each_loss() + duplicate_warnings(pairs),
        )
    else:
        settings = Settings(path, files, options)
        found = survey(path, files, settings, ledger, progress)
        has_spans = found.label_tables or settings.of(PurePosixPath()).labels
        if len(found.recordings) == 1 and len(found.recordings[0].folders) < 2 and not has_spans:
            return _of_recording(only_recording(path, found), channels, picture, ledger)
        study = read_study(path, found, settings, channels, progress)
        dataset = study.dataset
        report = _of_dataset(dataset, study.readings, study.duplicates, study.all_warnings)
        report.update(layout=study.layout, labels_from=study.label_source)
    if picture:
        save(dataset.plot(), picture)
    return report


def _sensors(reading: Reading) -> list[dict[str, Any]]:
    """Each guess, with its reason."""
    found = {}
    for channel, terms in zip(reading.channels, reading.terms, strict=True):
        names = [
            sensor_of(channel),
            sensor_of(channel).removesuffix("acc") + "gravity",
        ]  # which is added to it
        for name, signal in zip(names, (term.signal for term in terms), strict=False):
            signs = signal.table.signs if quantity_of(channel) != "gyro" and signal.level else None
            found[signal] = {
                "name": name if len(signal.columns) > 1 else channel,
                "file": signal.table.sheet.shown,
                "columns": signal.titles
                if signal.table.header.titles
                else [str(c + 1) for c in signal.columns.values()],
                "unit": signal.unit.name or None,
                "unit_from": signal.unit.reason,
                "signs": "android" if signs == "either" else signs,
                "rate_hz": signal.clock.rate_hz,
                "rate_from": signal.clock.source or None,
            }
    return list(found.values())


def _of_recording(
    recording: RecordingFile, globs: Sequence[str] | None, picture: Path | None, ledger: Ledger
) -> dict[str, Any]:
    every = [*recording.channels, *recording.other_channels]
    reading = Reading(recording, matching(every, globs) if globs else recording.channels, with_tags=True)
    outline = Outline(len(reading.channels))
    minutes: dict[str, Counter[str]] = defaultdict(Counter)
    classes: list[str] = []
    rate = reading.own_rate() if all(track.clock.rate_hz for track in reading.tracks) else None
    if rate is None and picture:
        raise EdgeharError(f"{recording.name} cannot be drawn. {' '.join(reading.problems())}")
    tags, begun, ended = reading.tags, math.inf, 0.0
    for track in reading.tracks if rate is None else ():
        for _ in track.batches():
            pass
    for chunk in reading.chunks(rate, despite_units=True) if rate else ():
        assert rate
        labels = None
        begun, ended = min(begun, chunk.time), chunk.time + len(chunk.samples) / rate
        if tags:
            times = chunk.time + (np.arange(len(chunk.samples)) + 0.5) / rate
            label, person = (
                tags[r].at(times) if r in tags else np.zeros(len(times), int) for r in ("label", "person")
            )
            names = [label_name(name) for name in tags["label"].names] if "label" in tags else [""]
            classes += [name for name in dict.fromkeys(names) if name and name not in classes]
            labels = np.array([classes.index(name) if name else -1 for name in names])[label]
            for pair, count in zip(*np.unique(person * len(names) + label, return_counts=True), strict=True):
                who = person_name(tags["person"].names[pair // len(names)]) if "person" in tags else ""
                minutes[who][names[pair % len(names)] or _NO_CLASS] += count / rate / 60
        if picture:
            outline.add(chunk.time, rate, chunk.samples, labels)
    if picture:
        save(recording_figure(recording.name, outline, reading.channels, classes), picture)
    if rate:
        enter_pass(reading, ended - begun, ledger)
        ledger.add("seconds", "used", reading.name, amount=reading.seconds)
    clipped, dead = reading.faults()
    log = reading.tracks[0].log
    known = [all(term.signal.unit.trust != Trust.UNKNOWN for term in terms) for terms in reading.terms]
    return {
        "kind": "recording",
        "name": recording.name,
        "samples": log.rows,
        "rate_hz": rate,
        "seconds": round(reading.seconds, 3) if rate else None,
        "start": reading.start and reading.start.isoformat(),
        "channels": list(reading.channels),
        "other_channels": [name for name in every if name not in reading.channels],
        "first_sample": {
            name: first_value(terms) if is_known else None
            for name, terms, is_known in zip(reading.channels, reading.terms, known, strict=True)
        },
        "gravity": reading.gravity,
        "sensors": _sensors(reading),
        "gap_count": max(track.log.gap_count for track in reading.tracks),
        "gaps": [
            {"time": round(time, 3), "seconds": round(length, 3)}
            for time, length in max((t.log.gaps for t in reading.tracks), key=len)
        ],
        "interpolated": max(0, log.missing),
        "repeated_stamps": log.repeats,
        "clock_wraps": log.wraps,
        "bad_line_count": log.bad_lines.count,
        "bad_lines": sorted(log.bad_lines.first),
        "clipped": clipped,
        "dead": dead,
        "minutes": _rounded(minutes),
        "ledger": ledger.summary(),
        "warnings": reading.problems() + reading.doubts() + reading.findings(),
    }


def _rounded(minutes: dict[str, Counter[str]]) -> dict[str, dict[str, float]]:
    return {
        person: {name: round(float(minutes[person][name]), 4) for name in naturally(minutes[person])}
        for person in naturally(minutes)
    }


def _of_dataset(
    dataset: Dataset, readings: Sequence[Reading], duplicates: list[tuple[str, str]], warnings: list[str]
) -> dict[str, Any]:
    minutes: dict[str, Counter[str]] = defaultdict(Counter)
    for recording in dataset.recordings:
        labels = np.full(len(recording.samples), -1) if recording.labels is None else recording.labels
        for name, count in zip([_NO_CLASS, *dataset.classes], np.bincount(labels + 1), strict=False):
            if count:
                minutes[recording.person][name] += count / dataset.rate_hz / 60
    ways: dict[object, dict[str, Any]] = {}
    for sensor in (sensor for reading in readings for sensor in _sensors(reading)):
        key = sensor["name"], *sensor["columns"], sensor["unit"], sensor["signs"], round(sensor["rate_hz"])
        ways.setdefault(key, {**sensor, "files": 0})["files"] += 1
    faults = [reading.faults() for reading in readings] or _faults_by_person(dataset, warnings)
    gravity = {reading.gravity for reading in readings}
    return {
        "kind": "dataset",
        "name": dataset.name,
        "recordings": len(dataset.recordings),
        "samples": sum(len(recording.samples) for recording in dataset.recordings),
        "rate_hz": dataset.rate_hz,
        "seconds": round(sum(recording.seconds for recording in dataset.recordings), 3),
        "channels": list(dataset.channels),
        "gravity": gravity.pop() if len(gravity) == 1 else None,
        "people": list(dataset.people),
        "classes": list(dataset.classes),
        "layout": None,
        "labels_from": "the publisher",
        "sensors": list(ways.values()),
        "gap_count": sum(max(track.log.gap_count for track in reading.tracks) for reading in readings),
        "bad_line_count": sum(track.log.bad_lines.count for reading in readings for track in reading.tracks),
        "clipped": {
            name: max(c.get(name, 0) for c, _ in faults)
            for name in dataset.channels
            if any(name in c for c, _ in faults)
        },
        "dead": [name for name in dataset.channels if any(name in dead for _, dead in faults)],
        "minutes": _rounded(minutes),
        "duplicates": list(map(list, duplicates)),
        "ledger": dataset.ledger.summary(),
        "warnings": warnings,
    }


def _faults_by_person(dataset: Dataset, warnings: list[str]) -> list[tuple[dict[str, float], list[str]]]:
    """For public data sets, whose readers do not look for faults."""
    faults = {person: ChannelFaults(len(dataset.channels)) for person in dataset.people}
    for recording in dataset.recordings:
        faults[recording.person].add(np.ascontiguousarray(recording.samples.T))
    found = []
    for person, seen in faults.items():
        shares = {name: seen.clipped_share(n, quantity_of(name)) for n, name in enumerate(dataset.channels)}
        dead = [name for n, name in enumerate(dataset.channels) if seen.is_dead(n)]
        warnings += [f"These channels of {person} never change: {listed(dead)}."] * bool(dead)
        found.append(({name: share for name, share in shares.items() if share}, dead))
    return found
