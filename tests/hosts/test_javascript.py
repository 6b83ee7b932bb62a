import json
from pathlib import Path

from tests.hosts.cases import answer_of_python, assert_conforms, conformance_cases, write_cases
from tests.native.toolchains import call, need
from tools import wasm

HERE = Path(__file__).parent


def test_the_carried_module_is_built_from_the_source(tmp_path):
    need(wasm.COMPILER)
    wasm.build(tmp_path / "edgehar.wasm")
    is_current = (tmp_path / "edgehar.wasm").read_bytes() == wasm.CARRIED.read_bytes()
    assert is_current, "The C has changed. Rebuild edgehar.wasm, and commit it: python -m tools.wasm"


def test_javascript_answers_each_conformance_case_as_python_does(tmp_path):
    need("node")
    write_cases(tmp_path)
    assert_conforms(json.loads(call("node", HERE / "play.mjs", tmp_path)))


def test_the_cases_bring_about_all_that_a_prediction_can_say():
    answers = map(answer_of_python, conformance_cases().values())
    made = [prediction for answer in answers for prediction in answer.get("predictions", [])]
    for name in "started", "ended", "event", "count", "known":
        assert {bool(prediction[name]) for prediction in made} == {False, True}, name
