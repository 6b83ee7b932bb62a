"""Spaces and other scripts, for the commands and builds that test_commands.py does not reach."""

import json
import os

import pytest

from tests.faults.processes import run
from tests.faults.scene import QUICK
from tests.firmware.support import call, need


@pytest.mark.parametrize(
    "line",
    [
        "export --model 'ラン 1' --out 'новая папка/пакет 2'",
        f"evaluate {QUICK} --folds 2 --out 'تقييم [1]'",
        "stream 'пакет 1' --source 'takes ✓/Zoë B/歩く'",
    ],
)
def test_a_command_takes_them(scene, line):
    ended = run(scene.copy(), line)
    assert ended.status == 0, ended.errors


@pytest.mark.parametrize(
    ("board", "tools"), [("host", ["cc"]), ("cortex-m4", ["arm-none-eabi-gcc", "qemu-system-arm"])]
)
def test_firmware_runs_and_builds_under_them(scene, board, tools):
    need("make", *tools)
    folder = scene.copy()
    ended = run(folder, f"firmware 'пакет 1' --board {board} --run --out 'πλακέτα 1' --json")
    assert json.loads(ended.out)["mismatches"] == 0
    call("make", *["CFLAGS=-O0"] * (board == "host"), cwd=folder / "πλακέτα 1")


def test_a_name_that_is_not_utf_8_works_too(scene):
    folder, name = scene.copy(), os.fsdecode(b"caf\xe9")
    (folder / "données 1/Åsa").rename(folder / "données 1" / name)
    (folder / "données 1").rename(folder / name)
    (folder / "βόλτα 1.csv").rename(folder / f"{name}.csv")
    for line in (
        f"train {QUICK} --out {name}.run".replace("'données 1'", name),
        f"export --model {name}.run --out {name}.bundle",
        f"predict {name}.bundle {name}.csv --out {name}.out",
        f"record --source {name}.csv --person a --activity b --out {name}",
        f"firmware {name}.bundle --board host",
    ):
        ended = scene.run(folder, line)
        assert ended.status == 0, ended.errors
