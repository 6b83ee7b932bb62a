"""Every command's `--json` keeps the keys of `json_keys.json`, and has no others."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from edgehar.cli.app import app
from tests.placements import keeping, worn
from tests.studies import write_study
from tests.wearers import swings

PROMISED = json.loads(Path(__file__).with_name("json_keys.json").read_bytes())
QUICK = "--epochs 1 --preset tiny"
COMMANDS = {
    "inspect a file": "inspect study/p1/slow/0.csv",
    "inspect a data set": "inspect study",
    "train": f"train --data study {QUICK} --out run",
    "export": "export --model run --int8 --out bundle",
    "evaluate": "evaluate --model run --data study --int8 --report report.html",
    "compare": f"compare --data study {QUICK} --models fcn --folds 2 --workers 1",
    "rank": f"rank --data worn {QUICK} --model fcn --accuracy --folds 2 --target hip",
    "predict": "predict bundle study/p1/slow/0.csv",
    "summarise": "summarise study --workers 1 --epochs",
    "stream": "stream bundle --source study/p1/slow/0.csv",
    "record": "record --source study/p1/slow/0.csv --person p --activity a --out taken --countdown 0",
    "calibrate": "calibrate bundle --data study --person p4 --out fitted",
    "firmware": "firmware bundle --board host",
    "app": "app bundle --platform web",
    "bench": "bench bundle --seconds 0",
    "demo": "demo --epochs 1",
}
USERS_NAMES = {"p1", "p2", "p3", "p4", "slow", "brisk", "fast", "hip", "head"}


def keys_of(value, path=""):
    """Such as `folds[].accuracy`. A key that is the user's own text, or a file's name, is `*`."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, f"{path}[]")}
    found = set()
    for name, item in value.items() if isinstance(value, dict) else ():
        is_free = name in USERS_NAMES or not name.isidentifier() or name[-2:] in ("_x", "_y", "_z")
        inner = f"{path}.{'*' if is_free else name}".lstrip(".")
        found |= {inner} | keys_of(item, inner)
    return found


def printed_keys(folder):
    write_study(swings(), folder / "study")
    write_study(keeping(worn(length=600), lambda name: name.startswith("h")), folder / "worn")
    found = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name, line in COMMANDS.items():
            result = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
            found[name] = sorted(set().union(*map(keys_of, map(json.loads, result.stdout.splitlines()))))
    return found


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    return printed_keys(tmp_path_factory.mktemp("json"))


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_prints_the_promised_keys(printed, command):
    assert printed[command] == PROMISED[command]
