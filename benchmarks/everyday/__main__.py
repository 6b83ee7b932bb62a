"""Score the built-in model on people that it never saw, and rebuild the table in docs/everyday.md."""

import argparse
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.counting.variants import short_walks
from benchmarks.everyday.cases import CASES, OTHER, SEATED, Case, held_out
from benchmarks.results import Line, write_table
from edgehar import Decisions, Recognizer
from edgehar.base.doubts import collected_doubts
from edgehar.data import Dataset, Recording, load_dataset
from edgehar.data.rotations import uniform_rotations
from edgehar.data.windows import labelled_stretches
from edgehar.evaluate.counts import count_figures, score_counts
from edgehar.runtime.bundle import Bundle

RESULTS = Path(__file__).with_name("results.jsonl")
ACTIVITIES = "still", "walking", "running", "stairs"
ANSWERS = (*ACTIVITIES, OTHER)


def quietly_read(data: Path, folder: str) -> Dataset:
    with collected_doubts(held=True):
        return load_dataset("demo" if folder == "demo" else data / folder, channels=["acc_*"])


def streamed(bundle: Bundle, case: Case, data: Path) -> Iterator[tuple[Recording, Decisions, list[str]]]:
    """Each recording, turned at random and streamed whole at its own rate; its decisions; its warnings."""
    dataset = quietly_read(data, case.folder)
    recordings = [one for one in dataset.recordings if not case.people or one.person in case.people]
    turns = uniform_rotations(len(recordings), np.random.default_rng(0))
    for recording, turn in zip(recordings, turns, strict=True):
        with collected_doubts(held=True) as doubts:
            decisions = Recognizer(bundle, rate_hz=recording.rate_hz).push_many(recording.samples @ turn)
        yield recording, decisions, doubts


def truth_of(case: Case, recording: Recording, ends: NDArray[np.float64], seconds: float) -> NDArray[np.intp]:
    """[decision]: a position in ANSWERS, or -1 unless the whole window lies inside one scored label."""
    if recording.labels is None:
        return np.full(len(ends), -1)
    wanted = np.full(len(recording.classes) + 1, -1)
    for answer, globs in case.classes.items():
        for label, name in enumerate(recording.classes):
            if any(fnmatchcase(name, glob) for glob in globs.split()):
                wanted[label] = ANSWERS.index(answer)
    first, last = (
        np.rint(times * recording.rate_hz).astype(int).clip(0, len(recording.labels) - 1)
        for times in (ends - seconds, ends)
    )
    stretch = np.cumsum(np.diff(recording.labels, prepend=-1) != 0)
    return np.where(stretch[first] == stretch[last], wanted[recording.labels[last]], -1)


def mean_recall(confusion: NDArray[np.int64]) -> float | None:
    """Over the activities that the set has. An unknown is an error."""
    present = confusion[:-1].sum(axis=1) > 0
    recalls = np.diag(confusion)[:-1][present] / confusion[:-1].sum(axis=1)[present]
    return round(float(recalls.mean()), 4) if present.any() else None


def stairs_as_walking(confusion: NDArray[np.int64]) -> NDArray[np.int64]:
    merge = np.eye(len(ANSWERS), dtype=np.int64)
    merge[ANSWERS.index("stairs")] = merge[ANSWERS.index("walking")]
    return merge.T @ confusion @ merge


def measure(bundle: Bundle, case: Case, data: Path) -> Line:
    assert bundle.classes[: len(ACTIVITIES)] == ACTIVITIES
    confusion, people, warnings = np.zeros((len(ANSWERS),) * 2, np.int64), set(), Counter[str]()
    for recording, decisions, doubts in streamed(bundle, case, data):
        truth = truth_of(case, recording, decisions.time, bundle.network.window / bundle.rate_hz)
        answers = np.where(decisions.known, decisions.index, ANSWERS.index(OTHER))
        np.add.at(confusion, (truth[truth >= 0], answers[truth >= 0]), 1)
        if (truth >= 0).any():
            people.add(recording.person)
            warnings.update(" ".join(doubt.split()[:4]) for doubt in doubts)
    return {
        "set": case.title,
        "placement": case.placement,
        "people": len(people),
        "mean_recall": mean_recall(confusion),
        "stairs_as_walking": mean_recall(stairs_as_walking(confusion)),
        "confusion": confusion.tolist(),
        "warnings": warnings,
    }


def measure_steps(bundle: Bundle, data: Path) -> Iterator[Line]:
    """Oxford's folder needs a labels.csv with each recording's count."""
    walks = quietly_read(data, "oxford_steps").renamed("*=walking")
    seated = quietly_read(data, "wisdm19_watch").select(classes=SEATED).renamed("*=still")
    for title, folder, dataset in (
        ("Oxford, whole walks", "oxford_steps", walks),
        ("Oxford, walks of 30 steps", "oxford_steps", short_walks(walks)),
        ("WISDM 2019, a seated wrist", "wisdm19_watch", seated),
    ):
        stretches = labelled_stretches(dataset.at_rate(bundle.rate_hz)).of(held_out(folder))
        labels = np.full_like(stretches.labels, bundle.classes.index(dataset.classes[0]))
        figures = count_figures([score_counts(bundle, replace(stretches, labels=labels))], bundle.classes)
        assert figures
        keys = "bouts", "mean_error", "other_hours", "false_cycles_per_hour"
        yield {"steps": title, **{key: figures[key] for key in keys}}


def steps_row(line: Line) -> list[str]:
    if line["bouts"]:
        return [line["steps"], f"{line['bouts']} walks", f"{line['mean_error']:.1%} off on average"]
    return [
        line["steps"],
        f"{line['other_hours']:.1f} hours",
        f"{line['false_cycles_per_hour']:.0f} false steps an hour",
    ]


def row_of(line: Line) -> list[str]:
    recalls = [row[place] / sum(row) if sum(row) else None for place, row in enumerate(line["confusion"])]
    figures = *recalls[:-1], line["mean_recall"], line["stairs_as_walking"], recalls[-1]
    cells = ["" if figure is None else f"{figure:.3f}" for figure in figures]
    return [line["placement"], line["set"], str(line["people"]), *cells]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.everyday", description=__doc__)
    folders = ", ".join(case.folder for case in CASES if case.folder != "demo")
    parser.add_argument("--data", type=Path, required=True, help=f"holds {folders}")
    bundle, data = Bundle.load("everyday"), parser.parse_args().data
    lines, steps = [measure(bundle, case, data) for case in CASES], list(measure_steps(bundle, data))
    RESULTS.write_text("".join(json.dumps(line) + "\n" for line in lines + steps), "utf-8")
    header = ["Worn at", "Data", "People", *ACTIVITIES, "Mean", "Stairs as walking", "Other as unknown"]
    write_table("everyday.md", "benchmarks.everyday activities", [header, *map(row_of, lines)])
    write_table(
        "everyday.md", "benchmarks.everyday steps", [["Data", "Size", "Result"], *map(steps_row, steps)]
    )


if __name__ == "__main__":
    main()
