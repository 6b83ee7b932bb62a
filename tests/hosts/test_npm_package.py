"""The package as its users get it: packed, unpacked into a project, and used from TypeScript."""

import json
import tarfile
from pathlib import Path

import pytest

import edgehar
from edgehar.runtime.bundle import Bundle
from tests.native.toolchains import call, need

PACKAGE = Path(__file__).parents[2] / "bindings/js"
PROGRAM = """
import { EdgeharError, type Prediction, Recognizer } from "edgehar";
import { openMotion } from "edgehar/motion";

const model = new Uint8Array(MODEL);
const doubts: string[] = [];
const recognizer = await Recognizer.load(model, { rateHz: 60, onDoubt: (message) => doubts.push(message) });
const resting = Array.from({ length: 600 }, () => [0, Number.NaN, 9.81]).flat();
const last: Prediction = [...recognizer.push(resting), ...recognizer.push(resting)].at(-1)!;

const mistakes = [
  // @ts-expect-error
  () => Recognizer.load("model.edgehar"),
  // @ts-expect-error
  () => Recognizer.load(model, { rate_hz: 60 }),
  // @ts-expect-error
  () => recognizer.push([[0, 0, 9.81], [0, 0, 9.81], [0, 0, 9.81]]),
  // @ts-expect-error
  () => recognizer.push([0, null, 9.81]),
  () => recognizer.push([0, 0, 9.81], [0, 1]),
  () => openMotion(),
];
const outcomes = await Promise.allSettled(mistakes.map(async (mistake) => mistake()));
const refused = outcomes.map((one) => one.status === "rejected" && one.reason instanceof EdgeharError);
console.log(JSON.stringify({ label: last.label, doubts, refused }));
"""


def test_the_package_has_the_version_of_edgehar():
    assert json.loads((PACKAGE / "package.json").read_bytes())["version"] == edgehar.__version__


def test_a_typescript_program_runs_on_the_packed_package(tmp_path):
    need("node", "npm")
    if not (compiler := PACKAGE / "node_modules/.bin/tsc").exists():
        pytest.skip("TypeScript is not installed: npm install --prefix bindings/js")
    call("npm", "pack", "--pack-destination", tmp_path, cwd=PACKAGE)
    with tarfile.open(next(tmp_path.glob("*.tgz"))) as archive:
        for member in archive:
            path = tmp_path / "node_modules/edgehar" / member.name.removeprefix("package/")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(member).read())
    (tmp_path / "main.mts").write_text(
        PROGRAM.replace("MODEL", str(list(Bundle.load("everyday").model_file)))
    )
    flags = "--strict --skipDefaultLibCheck --module nodenext --target es2022"
    call(compiler, *flags.split(), "main.mts", cwd=tmp_path)

    printed = json.loads(call("node", "main.mjs", cwd=tmp_path))
    assert printed["label"] == "still" and all(printed["refused"])
    assert len(printed["doubts"]) == 1 and "NaN" in printed["doubts"][0]
