"""Int8 students against their teachers, and against the same student trained from scratch.

    python -m benchmarks.generalisation.students --data DATA
    python -m benchmarks.generalisation.students --data DATA --shares 0.25,0.5,1   # validation people only

Each fold adds a line to students.jsonl, and is not measured again. Trained runs are reused from --runs.
"""

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from benchmarks.accuracy.cases import SETS
from edgehar.data import Dataset, load_dataset
from edgehar.data.splits import folds_of, split
from edgehar.evaluate.scoring import scored_windows
from edgehar.runtime.graph.reference import window_logits
from edgehar.train import Run, TrainOptions, adopt, load_run, train
from edgehar.train.prepare import prepare
from edgehar.train.run import is_run
from edgehar.train.student import distil
from edgehar_export.readying import readied

RESULTS = Path(__file__).with_suffix(".jsonl")
FOLDS = 4

TEACHERS: dict[str, dict[str, Any] | None] = {  # by SET.NAME; None is the module below
    "hapt.asam": {"kind": "asam"},
    "demo.lstm": None,
    "dsads-arm.resnet": {"kind": "ipd", "transfer": "none", "backbone": "resnet", "width": 0.25},
}


class Lstm(torch.nn.Module):
    """As a user might write one."""

    def __init__(self, channels: int, classes: int) -> None:
        super().__init__()
        self.norm = torch.nn.BatchNorm1d(channels)
        self.frames = torch.nn.Conv1d(channels, 32, 8, stride=4)
        self.lstm = torch.nn.LSTM(32, 64, batch_first=True)
        self.head = torch.nn.Linear(64, classes)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        frames = self.frames(self.norm(windows.transpose(1, 2))).relu()
        return self.head(self.lstm(frames.transpose(1, 2))[0].mean(dim=1))


def kept(dataset: Dataset, options: TrainOptions, folder: Path) -> Run:
    run = load_run(folder) if is_run(folder) else train(dataset, options, folder)
    if run.split.test != options.holdout:
        raise SystemExit(f"{folder} has other test people.")
    return run


def teacher_of(case: str, dataset: Dataset, options: TrainOptions, folder: Path) -> Run:
    if (settings := TEACHERS[case]) is not None:
        return kept(dataset, replace(options, **settings), folder)
    torch.manual_seed(0)
    return adopt(Lstm(len(dataset.channels), len(dataset.classes)), dataset, options, train=True, seen=())


def measure(teacher: Run, scratch: Run, dataset: Dataset, options: TrainOptions) -> dict[str, Any]:
    """On every window of the test people, with both students in int8."""
    started = time.process_time()
    student = distil(teacher)
    seconds = time.process_time() - started
    test = split(prepare(dataset, options).stretches, teacher.window, options.holdout).test
    parts = list(scored_windows(test, teacher.window))
    samples, labels = (np.concatenate([getattr(p, name) for p in parts]) for name in ("samples", "labels"))
    answers = {"teacher": teacher.model.logits(samples).argmax(axis=1)}
    for name, run in ("student", student), ("scratch", scratch):
        answers[name] = window_logits(readied(run, int8=True).graph, samples).argmax(axis=1)
    return {
        **{name: round(float(np.mean(given == labels)), 4) for name, given in answers.items()},
        **{
            f"{name}_agrees": round(float(np.mean(answers[name] == answers["teacher"])), 4)
            for name in ("student", "scratch")
        },
        "teacher_parameters": teacher.parameters,
        "seconds": round(seconds),
    }


def print_table(lines: list[dict[str, Any]]) -> None:
    print("| Teacher | Folds | Its accuracy | Int8 student | From scratch | Worst fold | Same answers |")
    print("|---|---|---|---|---|---|---|")
    for case in TEACHERS:
        if folds := [line for line in lines if line["case"] == case]:
            mean = {key: np.mean([fold[key] for fold in folds]) for key in folds[0] if key != "case"}
            worst = 100 * min(fold["student"] - fold["teacher"] for fold in folds)
            print(
                f"| {case} | {len(folds)} | {mean['teacher']:.3f} | {mean['student']:.3f} | "
                f"{mean['scratch']:.3f} | {worst:+.1f} | "
                f"{mean['student_agrees']:.3f}, {mean['scratch_agrees']:.3f} |"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds hapt and dsads")
    parser.add_argument("--runs", type=Path, default=Path("runs/accuracy"))
    parser.add_argument("--cases", default=",".join(TEACHERS))
    parser.add_argument("--shares", help="try these shares of the teacher on the first fold's validation")
    given = parser.parse_args()
    torch.set_num_threads(1)
    lines = list(map(json.loads, RESULTS.read_text().splitlines())) if RESULTS.exists() else []
    for case in given.cases.split(","):
        name = case.partition(".")[0]
        dataset = load_dataset("demo" if name == "demo" else given.data / SETS[name].source)
        for fold, holdout in enumerate(folds_of(dataset.people, FOLDS)[: 1 if given.shares else FOLDS], 1):
            if not given.shares and any((line["case"], line["fold"]) == (case, fold) for line in lines):
                continue
            options = TrainOptions(**SETS[name].options, holdout=holdout)
            teacher = teacher_of(case, dataset, options, given.runs / case / f"fold{fold}")
            scratch = kept(dataset, options, given.runs / name / f"fold{fold}")
            if given.shares:
                print(case, "teacher", teacher.accuracy(teacher.validation))
                print(case, "scratch", scratch.accuracy(teacher.validation))
                for share in map(float, given.shares.split(",")):
                    print(case, share, distil(teacher, teacher_share=share).accuracy(teacher.validation))
                continue
            lines.append({"case": case, "fold": fold, **measure(teacher, scratch, dataset, options)})
            with RESULTS.open("a") as file:
                print(json.dumps(lines[-1]), file=file)
    if not given.shares:
        print_table(lines)


if __name__ == "__main__":
    main()
