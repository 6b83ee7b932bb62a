"""A user's folder with earlier results in it, the commands that replace them, and what must hold after."""

import json
import os
import shutil
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from edgehar import InputWarning
from edgehar.data import load_dataset
from edgehar.runtime.bundle import Bundle
from tests.faults.processes import Process, copied_at_each_step
from tests.live import doing
from tests.sources.senders import csv_of

HOME = "мои 研究 (2) 'é' $x #1 & [a]"
QUICK = "--data 'données 1' --epochs 2 --width 0.1 --window 0.64 --device cpu"
LONG = doing("walk", 30).round(2)


@dataclass(frozen=True)
class Command:
    line: str
    out: str
    earlier: str  # flags with which the same line makes another result
    adds: bool = False  # to what is there, rather than replacing it


COMMANDS = {
    "train": Command(f"train {QUICK} --out 'ラン 1'", "ラン 1", "--seed 1"),
    "export": Command("export --model 'ラン 1' --out 'пакет 1'", "пакет 1", "--int8"),
    "calibrate": Command(
        "calibrate 'пакет 1' --data 'données 1' --person Åsa --out 'חבילה 2'", "חבילה 2", "--person 李"
    ),
    "record": Command(
        "record --source 'βόλτα 1.csv' --person 'Zoë B' --activity 歩く --out 'takes ✓'",
        "takes ✓",
        "--seconds 5",
        adds=True,
    ),
    "compare": Command(
        f"compare --models fcn --folds 2 --workers 1 {QUICK} --out 'نتائج 1.jsonl' --json",
        "نتائج 1.jsonl",
        "--seed 1",
        adds=True,
    ),
    "predict": Command("predict 'пакет 1' 'βόλτα 1.csv' --out 'समय 1.csv'", "समय 1.csv", "--hop 64"),
    "firmware": Command("firmware 'пакет 1' --board host --out '펌웨어 1'", "펌웨어 1", "--name other"),
}


def contents(folder):
    """The bytes of each file, hidden or not, and None for each folder."""
    paths = {path.relative_to(folder).as_posix(): path for path in Path(folder).rglob("*")}
    return {name: None if path.is_dir() else path.read_bytes() for name, path in paths.items()}


def _below(files, out):
    return {name: content for name, content in files.items() if f"{name}/".startswith(f"{out}/")}


class Scene:
    def __init__(self, root, *always):
        """`always` are faults that every command is given."""
        self._always = always
        self._root, self._copies, self._finished = root, 0, {}
        self.home = root / HOME
        for seed, person in enumerate(["Åsa", "李", "Иван", "o'neil"]):
            for activity in "sit", "walk":
                (folder := self.home / "données 1" / person / activity).mkdir(parents=True)
                (folder / "take 1.csv").write_text(csv_of(doing(activity, 6, seed)))
        (self.home / "βόλτα 1.csv").write_text(csv_of(LONG))
        for command in COMMANDS.values():
            ended = self.run(self.home, f"{command.line} {command.earlier}")
            assert ended.status == 0, ended.errors
        self.before = contents(self.home)

    def start(self, folder, line, *faults):
        return Process(folder, line, *self._always, *faults)

    def run(self, folder, line, *faults):
        return self.start(folder, line, *faults).wait()

    def copy(self):
        self._copies += 1
        return Path(shutil.copytree(self.home, self._root / str(self._copies) / HOME))

    def finished(self, name):
        """The folder after the command has run undisturbed, and as it was before each step of that."""
        if name not in self._finished:
            folder = self.copy()
            steps = folder.with_name("steps")
            ended = self.run(folder, COMMANDS[name].line, partial(copied_at_each_step, steps))
            assert ended.status == 0, ended.errors
            self._finished[name] = folder, sorted(steps.iterdir())
        return self._finished[name]

    def result(self, name):
        return _result(name, self.finished(name)[0] / COMMANDS[name].out)

    def assert_unharmed(self, name, folder):
        """Nothing is lost, and the output is the earlier one or the whole new one. True if it is new."""
        command, now = COMMANDS[name], contents(folder)
        out, earlier = command.out, _below(self.before, command.out)
        for file, content in self.before.items():
            if file not in earlier:
                assert now[file] == content, file
            elif command.adds and content:
                assert now[file].startswith(content), file
        expected = self.before.keys() | _below(now, out).keys() | {f"{out}.checkpoint", f"{out}.partial"}
        assert not [file for file in now.keys() - expected if not file.startswith(".edgehar-")]
        if _below(now, out) == earlier:
            return False
        found, whole = _result(name, folder / out), self.result(name)
        if name == "record":
            assert all(np.array_equal(take, LONG[: len(take)]) for take in found)
        else:
            assert found.items() <= whole.items() if command.adds else found == whole
        return True

    def assert_recovers(self, name, folder):
        """The same command then gives what it gives undisturbed, and leaves nothing else."""
        command = COMMANDS[name]
        ended = self.run(folder, command.line)
        assert ended.status == 0, ended.errors
        assert self.assert_unharmed(name, folder)
        assert set(os.listdir(folder)) == set(os.listdir(self.home))  # noqa: PTH208
        found = _result(name, folder / command.out)
        assert len(LONG) in map(len, found) if name == "record" else found == self.result(name)


def _result(name, out):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # of a last line that was cut short
        return _read(name, out)


def _read(name, out):
    """What a reader gets from the output, without the times at which it was made."""
    if name == "train":
        about = json.loads((out / "run.json").read_bytes())
        return {**contents(out), "run.json": {**about, "finished": None}}
    if name in ("export", "calibrate"):
        Bundle.load(out)
    if name == "record":
        return [recording.samples for recording in load_dataset(out).recordings]
    if name == "compare":
        from edgehar.jobs.results import Results

        keys = {line.split('"')[5] for line in out.read_text().splitlines() if line.count('"') > 5}
        return {key: outcome.result for key, outcome in Results(out).read(keys).items()}
    return contents(out) if out.is_dir() else out.read_bytes()
